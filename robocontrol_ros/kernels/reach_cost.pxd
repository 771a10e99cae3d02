from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.storage cimport Storage


cdef struct Weights:
    double* tip  # 6
    double* joints  # n
    double* velocity  # n


cdef class StateCost(Storage):
    cdef readonly object targets, goals, running, final
    cdef Dynamics model
    cdef int n, steps
    cdef double* targets_
    cdef double* goals_
    cdef Weights running_, final_
    cdef double* J
    cdef double error[6]

    cdef Weights unpack(self, object weights) except *
    cdef bint measure_tip(self, Weights w, int t, const double* q) nogil
    cdef void tip_jacobian(self) nogil
    cdef void add_curvature(self, Weights w, double* hessian) nogil
    cdef double value(self, Weights w, int t, const double* x) nogil
    cdef void add_derivatives(self, Weights w, int t, const double* x, double* gradient, double* hessian) nogil
