"""Bounds on the joints' acceleration that keep an arm able to stop short of a collision.

An arm at (q, q̇) that brakes comes to rest at about q + τ q̇, where τ is half its stopping time and a little for delay.
The room h there may shrink no faster than α h. With a = ∂h/∂q, and an obstacle that closes at speed s:

    a (q̇ + τ q̈) - s ≥ -α h

The same holds at a few places on the way, of which the first is very near. A retreat only makes the left side larger,
so it is never slowed.
"""

from libc.math cimport INFINITY, ceil, fabs, sqrt

from robocontrol_ros.kernels.clearance cimport MOST_CONTACTS, MOST_PER_PAIR, Contact
from robocontrol_ros.kernels.dense cimport axpy, clip, copy, factor, fill, inner, largest_load, largest_ratio
from robocontrol_ros.kernels.envelope cimport allowance
from robocontrol_ros.kernels.storage cimport address

import numpy as np

cdef int LOOKS = 4
cdef double STRIDE = 0.15, STILL = 0.01  # rad between looks, and below which one look is enough
cdef double BAND = 0.004  # m of room below which a contact at rest is listed
cdef double DELAY = 2.5, CLOSING = 0.6  # the least τ, and α, in terms of the envelope's response
# No contact asks for a retreat faster than this, in rad/s; or for less, if its lever is under this share of the arm.
cdef double RETREAT = 1.5, SHORT_LEVER = 0.15
cdef double FIRM = 1e-10, YIELDING = 1e-4


