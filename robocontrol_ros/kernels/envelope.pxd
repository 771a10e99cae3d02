from libc.math cimport sqrt

from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.storage cimport Storage


cdef class Envelope(Storage):
    cdef readonly object lower_limits, upper_limits, headrooms, least_accelerations, most_accelerations
    # For a spring that is stretched against the world, and whose loop is known to be quick: a faster response to speed,
    # in 1/s. As far as the world is seen to meet the spring, the bounds on acceleration are then doubled again.
    cdef public double contact_response
    cdef Dynamics model
    cdef double* lower
    cdef double* upper
    cdef double* speed
    cdef double* effort
    cdef double* units
    cdef double* headroom  # the most torque that may go into acceleration
    # In the latest state:
    cdef double* spare  # the torque that gravity leaves
    cdef double* braking  # the deceleration that a joint can count on
    cdef double* slowest
    cdef double* fastest
    cdef double* least
    cdef double* most
    cdef double* ceiling  # a speed below the limit that the reference has no cause to pass
    cdef double* expected  # the acceleration that the model gives the latest command
    cdef double* before  # the velocities then
    # Accelerations, smoothed:
    cdef double* measured
    cdef double* modelled
    cdef double* highest  # that has lately been modelled
    cdef double* lowest
    cdef double* unexplained
    cdef bint expecting
    cdef double response

    cdef void learn(self, int i, double rate, double dt)


cdef inline double allowance(double unexplained) nogil:
    """For an acceleration that the model does not explain. A little less, so that a held joint cannot wind it up."""
    return 0.95 * unexplained


cdef inline double stoppable(double distance, double braking, double rate) nogil:
    """The speed from which a joint stops within a distance: √(2 a d) far away, and rate times d near the end."""
    cdef double knee = braking / rate
    return sqrt(2 * braking * distance + knee * knee) - knee if distance > 0 else 0
