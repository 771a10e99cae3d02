"""How fast each joint may move in a state, given its limits and the torque that is left to stop it."""

from libc.math cimport INFINITY, fabs

from robocontrol_ros.kernels.dense cimport clip, copy, fill
from robocontrol_ros.kernels.storage cimport address

import numpy as np

cdef double RESPONSE = 50  # 1/s: how fast a joint is brought to its allowed speed
cdef double BRAKING_SHARE = 0.25  # of the spare torque, as several joints may have to stop at once
cdef double HARDEST_BRAKING = 25  # rad/s²
# The acceleration that the model does not explain is learnt at this rate, in 1/s, and by at most this share a period.
cdef double LEARNING = 100, LEARNING_STEP = 0.2
cdef double DELAY = 0.05  # s for which an earlier command may still be what accelerates a joint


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
        self.ceiling, self.expected = self.reserve(n), self.reserve(n)
        self.before, self.unexplained = self.reserve(n), self.reserve(n)
        self.measured, self.modelled = self.reserve(n), self.reserve(n)
        self.highest, self.lowest = self.reserve(n), self.reserve(n)
        self.response = RESPONSE
        fill(n, INFINITY, self.ceiling)

    def expect(self, acceleration):
        """Say what the latest command should do. Without that, nothing is learnt from the next state."""
        copy(self.model.n, address(acceleration, self.model.n), self.expected)
        copy(self.model.n, self.model.v, self.before)
        self.expecting = True

    def forget(self):
        self.expecting = False

    def update(self, double dt, double lag):
        """For the model as it was last updated, `dt` after the state before, in a loop whose period is `lag`."""
        cdef int i, j, n = self.model.n
        cdef double* q = self.model.q
        cdef double* v = self.model.v
        cdef double braking, speed, least, most, period = max(dt, lag, 1e-9)
        cdef double response = min(RESPONSE, 0.4 / period), learning = min(LEARNING, LEARNING_STEP / period)
        cdef bint contact = response < self.contact_response < 1 / period
        cdef double quickest = self.contact_response if contact else response
        for i in range(n):
            self.learn(i, learning, dt)
            self.spare[i] = min(self.headroom[i], max(self.effort[i] - fabs(self.model.G[i]), 0.05 * self.effort[i]))
        self.expecting, self.response = False, response
        for j in range(n):
            braking = HARDEST_BRAKING * self.units[j]
            for i in range(n):
                if braking * fabs(self.model.M[j * n + i]) > BRAKING_SHARE * self.spare[i]:
                    braking = BRAKING_SHARE * self.spare[i] / fabs(self.model.M[j * n + i])
            self.braking[j], speed = braking, min(self.speed[j], self.ceiling[j])
            # A quarter of the response makes the last of the approach critically damped.
            self.fastest[j] = min(speed, stoppable(self.upper[j] - q[j], braking, response / 4))
            self.slowest[j] = -min(speed, stoppable(q[j] - self.lower[j], braking, response / 4))
            least, most = quickest * (self.slowest[j] - v[j]), quickest * (self.fastest[j] - v[j])
            self.least[j] = least - allowance(min(self.unexplained[j], contact * max(-least, 0)))
            self.most[j] = most - allowance(max(self.unexplained[j], -contact * max(most, 0)))
            if self.least[j] > self.most[j]:  # The bound that the joint is being driven at is the one to keep.
                self.least[j] = self.most[j] = self.most[j] if self.unexplained[j] > 0 else self.least[j]

    cdef void learn(self, int i, double rate, double dt):
        """What is unexplained is the acceleration beyond all that recent commands should have given."""
        cdef double fading = dt / (DELAY + dt)
        if not self.expecting:
            self.measured[i] = self.modelled[i] = self.highest[i] = self.lowest[i] = self.unexplained[i] = 0
            return
        self.measured[i] += rate * (self.model.v[i] - self.before[i] - dt * self.measured[i])
        self.modelled[i] += rate * dt * (self.expected[i] - self.modelled[i])
        self.highest[i] = max(self.modelled[i], self.highest[i] + fading * (self.modelled[i] - self.highest[i]))
        self.lowest[i] = min(self.modelled[i], self.lowest[i] + fading * (self.modelled[i] - self.lowest[i]))
        self.unexplained[i] = self.measured[i] - clip(self.measured[i], self.lowest[i], self.highest[i])
