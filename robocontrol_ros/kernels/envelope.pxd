from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.storage cimport Storage


cdef class Envelope(Storage):
    cdef readonly object lower_limits, upper_limits, speed_limits, cruise_speeds, headrooms
    cdef Dynamics model
    cdef double* lower
    cdef double* upper
    cdef double* speed
    cdef double* cruise
    cdef double* effort
    cdef double* units
    cdef double* headroom  # the most torque that may go into acceleration
    cdef double* spare
    cdef double* slowest
    cdef double* fastest
    cdef double response

    cdef void survey(self, double period) nogil
    cdef double scale(self, const double* velocity, double rate) nogil
