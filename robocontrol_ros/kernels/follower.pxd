from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.envelope cimport Envelope
from robocontrol_ros.kernels.guard cimport Guard
from robocontrol_ros.kernels.reference cimport Reference
from robocontrol_ros.kernels.spatial cimport Vec3
from robocontrol_ros.kernels.spline cimport Spline
from robocontrol_ros.kernels.storage cimport Storage


cdef class Follower(Reference):
    cdef readonly double stretch  # the share of the tether that is taken up, or a half if it is less
    cdef public bint binds  # whether the envelope is to hold the arm to the twin's speed caps
    cdef public double approach_speed  # of the tip toward a goal; 0 is no cap
    cdef public Guard guard  # None if nothing is avoided
    cdef readonly double freedom  # the share of the wanted velocity that the guard leaves, along that velocity
    cdef Envelope envelope
    cdef Dynamics arm
    cdef double response
    cdef double lacking  # the speed that the guard takes away
    cdef double* law_rates
    cdef double* cruise
    cdef double* hardest
    cdef double* torque_rates
    cdef double* acceleration_limits
    cdef double* jerk_limits
    # What a steering reads,
    cdef double* slowest
    cdef double* fastest
    # and what it writes.
    cdef double* caps
    cdef double* wanted
    cdef double* feed
    cdef double* slip
    cdef double* scratch
    cdef double* before
    cdef double* J

    cdef void integrate(self, double dt) nogil
    cdef double inside(self, int i, double position) nogil
    cdef void survey(self) nogil
    cdef void tether(self, Steering steering) nogil
    cdef double cap(self, const double* velocity) nogil
    cdef void accelerate(self, double dt) nogil
    cdef void slide(self) nogil
    cdef void brake(self, double dt) nogil
    cdef void weigh_changes(self) nogil
    cdef double feed_share(self) nogil
    cdef void sample(self, Spline goal, double time, double* value, double* velocity, double* acceleration,
                     double* spare) nogil
    cdef double braking_scale(self, const double* approach, double rate) nogil
    cdef double slow_share(self, Vec3 velocity) nogil
    cdef double strain(self, const double* acceleration) nogil
    cdef double ramp_time(self, const double* change) nogil
    cdef double load(self, const double* x, const double* limits) nogil


cdef class Steering(Storage):
    cdef void steer(self, Follower follower, double time) nogil
    cdef double cap(self, Follower follower, const double* velocity) nogil
    cdef void check(self, Follower follower) except *
