"""The per-joint loops of reading a state, which would cost a NumPy call each."""

from libc.math cimport NAN, fabs, isnan

from robocontrol_ros.kernels.dense cimport wrap
from robocontrol_ros.kernels.storage cimport Storage

import numpy as np

cdef double LARGEST = 1e6  # rad, m, or either per second
cdef double JUMP = 0.05, JUMP_SPEED = 10  # a step this far from the expected one is not motion: rad, and rad/s more


cdef class Joints(Storage):
    """`stage` collects the parts of a state, and `commit` turns a whole one into `positions` and `velocities`."""

    cdef readonly object positions, velocities
    cdef int n
    cdef double* q
    cdef double* v
    cdef double* staged_q
    cdef double* staged_v
    cdef double* continuous

    def __cinit__(self, continuous):
        cdef int n = len(continuous)
        self.n = n
        self.positions, self.velocities = np.zeros(n), np.zeros(n)
        self.q, self.v = self.keep(self.positions, (n,)), self.keep(self.velocities, (n,))
        self.staged_q, self.staged_v = self.reserve(n), self.reserve(n)
        self.continuous = self.keep(continuous, (n,))

    def stage(self, list places, positions, velocities):
        """Take the (joint, index in the message) pairs. Return -1, or a joint with a bad value and take nothing.

        A velocity that is missing or NaN is left to be estimated.
        """
        cdef int joint
        cdef bint measured = len(velocities) > 0
        for joint, index in places:
            if not 0 <= joint < self.n:
                raise ValueError(f'no joint {joint}')
            if not fabs(positions[index]) < LARGEST or (measured and fabs(velocities[index]) >= LARGEST):
                return joint
        for joint, index in places:
            self.staged_q[joint] = positions[index]
            self.staged_v[joint] = velocities[index] if measured else NAN
        return -1

    cdef inline double step(self, int i):
        cdef double change = self.staged_q[i] - self.q[i]
        return wrap(change) if self.continuous[i] else change

    def moved(self):
        cdef int i
        for i in range(self.n):
            if fabs(self.step(i)) > 1e-12:
                return True
        return False

    def jumped(self, double dt):
        cdef int i
        for i in range(self.n):
            if fabs(self.step(i) - self.v[i] * dt) > JUMP + JUMP_SPEED * dt:
                return True
        return False

    def commit(self, double dt, double smoothing, bint contiguous):
        """A missing velocity is the position's derivative through a low-pass filter, in a form that no dt upsets."""
        cdef int i
        cdef double change
        for i in range(self.n):
            change = self.step(i)
            if not isnan(self.staged_v[i]):
                self.v[i] = self.staged_v[i]
            elif contiguous and smoothing + dt > 0:
                self.v[i] += (change - self.v[i] * dt) / (smoothing + dt)
            # A continuous joint's angle goes on counting where the driver wraps it.
            self.q[i] = self.q[i] + change if self.continuous[i] else self.staged_q[i]
