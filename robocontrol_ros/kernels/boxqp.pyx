"""min ½ xᵀ H x + gᵀ x over low ≤ x ≤ high, by a primal active-set method, which ends at the exact answer."""

from robocontrol_ros.kernels.dense cimport clip, factor, fill, inner, solve
from robocontrol_ros.kernels.storage cimport address

import numpy as np


cdef class BoxQp(Storage):
    """After `minimise`, `clamped` is -1, 0 or 1 for each variable, and F factors H with the clamped ones cut out."""

    def __cinit__(self, int n):
        self.n = n
        self.F, self.clamped, self.step = self.reserve(n * n), self.reserve(n), self.reserve(n)

    def solve(self, H, g, low, high):
        """The minimiser, or None unless H is positive definite."""
        cdef int n = self.n
        x = np.empty(n)
        solved = self.minimise(address(H, n * n), address(g, n), address(low, n), address(high, n), address(x, n))
        return x if solved else None

    cdef bint minimise(self, const double* H, const double* g, const double* low, const double* high, double* x) nogil:
        cdef int i, _, chosen, n = self.n
        cdef double length, room, pull, strongest
        cdef bint inside = True
        fill(n, 0, self.clamped)
        if not factor(n, H, 0, self.F):
            return False
        for i in range(n):
            x[i] = -g[i]
        solve(n, self.F, x)
        for i in range(n):
            inside = inside and low[i] <= x[i] <= high[i]
        if inside:
            return True

        # Start from 0, iLQR's present torque, whose bounds are most likely still the active ones.
        for i in range(n):
            x[i] = clip(0, low[i], high[i])
            self.clamped[i] = -1 if x[i] == low[i] else 1 if x[i] == high[i] else 0
        for _ in range(20 * n):
            if not self.factor_free(H):
                return False
            for i in range(n):
                self.step[i] = 0 if self.clamped[i] else -g[i] - inner(n, H + i * n, x)
            solve(n, self.F, self.step)
            # Go along the Newton step as far as the first bound, and clamp there.
            length, chosen = 1, -1
            for i in range(n):
                if self.step[i] != 0:
                    room = ((high[i] if self.step[i] > 0 else low[i]) - x[i]) / self.step[i]
                    if room < length:
                        length, chosen = room, i
            for i in range(n):
                x[i] = clip(x[i] + length * self.step[i], low[i], high[i])
            if chosen >= 0:
                self.clamped[chosen] = 1 if self.step[chosen] > 0 else -1
                x[chosen] = high[chosen] if self.step[chosen] > 0 else low[chosen]
                continue
            # At the minimum of this face: free the variable that pulls inward the most.
            strongest = 0
            for i in range(n):
                pull = self.clamped[i] * (g[i] + inner(n, H + i * n, x))
                if pull > 0 and pull * pull > strongest * H[i * n + i] and low[i] < high[i]:
                    strongest, chosen = pull * pull / H[i * n + i], i
            if chosen < 0:
                return True
            self.clamped[chosen] = 0
        return self.factor_free(H)

    cdef bint factor_free(self, const double* H) nogil:
        cdef int i, j, n = self.n
        for i in range(n):
            for j in range(i + 1):
                self.F[i * n + j] = <double>(i == j) if self.clamped[i] or self.clamped[j] else H[i * n + j]
        return factor(n, self.F, 0, self.F)
