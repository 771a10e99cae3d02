from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.spatial cimport Mat3, Spatial
from robocontrol_ros.kernels.storage cimport Storage


cdef class Axes:
    cdef readonly int form  # a number that two sets of axes share if the same are chosen and stiff
    cdef readonly int count
    cdef int chosen[6]  # the first `count` are the axes' numbers
    cdef bint stiff[6]  # by number
    cdef double unit[6]  # by number: what turns a metre into arm lengths
    cdef Mat3 frame

    cdef void resolve(self, Spatial motion, double* out) nogil
    cdef void jacobian(self, Dynamics model, double* out) nogil


cdef class Reference(Storage):
    cdef readonly object positions, velocities, accelerations, heading, pose, twist, tip_acceleration
    cdef readonly object error, velocity_error
    cdef public Axes axes
    cdef Dynamics model
    cdef double* a
    cdef double* heading_
    cdef double* error_
    cdef double* velocity_error_
    cdef double* twist_
    cdef double* tip_acceleration_

    cdef void measure(self, Dynamics arm, const double* rates) nogil
    cdef void locate(self) nogil
    cdef void accelerate_tip(self) nogil
