"""How fast each joint may move in this state, given its limits and the torque that is left to stop it."""

from libc.math cimport INFINITY, fabs, sqrt

from robocontrol_ros.kernels.dense cimport inner
from robocontrol_ros.kernels.storage cimport address

import numpy as np

cdef double RESPONSE = 50  # 1/s: how fast a joint is brought to its allowed speed
cdef double BRAKING_SHARE = 0.25  # of the spare torque, as several joints may have to stop at once
cdef double HARDEST_BRAKING = 25  # rad/s²


cdef class Envelope(Storage):
    """Write into the public arrays to set the limits; infinity is no limit."""

    def __cinit__(self, Dynamics model not None, effort, units):
        cdef int n = model.n
        self.model = model
        self.effort, self.units = self.keep(effort, (n,)), self.keep(units, (n,))
        self.lower_limits, self.upper_limits = np.full(n, -np.inf), np.full(n, np.inf)
        self.speed_limits, self.cruise_speeds = np.full(n, np.inf), np.full(n, np.inf)
        self.lower, self.upper = self.keep(self.lower_limits, (n,)), self.keep(self.upper_limits, (n,))
        self.speed, self.cruise = self.keep(self.speed_limits, (n,)), self.keep(self.cruise_speeds, (n,))
        self.headrooms = np.full(n, np.inf)
        self.headroom = self.keep(self.headrooms, (n,))
        self.spare, self.slowest, self.fastest = self.reserve(n), self.reserve(n), self.reserve(n)

    def update(self, double period):
        """The model's terms and then the envelope, for states `period` apart. False if the mass matrix is singular."""
        cdef bint regular = self.model.evaluate()
        self.survey(period)
        return regular

    cdef void survey(self, double period) nogil:
        cdef int i, j, n = self.model.n
        cdef double braking
        self.response = RESPONSE if RESPONSE * period < 0.4 else 0.4 / period
        for i in range(n):
            self.spare[i] = min(self.headroom[i], max(self.effort[i] - fabs(self.model.G[i]), 0.05 * self.effort[i]))
        for j in range(n):
            braking = HARDEST_BRAKING * self.units[j]
            for i in range(n):
                if braking * fabs(self.model.M[j * n + i]) > BRAKING_SHARE * self.spare[i]:
                    braking = BRAKING_SHARE * self.spare[i] / fabs(self.model.M[j * n + i])
            self.fastest[j] = min(self.speed[j], stoppable(self.upper[j] - self.model.q[j], braking, self.response))
            self.slowest[j] = -min(self.speed[j], stoppable(self.model.q[j] - self.lower[j], braking, self.response))

    def speed_scale(self, velocity, double rate):
        return self.scale(address(velocity, self.model.n), rate)

    cdef double scale(self, const double* velocity, double rate) nogil:
        """The factor, at most 1, that keeps a wanted velocity under the cruise speeds without turning it.

        The goal is velocity / rate away, and the factor also leaves room to stop there on half the spare torque.
        """
        cdef int i, n = self.model.n
        cdef double s = 1, stopping
        for i in range(n):
            if self.cruise[i] == INFINITY:
                continue
            if s * fabs(velocity[i]) > self.cruise[i]:
                s = self.cruise[i] / fabs(velocity[i])
            stopping = rate * fabs(inner(n, self.model.M + i * n, velocity))
            if s * s * stopping > self.spare[i]:
                s = sqrt(self.spare[i] / stopping)
        return s


cdef inline double stoppable(double distance, double braking, double response) nogil:
    """√(2 a d) far from a limit, and response d / 4 near it, which is a critically damped approach."""
    cdef double knee = 4 * braking / response
    return sqrt(2 * braking * distance + knee * knee) - knee if distance > 0 else 0
