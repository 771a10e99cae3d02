from robocontrol_ros.kernels.storage cimport Storage


cdef class BoxQp(Storage):
    cdef int n
    cdef double* F
    cdef double* clamped
    cdef double* step

    cdef bint minimise(self, const double* H, const double* g, const double* low, const double* high, double* x) nogil
    cdef bint factor_free(self, const double* H) nogil
