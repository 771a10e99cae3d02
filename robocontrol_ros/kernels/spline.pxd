from robocontrol_ros.kernels.storage cimport Storage


cdef class Space(Storage):
    cdef readonly int width  # of a difference or a velocity
    cdef readonly bint poses
    cdef int size  # of a value
    cdef double* turns

    cdef void subtract(self, const double* a, const double* b, double* out) nogil
    cdef void move(self, const double* start, const double* step, double* out) nogil
    cdef object blank(self)


cdef class Spline(Storage):
    cdef readonly Space space
    cdef public double delay  # s by which all its times are put off
    cdef int knots
    cdef bint coasts
    cdef double start_time
    cdef double* start
    cdef double* start_velocity
    cdef double* times
    cdef double* values
    cdef double* velocities
    cdef double* accelerations
    cdef double* scratch

    cdef void evaluate(self, double time, double* value, double* velocity, double* acceleration) nogil
    cdef void beyond(self, double elapsed, double* value, double* velocity, double* acceleration) nogil
    cdef void slope(self, int knot, double* out) nogil
    cdef double time_of(self, int knot) nogil
    cdef double* value_of(self, int knot) nogil
