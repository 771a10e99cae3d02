"""The torque on the joints that the model does not explain."""

from libc.math cimport fabs

from robocontrol_ros.kernels.dense cimport clip, copy, inner
from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np

cdef double SMOOTHING = 0.02  # s, of each filter stage
cdef double RESTING = 3e-3, SLIDING = 6e-3  # rad/s: between these, a joint's friction comes to be that of its motion


cdef class Residual(Storage):
    """`torque` is r = M q̈ + c + g + friction - u over the time between two states, and `acceleration` is q̈.

    Dry friction is taken to be what was compensated, and the torque that the law means to exert to be met. `external`
    is what the world exerts: r through two low-pass stages, without that second assumption, and with the friction of a
    joint that slides taken from its motion.
    """

    cdef readonly object torque, acceleration, external
    cdef Dynamics model
    cdef bint ready
    cdef double* units
    cdef double* damping
    cdef double* coulomb
    cdef double* torque_
    cdef double* acceleration_
    cdef double* external_
    cdef double* first_stage
    cdef double* smoothed  # the velocities
    # In the state before:
    cdef double* velocities
    cdef double* known  # c + g + friction + what is exerted, less what the driver adds
    cdef double* known_outside  # the same, for `external`

    def __cinit__(self, Dynamics model not None, units):
        cdef int n = model.n
        self.model, self.units, self.damping, self.coulomb = model, self.keep(units, (n,)), self.reserve(n), self.reserve(n)
        self.torque, self.acceleration, self.external = np.zeros((3, n))
        self.torque_, self.acceleration_ = self.keep(self.torque, (n,)), self.keep(self.acceleration, (n,))
        self.external_, self.first_stage = self.keep(self.external, (n,)), self.reserve(n)
        self.smoothed, self.velocities = self.reserve(n), self.reserve(n)
        self.known, self.known_outside = self.reserve(n), self.reserve(n)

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
        cdef double rigid, sliding, gain = dt / (SMOOTHING + dt)
        cdef bint measured = self.ready and dt > 0
        for i in range(n * measured):
            self.acceleration_[i] = (v[i] - self.velocities[i]) / dt
        for i in range(n * measured):
            rigid = inner(n, self.model.M + i * n, self.acceleration_) - u[i]
            self.torque_[i] = rigid + self.known[i]
            self.first_stage[i] += gain * (rigid + self.known_outside[i] - self.first_stage[i])
            self.external_[i] += gain * (self.first_stage[i] - self.external_[i])
        for i in range(n):
            self.velocities[i] = v[i]
            self.smoothed[i] += gain * (v[i] - self.smoothed[i])
            sliding = clip((fabs(self.smoothed[i]) / self.units[i] - RESTING) / (SLIDING - RESTING), 0, 1)
            rigid = (self.model.H[i] if with_gravity else self.model.C[i]) + self.damping[i] * v[i] + dry[i]
            self.known[i] = rigid + (pressing[i] if pressing else 0)
            self.known_outside[i] = rigid + sliding * (self.coulomb[i] * (1 if self.smoothed[i] > 0 else -1) - dry[i])
        self.ready = True
        return measured
