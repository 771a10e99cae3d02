"""Joint friction, D v + f sign(v)."""

from libc.math cimport copysign, fabs

from robocontrol_ros.kernels.dense cimport clip, copy
from robocontrol_ros.kernels.envelope cimport Envelope
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np

# Dry friction's compensation is on above one wanted speed (rad/s), off below another, and lingers between them. The
# speed is smoothed over QUIET_TIME, so that noise cannot shake a resting joint. It fades within FADE of a reversal.
cdef double ON_ABOVE = 2.5e-3, OFF_BELOW = 1e-3, LINGER = 0.5, QUIET_TIME = 0.02, FADE = 1e-3
# Neither speed is less than what half an encoder step asks for, as no reading need be nearer to the goal.
cdef double COARSEST = 0.01  # rad


cdef class Friction(Storage):
    """`dry` is the dry part of the latest answer, and `resting` is 1 for each joint that friction is left to hold."""

    cdef readonly object dry, resting
    cdef int n
    cdef double* damping
    cdef double* coulomb
    cdef double* dry_
    cdef double* resting_
    cdef double* before  # each joint's position
    cdef double* count  # the least that it has been seen to change by, which is its encoder's step
    cdef double* smoothed
    cdef double* sliding  # how much longer it is on

    def __cinit__(self, damping, friction):
        cdef int n = len(damping)
        self.n, self.dry = n, np.zeros(n)
        self.damping, self.coulomb = self.reserve(n), self.reserve(n)
        self.dry_, self.smoothed, self.sliding = self.keep(self.dry, (n,)), self.reserve(n), self.reserve(n)
        self.resting = np.zeros(n)
        self.resting_, self.before, self.count = self.keep(self.resting, (n,)), self.reserve(n), self.reserve(n)
        self.load(damping, friction)

    def load(self, damping, friction):
        copy(self.n, address(damping, self.n), self.damping)
        copy(self.n, address(friction, self.n), self.coulomb)

    def at(self, Envelope envelope not None, velocity, rates, double dt):
        """At a wanted velocity, or as much of it as the envelope allows. An error adds `rates` times itself to that."""
        cdef int i
        cdef double v, speed, step, blur
        cdef double* rate = address(rates, self.n)
        cdef double* wanted = address(velocity, envelope.model.n)
        torque = np.empty(self.n)
        cdef double* out = address(torque, envelope.model.n)
        for i in range(self.n):
            v = clip(wanted[i], envelope.slowest[i], envelope.fastest[i])
            speed = v / envelope.units[i]
            self.smoothed[i] += dt / (QUIET_TIME + dt) * (speed - self.smoothed[i])
            step, self.before[i] = fabs(envelope.model.q[i] - self.before[i]) / envelope.units[i], envelope.model.q[i]
            if 1e-12 < step < (self.count[i] or COARSEST):
                self.count[i] = step
            blur = 0.5 * self.count[i] * rate[i]
            if fabs(self.smoothed[i]) > max(ON_ABOVE, 1.1 * blur):
                self.sliding[i] = LINGER
            else:
                self.sliding[i] = max(0, self.sliding[i] - dt) if fabs(self.smoothed[i]) > max(OFF_BELOW, blur) else 0
            self.dry_[i] = self.coulomb[i] * clip(speed / FADE + copysign(1, self.smoothed[i]), -1, 1)
            self.dry_[i] *= self.sliding[i] > 0
            self.resting_[i] = self.coulomb[i] > 0 and self.sliding[i] == 0
            out[i] = self.damping[i] * v + self.dry_[i]
        return torque

    def against(self, Envelope envelope not None, driving):
        """What it may absorb of a torque that includes gravity, at the measured velocity."""
        cdef int i
        cdef double* u = address(driving, envelope.model.n)
        torque = np.empty(self.n)
        cdef double* out = address(torque, envelope.model.n)
        for i in range(self.n):
            out[i] = self.damping[i] * envelope.model.v[i]
            self.dry_[i] = clip(u[i] - envelope.model.G[i] - out[i], -self.coulomb[i], self.coulomb[i])
            out[i] += self.dry_[i]
            self.resting_[i] = 0
        return torque
