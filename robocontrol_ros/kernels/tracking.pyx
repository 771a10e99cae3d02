"""Interpolating a plan and its gains at the controller's rate."""

from libc.math cimport floor

from robocontrol_ros.kernels.dense cimport clip, inner
from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.envelope cimport Envelope
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np


cdef class Tracker(Storage):
    """A state, a torque and a gain matrix at each of two or more knots. The last of them holds for ever."""

    cdef Dynamics model
    cdef Envelope envelope
    cdef int knots
    cdef double dt, rate
    cdef double* states
    cdef double* torques
    cdef double* gains
    cdef double* dx

    def __cinit__(self, Envelope envelope not None, states, torques, gains, double dt, double rate):
        cdef int n = envelope.model.n, knots = len(states)
        if knots < 2:
            raise ValueError('a reference needs two knots')
        self.envelope, self.model, self.knots, self.dt, self.rate = envelope, envelope.model, knots, dt, rate
        self.states, self.torques = self.keep(states, (knots, 2 * n)), self.keep(torques, (knots, n))
        self.gains, self.dx = self.keep(gains, (knots, n, 2 * n)), self.reserve(2 * n)

    def torque(self, double time, wanted_velocity):
        """u = u* + K (x - x*) + g(q). It also writes the velocity that this is heading for."""
        cdef int i, n = self.model.n, nx = 2 * self.model.n
        cdef double place = min(time / self.dt, self.knots - 1) if time / self.dt > 0 else 0
        cdef int knot = <int>clip(floor(place), 0, self.knots - 2)
        cdef double late = place - knot, early = 1 - late, scale, velocity
        cdef double* x = self.states + knot * nx
        cdef double* u = self.torques + knot * n
        cdef double* K = self.gains + knot * n * nx
        cdef double* wanted = address(wanted_velocity, n)
        result = np.empty(n)
        cdef double* out = address(result, n)
        for i in range(n):
            self.dx[i] = -self.model.joint_error(i, early * x[i] + late * x[nx + i], self.model.q[i])
            wanted[i] = -self.rate * self.dx[i]
        # An arm that was pushed far from its plan comes back at the cruise speed.
        scale = self.envelope.scale(wanted, self.rate)
        for i in range(n):
            velocity = early * x[n + i] + late * x[nx + n + i]
            self.dx[i], self.dx[n + i] = scale * self.dx[i], self.model.v[i] - velocity
            wanted[i] = scale * wanted[i] + velocity
        for i in range(n):
            out[i] = (early * (u[i] + inner(nx, K + i * nx, self.dx))
                      + late * (u[n + i] + inner(nx, K + (n + i) * nx, self.dx)) + self.model.G[i])
        return result
