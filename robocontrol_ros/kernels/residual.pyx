"""The torque on the joints that the model does not explain."""

from libc.math cimport copysign, fabs

from robocontrol_ros.kernels.dense cimport clip, copy, inner
from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np

cdef double SMOOTHING = 0.02, SPEED_SMOOTHING = 0.006  # s
cdef double RESTING = 3e-3, SLIDING = 6e-3  # rad/s: between these, a joint's friction comes to be that of its motion


cdef struct Joint:
    # In the state before:
    double velocity, known  # c + g + viscous friction, less what the driver adds
    double assumed  # the dry friction that was compensated, and the torque that was meant to be exerted
    double speed  # smoothed
    # Two low-pass stages each: the middle of what the world may exert, and how far from that it may be.
    double middle[2]
    double doubt[2]


cdef class Residual(Storage):
    """`torque` is r = M q̈ + c + g + friction - u over the time between two states, and `acceleration` is q̈.

    There dry friction is taken to be what was compensated, and the torque that the law means to exert to be met.
    `external` is what the world exerts, smoothed, and assumes neither. A joint that slides has the friction of its
    motion. One that stands may have any, so its figure stays as it was for as long as friction can explain the rest.
    """

    cdef readonly object torque, acceleration, external
    cdef Dynamics model
    cdef bint ready
    cdef Joint* joints
    cdef double* units
    cdef double* damping
    cdef double* coulomb
    cdef double* torque_
    cdef double* acceleration_
    cdef double* external_

    def __cinit__(self, Dynamics model not None, units):
        cdef int n = model.n
        self.model, self.units = model, self.keep(units, (n,))
        self.damping, self.coulomb = self.reserve(n), self.reserve(n)
        self.torque, self.acceleration, self.external = np.zeros((3, n))
        self.torque_, self.acceleration_ = self.keep(self.torque, (n,)), self.keep(self.acceleration, (n,))
        self.external_ = self.keep(self.external, (n,))
        self.joints = <Joint*>self.reserve(n * sizeof(Joint) // sizeof(double))

    def load(self, damping, friction):
        copy(self.model.n, address(damping, self.model.n), self.damping)
        copy(self.model.n, address(friction, self.model.n), self.coulomb)

    def reset(self):
        """The next state does not follow from the latest."""
        self.ready = False

    def measure(self, motors, bint with_gravity, compensated, exerted, double dt):
        """Given the motors' torque since the state before, and the dry friction and the pressing torque, or None, of
        the latest command. False if there is nothing to measure."""
        cdef int i, n = self.model.n
        cdef double* u = address(motors, n)
        cdef double* dry = address(compensated, n)
        cdef double* pressing = NULL if exerted is None else address(exerted, n)
        cdef double* v = self.model.v
        cdef double unknown
        cdef bint measured = self.ready and dt > 0
        for i in range(n * measured):
            self.acceleration_[i] = (v[i] - self.joints[i].velocity) / dt
        for i in range(n * measured):
            unknown = inner(n, self.model.M + i * n, self.acceleration_) + self.joints[i].known - u[i]
            self.torque_[i] = unknown + self.joints[i].assumed
            self.find_external(i, unknown, dt)
        for i in range(n):
            self.joints[i].velocity, self.joints[i].assumed = v[i], dry[i] + (pressing[i] if pressing else 0)
            self.joints[i].known = (self.model.H[i] if with_gravity else self.model.C[i]) + self.damping[i] * v[i]
        self.ready = True
        return measured

    cdef void find_external(self, int i, double unknown, double dt):
        cdef Joint* joint = self.joints + i
        joint.speed += dt / (SPEED_SMOOTHING + dt) * (self.model.v[i] / self.units[i] - joint.speed)
        cdef double sliding = clip((fabs(joint.speed) - RESTING) / (SLIDING - RESTING), 0, 1)
        cdef double middle = low_pass(joint.middle, unknown + copysign(sliding * self.coulomb[i], joint.speed), dt)
        cdef double doubt = low_pass(joint.doubt, (1 - sliding) * self.coulomb[i], dt)
        self.external_[i] = clip(self.external_[i], middle - doubt, middle + doubt)


cdef double low_pass(double* stages, double value, double dt):
    stages[0] += dt / (SMOOTHING + dt) * (value - stages[0])
    stages[1] += dt / (SMOOTHING + dt) * (stages[0] - stages[1])
    return stages[1]
