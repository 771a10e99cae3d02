"""Limits on z = (q, v, u) along a path, by the penalty-barrier multiplier method of Ben-Tal and Zibulevsky.

A limit c ≤ 0 costs λ p φ(c / p), where φ is quadratic past the limit and logarithmic well inside it. That is twice
differentiable, so Newton's step sees a limit coming, where a hinge would surprise it at each knot in turn.
"""

from libc.math cimport INFINITY, fabs, log

from robocontrol_ros.kernels.dense cimport clip
from robocontrol_ros.kernels.storage cimport address

import numpy as np

# The most that one update changes a multiplier by.
cdef double SHRINK = 0.1, GROW = 30


cdef class LimitPenalty(Storage):
    """It acts on the first `size` entries of z: 0, 2n or 3n. `width` is p, and c is measured in `units`.

    If `hinged`, φ is half the square of the breach and nothing inside the limit, for multipliers that stay as they are.
    """

    def __cinit__(self, int n, int steps):
        self.n, self.steps = n, steps
        self.lowest, self.highest, self.units = np.full(3 * n, -np.inf), np.full(3 * n, np.inf), np.ones(3 * n)
        self.multipliers = np.zeros((steps + 1, 3 * n, 2))
        self.bounds[0], self.bounds[1] = self.keep(self.lowest, (3 * n,)), self.keep(self.highest, (3 * n,))
        self.units_ = self.keep(self.units, (3 * n,))
        self.multipliers_ = self.keep(self.multipliers, (steps + 1, 3 * n, 2))
        self.width = 1

    def update(self, states, controls):
        """λ ← λ φ'(c / p). Return Σ λ |c|, which bounds what the cost may still be off by."""
        cdef int t, i, side, nx = 2 * self.n
        cdef double* x = address(states, (self.steps + 1) * nx)
        cdef double* u = address(controls, self.steps * self.n)
        cdef double* multiplier
        cdef double c, gap = 0
        for t in range(self.steps + 1):
            for i in range(0 if t else nx, min(self.size, 3 * self.n if t < self.steps else nx)):
                for side in range(2):
                    c = breach(self, i, side, x[t * nx + i] if i < nx else u[t * self.n + i - nx])
                    if c > -INFINITY:
                        multiplier = self.multipliers_ + (t * 3 * self.n + i) * 2 + side
                        multiplier[0] *= clip(slope(c / self.width), SHRINK, GROW)
                        gap += multiplier[0] * fabs(c)
        return gap

    cdef double value(self, int t, const double* x, const double* u) nogil:
        """At one knot. The last has a null u."""
        cdef int i, side, nx = 2 * self.n
        cdef double r, total = 0
        for i in range(0 if t else nx, min(self.size, 3 * self.n if u else nx)):
            for side in range(2):
                r = breach(self, i, side, x[i] if i < nx else u[i - nx]) / self.width
                if self.hinged:
                    total += self.multipliers_[(t * 3 * self.n + i) * 2 + side] * r * r / 2 if r > 0 else 0
                elif r > -INFINITY:
                    total += self.multipliers_[(t * 3 * self.n + i) * 2 + side] * (
                        r + r * r / 2 if r > -0.5 else -log(-2 * r) / 4 - 0.375)
        return self.width * total

    cdef void add_derivatives(self, int t, int first, int count, const double* z, double* gradient,
                              double* hessian) nogil:
        """For `count` entries of z from `first` on, which the three arrays cover."""
        cdef int i, side
        cdef double r, weight
        for i in range(min(count, self.size - first)):
            for side in range(2):
                r = breach(self, first + i, side, z[i]) / self.width
                if self.hinged and r <= 0:
                    continue
                weight = self.multipliers_[(t * 3 * self.n + first + i) * 2 + side] / self.units_[first + i]
                gradient[i] += (2 * side - 1) * weight * (r if self.hinged else slope(r))
                hessian[i * count + i] += weight / (self.width * self.units_[first + i] * max(1, 4 * r * r * (r < 0)))


cdef inline double breach(LimitPenalty penalty, int i, int side, double z) nogil:
    return (2 * side - 1) * (z - penalty.bounds[side][i]) / penalty.units_[i]


cdef inline double slope(double r) nogil:
    """φ'."""
    return 1 + r if r > -0.5 else -0.25 / r
