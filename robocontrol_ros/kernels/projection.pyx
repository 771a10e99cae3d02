"""The nearest point that keeps a set of linear bounds."""

from libc.math cimport INFINITY, fabs, sqrt

from robocontrol_ros.kernels.dense cimport axpy, copy, fill, inner
from robocontrol_ros.kernels.storage cimport address

import numpy as np

cdef double TOLERANCE = 1e-9
cdef int ROUNDS = 40


def is_finite(values, int n):
    """Whether n values are finite, and far enough from overflow to compute with."""
    cdef double* x = address(values, n)
    return inner(n, x, x) < 1e100


def within(values, lower, upper):
    """Whether each value lies between its bounds, which NaN does not."""
    cdef int i, n = len(values)
    cdef double* x = address(values, n)
    cdef double* low = address(lower, n)
    cdef double* high = address(upper, n)
    for i in range(n):
        if not low[i] <= x[i] <= high[i]:
            return False
    return True


cdef class Projection(Storage):
    """min ½ |x - point|² over lower ≤ rows x ≤ upper, through its dual, whose only bounds are λ ≥ 0.

    Only the rows that are broken, or that bear a load, enter the dual, so it stays small however many there are.
    """

    def __cinit__(self, int n):
        self.n, self.capacity = n, 2 * n + 8
        self.dual = BoxQp(self.capacity)
        self.normals, self.gram = self.reserve(self.capacity * n), self.reserve(self.capacity * self.capacity)
        self.index, self.slack = self.reserve(self.capacity), self.reserve(self.capacity)
        self.multipliers, self.zeros = self.reserve(self.capacity), self.reserve(self.capacity)
        self.infinities = self.reserve(self.capacity)
        fill(self.capacity, INFINITY, self.infinities)

    def nearest(self, point, rows, lower, upper, softness):
        """A row gives way by its `softness`, which must be positive, times its load. So some answer always exists."""
        cdef int n = self.n, m = len(lower)
        result = np.empty(n)
        self.find(address(point, n), m, address(rows, m * n), address(lower, m), address(upper, m),
                  address(softness, m), address(result, n))
        return result

    cdef void find(self, const double* start, int m, const double* A, const double* low, const double* high,
                   const double* soft, double* x) nogil:
        cdef int i, _, count = 0, kept, n = self.n
        copy(n, start, x)
        for _ in range(ROUNDS):
            kept = count
            for i in range(m):
                count = self.admit(count, i, A + i * n, low[i], high[i], start, x)
            if count == kept or not self.balance(count, soft):
                break
            copy(n, start, x)
            for i in range(count):
                axpy(n, -self.multipliers[i], self.normals + i * n, x)
            count = self.release(count)

    cdef int admit(self, int count, int index, const double* row, double low, double high, const double* start,
                   const double* x) nogil:
        """Add a row to the dual if x breaks it."""
        cdef int i, n = self.n
        cdef double value = inner(n, row, x), margin = TOLERANCE * (1 + fabs(value)), outward
        if low - margin <= value <= high + margin or count == self.capacity or not inner(n, row, row) > 1e-24:
            return count
        for i in range(count):
            if self.index[i] == index:
                return count
        outward = (1 if value > high else -1) / sqrt(inner(n, row, row))
        for i in range(n):
            self.normals[count * n + i] = outward * row[i]
        self.index[count], self.slack[count] = index, outward * ((high if value > high else low) - inner(n, row, start))
        return count + 1

    cdef bint balance(self, int count, const double* softness) nogil:
        """min ½ λᵀ (N Nᵀ + softness) λ + slackᵀ λ over λ ≥ 0."""
        cdef int i, j, n = self.n
        for i in range(count):
            for j in range(i + 1):
                self.gram[i * count + j] = inner(n, self.normals + i * n, self.normals + j * n)
                self.gram[j * count + i] = self.gram[i * count + j]
            self.gram[i * count + i] += softness[<int>self.index[i]]
        self.dual.n = count
        return self.dual.minimise(self.gram, self.slack, self.zeros, self.infinities, self.multipliers)

    cdef int release(self, int count) nogil:
        """Take the rows that bear no load out of the dual."""
        cdef int i, kept = 0, n = self.n
        for i in range(count):
            if self.multipliers[i] > 0:
                copy(n, self.normals + i * n, self.normals + kept * n)
                self.index[kept], self.slack[kept] = self.index[i], self.slack[i]
                kept += 1
        return kept
