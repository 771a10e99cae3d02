from robocontrol_ros.kernels.storage cimport Storage


cdef class LimitPenalty(Storage):
    cdef readonly object lowest, highest, units, multipliers
    cdef public double width
    cdef public int size
    cdef public bint hinged
    cdef int n, steps
    cdef double* bounds[2]
    cdef double* units_
    cdef double* multipliers_

    cdef double value(self, int t, const double* x, const double* u) nogil
    cdef void add_derivatives(self, int t, int first, int count, const double* z, double* gradient,
                              double* hessian) nogil