cdef class Guard(Storage):
    """`rows` q̈ ≥ `lower`, for the first `count`. It brakes with a share of the spare torque, and at up to `hardest`
    rad/s². A `caution` above 1 has it act sooner and more gently."""

    def __cinit__(self, Clearance clearance not None, double length, double effort_share, double hardest,
                  double caution):
        cdef int n = clearance.model.n, most = (LOOKS + 1) * MOST_CONTACTS
        self.clearance, self.n, self.projection = clearance, n, Projection(n)
        self.length, self.effort_share, self.hardest, self.caution = length, effort_share, hardest, caution
        self.rows, self.lower = np.zeros((most, n)), np.zeros(most)
        self.rows_, self.lower_ = self.keep(self.rows, (most, n)), self.keep(self.lower, (most,))
        self.retreats = self.reserve(most)
        self.pairs, self.q, self.metric = self.reserve(2 * most), self.reserve(2 * n), self.reserve(n * n)
        self.A, self.low = self.reserve((most + n) * n), self.reserve(most + n)
        self.high, self.soft = self.reserve(most + n), self.reserve(most + n)

    def update(self, Envelope envelope not None, double time):
        """For the arm itself, as its envelope was last updated. Returns `count`."""
        cdef int k
        if envelope.model.n != self.n:
            raise ValueError('the envelope is of another arm')
        self.look(envelope.model, envelope.model.v, envelope, time)
        for k in range(self.count):
            self.lower_[k] -= allowance(min(inner(self.n, self.rows_ + k * self.n, envelope.unexplained), 0))
        return self.count

    def allows(self, velocity):
        """Whether the arm may head for a velocity."""
        return self.lack(address(velocity, self.n), self.retreats) <= 0

    def holds_back(self, acceleration):
        """Whether an acceleration is at one of the bounds. `part` and `other` then say which."""
        return self.lack(address(acceleration, self.n), self.lower_) > -1e-2

    cdef void look(self, Dynamics motion, const double* heading, Envelope envelope, double time) nogil:
        """Contacts are listed early enough for the motion's own velocity, or its `heading` where that is faster."""
        cdef int k, n = self.n
        cdef double delay = self.caution * DELAY / envelope.response, alpha = CLOSING * envelope.response / self.caution
        cdef double farthest = delay + self.stopping_time(motion.v, envelope) / 2, tau
        cdef double travel = farthest * largest_ratio(n, motion.v, envelope.units)
        cdef int looks = <int>clip(ceil(travel / STRIDE), 1, LOOKS)
        cdef double* speeds = self.q + n
        self.count, self.clearance.time = 0, time
        self.clearance.allow_overlaps_at(motion.q)
        for k in range(n):
            speeds[k] = heading[k] if fabs(heading[k]) > fabs(motion.v[k]) else motion.v[k]
        for k in range(travel < STILL, looks + 1):
            tau = farthest * k / looks if k else delay / 4
            copy(n, motion.q, self.q)
            axpy(n, tau, motion.v, self.q)
            self.clearance.place(self.q, speeds)
            self.clearance.survey(tau, BAND, 1 / alpha, MOST_PER_PAIR)
            self.add_rows(motion.v, envelope.units, alpha, max(tau, delay / 2))

    cdef void add_rows(self, const double* v, const double* units, double alpha, double tau) nogil:
        """For the contacts that were last listed."""
        cdef int i, j, n = self.n
        cdef double lever, retreat
        cdef double* row
        cdef Contact* contact
        for j in range(self.clearance.count):
            contact, row, lever = self.clearance.contacts + j, self.rows_ + self.count * n, 0
            self.clearance.fill_row(contact, row)
            for i in range(n):
                lever += row[i] * row[i] * units[i] * units[i]
            retreat = RETREAT * min(sqrt(lever), lever / (SHORT_LEVER * self.length))
            self.retreats[self.count] = min(retreat, max(contact.closing, 0) - alpha * contact.room)
            self.lower_[self.count] = (self.retreats[self.count] - inner(n, row, v)) / tau
            self.pairs[2 * self.count], self.pairs[2 * self.count + 1] = contact.part, contact.other
            self.count += lever > 1e-12

    cdef double stopping_time(self, const double* v, Envelope envelope) nogil:
        """If all joints slow down in proportion."""
        return max(largest_ratio(self.n, v, envelope.units) / self.hardest,
                   largest_load(self.n, envelope.model.M, v, envelope.spare) / self.effort_share)

    cdef double lack(self, const double* x, const double* lower) nogil:
        """The most by which `rows` x falls short of `lower_` or of `retreats`. `part` and `other` say where."""
        cdef int k
        cdef double lack, most = -INFINITY
        for k in range(self.count):
            lack = lower[k] - inner(self.n, self.rows_ + k * self.n, x)
            if lack > most:
                most, self.part, self.other = lack, <int>self.pairs[2 * k], <int>self.pairs[2 * k + 1]
        return most

    cdef void project(self, double* x, const double* lower, const double* least, const double* most) nogil:
        """Change x as little as `metric` can, so that it lacks nothing and lies between `least` and `most`.

        With metric = L D Lᵀ, the change is δ = L⁻ᵀ D^-½ y for the shortest y. The metric is used up.
        """
        cdef int k, i, n = self.n, m = n + self.count
        cdef double* F = self.metric
        cdef double* y = self.q + n
        cdef double* row
        if not factor(n, F, 0, F):
            return
        fill(n * n, 0, self.A)
        copy(self.count * n, self.rows_, self.A + n * n)
        for k in range(m):
            row = self.A + k * n
            if k < n:
                row[k], self.low[k], self.high[k], self.soft[k] = 1, least[k] - x[k], most[k] - x[k], FIRM
            else:
                self.low[k] = lower[k - n] - inner(n, row, x)
                self.high[k], self.soft[k] = INFINITY, YIELDING
            for i in range(n):
                row[i] -= inner(i, F + i * n, row)
            for i in range(n):
                row[i] *= sqrt(F[i * n + i])
        fill(n, 0, self.q)
        self.projection.find(self.q, m, self.A, self.low, self.high, self.soft, y)
        for i in range(n - 1, -1, -1):
            y[i] = y[i] * sqrt(F[i * n + i]) - inner(n - 1 - i, F + i * n + i + 1, y + i + 1)
        for i in range(n):
            x[i] = clip(x[i] + y[i], least[i], most[i])
