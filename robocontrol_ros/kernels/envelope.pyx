"""How fast each joint may move in a state, given its limits and the torque that is left to stop it."""

from libc.math cimport fabs

import numpy as np

cdef double RESPONSE = 50  # 1/s: how fast a joint is brought to its allowed speed
cdef double BRAKING_SHARE = 0.25  # of the spare torque, as several joints may have to stop at once
cdef double HARDEST_BRAKING = 25  # rad/s²


cdef class Envelope(Storage):
    """The limits are fixed, and infinity is none. `units` is each joint's travel that counts as one radian."""

    def __cinit__(self, Dynamics model not None, lower, upper, speed, effort, headroom, units):
        cdef int n = model.n
        self.model = model
        self.lower_limits, self.upper_limits, self.headrooms = lower, upper, headroom
        self.lower, self.upper, self.speed = self.keep(lower, (n,)), self.keep(upper, (n,)), self.keep(speed, (n,))
        self.effort, self.headroom = self.keep(effort, (n,)), self.keep(headroom, (n,))
        self.units = self.keep(units, (n,))
        self.spare, self.braking = self.reserve(n), self.reserve(n)
        self.slowest, self.fastest = self.reserve(n), self.reserve(n)
        self.least_accelerations, self.most_accelerations = np.zeros(n), np.zeros(n)
        self.least, self.most = self.keep(self.least_accelerations, (n,)), self.keep(self.most_accelerations, (n,))

    def update(self, double period):
        """For the model as it was last updated, and states that are `period` apart."""
        cdef int i, j, n = self.model.n
        cdef double* q = self.model.q
        cdef double braking, response = RESPONSE if RESPONSE * period < 0.4 else 0.4 / period
        for i in range(n):
            self.spare[i] = min(self.headroom[i], max(self.effort[i] - fabs(self.model.G[i]), 0.05 * self.effort[i]))
        for j in range(n):
            braking = HARDEST_BRAKING * self.units[j]
            for i in range(n):
                if braking * fabs(self.model.M[j * n + i]) > BRAKING_SHARE * self.spare[i]:
                    braking = BRAKING_SHARE * self.spare[i] / fabs(self.model.M[j * n + i])
            self.braking[j] = braking
            # A quarter of the response makes the last of the approach critically damped.
            self.fastest[j] = min(self.speed[j], stoppable(self.upper[j] - q[j], braking, response / 4))
            self.slowest[j] = -min(self.speed[j], stoppable(q[j] - self.lower[j], braking, response / 4))
            self.least[j] = response * (self.slowest[j] - self.model.v[j])
            self.most[j] = response * (self.fastest[j] - self.model.v[j])
