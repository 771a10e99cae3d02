from robocontrol_ros.kernels.boxqp cimport BoxQp
from robocontrol_ros.kernels.storage cimport Storage


cdef class Projection(Storage):
    cdef int n, capacity
    cdef BoxQp dual
    cdef double* normals  # of the rows in the dual: unit, and pointing outward
    cdef double* index
    cdef double* slack  # at `point`; negative where it is outside
    cdef double* gram
    cdef double* multipliers
    cdef double* zeros
    cdef double* infinities

    cdef void find(self, const double* start, int m, const double* A, const double* low, const double* high,
                   const double* soft, double* x) nogil
    cdef int admit(self, int count, int index, const double* row, double low, double high, const double* start,
                   const double* x) nogil
    cdef bint balance(self, int count, const double* softness) nogil
    cdef int release(self, int count) nogil
