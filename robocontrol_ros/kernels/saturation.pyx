"""A cap on the sizes of a wrench's force and moment."""

from libc.math cimport INFINITY

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np


cdef class Saturation(Storage):
    """`added` is a wrench that counts too, but is not part of the answer. `asked` is the latest total, `latest` the
    latest answer, and the shares are what was left of each part. The arrays are reused. A cap of 0 is none."""

    cdef readonly object added, asked, latest
    cdef readonly double force, moment, force_share, moment_share
    cdef readonly bint is_set, acts
    cdef double* added_
    cdef double* asked_
    cdef double* latest_

    def __cinit__(self, double force, double moment):
        self.force, self.moment, self.is_set = force or INFINITY, moment or INFINITY, force > 0 or moment > 0
        self.force_share = self.moment_share = 1
        self.added, self.asked, self.latest = np.zeros((3, 6))
        self.added_, self.asked_ = self.keep(self.added, (6,)), self.keep(self.asked, (6,))
        self.latest_ = self.keep(self.latest, (6,))

    def saturate(self, wrench):
        cdef int k
        cdef double* given = address(wrench, 6)
        for k in range(6):
            self.asked_[k] = given[k] + self.added_[k]
        self.force_share = 1 / max(1, sp.norm(sp.load3(self.asked_)) / self.force)
        self.moment_share = 1 / max(1, sp.norm(sp.load3(self.asked_ + 3)) / self.moment)
        self.acts = self.force_share < 1 or self.moment_share < 1
        for k in range(6):
            self.latest_[k] = given[k] - (1 - (self.force_share if k < 3 else self.moment_share)) * self.asked_[k]
        return self.latest
