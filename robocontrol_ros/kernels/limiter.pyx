"""The safety stage's arithmetic: joint friction, braking ahead of limits, and effort limits."""

from libc.math cimport copysign, fabs, isfinite

from robocontrol_ros.kernels.dense cimport add_transposed, axpy, clip, copy, inner
from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.envelope cimport Envelope
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np

# Dry friction's compensation is on above one wanted speed (rad/s), off below another, and lingers between them. The
# speed is smoothed over QUIET_TIME, so that noise cannot shake a resting joint. It fades within FADE of a reversal.
cdef double ON_ABOVE = 2.5e-3, OFF_BELOW = 1e-3, LINGER = 0.5, QUIET_TIME = 0.02, FADE = 1e-3
cdef double CONTACT_LEEWAY = 3
cdef double FALLBACK_DAMPING = 20  # 1/s


cdef class Limiter(Storage):
    cdef public bint compensate_friction, compensate_gravity, scale_effort
    cdef readonly long saturated, braked, faults  # ticks on which each has happened
    cdef readonly object disturbance, dry_friction
    cdef Dynamics model
    cdef Envelope envelope
    cdef double* damping
    cdef double* friction
    cdef double* d
    cdef double* dry
    cdef double* smoothed
    cdef double* sliding  # how much longer it is on
    cdef double* passive
    cdef double* motion  # the part of the torque that accelerates the bodies
    cdef double* a
    cdef double* correction
    cdef double* base
    cdef double* needed
    cdef double* low
    cdef double* high

    def __cinit__(self, Envelope envelope not None, damping, friction):
        cdef int n = envelope.model.n
        self.envelope, self.model = envelope, envelope.model
        self.damping, self.friction = self.keep(damping, (n,)), self.keep(friction, (n,))
        self.disturbance, self.dry_friction = np.zeros(n), np.zeros(n)
        self.d, self.dry = self.keep(self.disturbance, (n,)), self.keep(self.dry_friction, (n,))
        self.smoothed, self.sliding, self.passive = self.reserve(n), self.reserve(n), self.reserve(n)
        self.a, self.correction, self.base = self.reserve(n), self.reserve(n), self.reserve(n)
        self.motion = self.reserve(n)
        self.needed, self.low, self.high = self.reserve(n), self.reserve(n), self.reserve(n)

    def enforce(self, torque, wanted_velocity, exerted, double dt):
        """The command for a law's torque. `wanted_velocity` and `exerted` may be None."""
        cdef int i, n = self.model.n
        command = np.empty(n)
        cdef double* u = address(command, n)
        cdef double* wanted = NULL if wanted_velocity is None else address(wanted_velocity, n)
        cdef double* contact = NULL if exerted is None else address(exerted, n)
        copy(n, address(torque, n), u)
        if not (moderate(n, u) and (wanted == NULL or moderate(n, wanted))):
            self.faults += 1
            wanted = contact = NULL
            for i in range(n):
                u[i] = self.model.G[i] - FALLBACK_DAMPING * inner(n, self.model.M + i * n, self.model.v)
        for i in range(n):
            u[i] -= self.d[i]
        if wanted and self.compensate_friction:
            self.add_friction(wanted, dt, u)
        else:
            self.expect_friction(u)
        for i in range(n):
            self.motion[i] = u[i] + self.d[i] - self.model.G[i] - self.model.C[i] - self.passive[i]
            self.motion[i] -= contact[i] if contact else 0
        self.brake(contact, u)
        self.saturate(u)
        for i in range(n):
            if not self.compensate_gravity:
                u[i] -= self.model.G[i]
            u[i] = clip(u[i], -self.envelope.effort[i], self.envelope.effort[i]) if isfinite(u[i]) else 0
        return command

    cdef void add_friction(self, const double* wanted, double dt, double* u) nogil:
        """D v + f sign(v) at the wanted velocity. At the measured one, too large a D or f would be unstable."""
        cdef int i
        cdef double v, speed
        for i in range(self.model.n):
            v = clip(wanted[i], self.envelope.slowest[i], self.envelope.fastest[i])
            speed = v / self.envelope.units[i]
            self.smoothed[i] += dt / (QUIET_TIME + dt) * (speed - self.smoothed[i])
            if fabs(self.smoothed[i]) > ON_ABOVE:
                self.sliding[i] = LINGER
            else:
                self.sliding[i] = max(0, self.sliding[i] - dt) if fabs(self.smoothed[i]) > OFF_BELOW else 0
            self.dry[i] = self.friction[i] * clip(speed / FADE + copysign(1, self.smoothed[i]), -1, 1)
            self.dry[i] *= self.sliding[i] > 0
            self.passive[i] = self.damping[i] * v + self.dry[i]
            u[i] += self.passive[i]

    cdef void expect_friction(self, const double* u) nogil:
        """The part of the torque that friction may absorb, and that braking must not mistake for acceleration."""
        cdef int i
        cdef double driving
        for i in range(self.model.n):
            self.passive[i] = self.damping[i] * self.model.v[i]
            driving = u[i] + self.d[i] - self.model.G[i] - self.passive[i]
            self.dry[i] = clip(driving, -self.friction[i], self.friction[i])
            self.passive[i] += self.dry[i]

    cdef void brake(self, const double* contact, double* u) nogil:
        """Clip each joint's acceleration so that it keeps to its allowed speeds, and leave the others' as they are.

        It leaves in `a` the least acceleration that would do so.
        """
        cdef int i, n = self.model.n
        cdef bint active = False
        copy(n, self.motion, self.a)
        self.model.respond(self.a)
        for i in range(n):
            self.low[i] = self.envelope.response * (self.envelope.slowest[i] - self.model.v[i])
            self.high[i] = self.envelope.response * (self.envelope.fastest[i] - self.model.v[i])
            self.correction[i] = clip(self.a[i], self.low[i], self.high[i]) - self.a[i]
            self.a[i] = clip(0, self.low[i], self.high[i])
            active = active or self.correction[i] != 0
        if active:
            add_transposed(n, n, self.model.M, self.correction, self.motion)
            add_transposed(n, n, self.model.M, self.correction, u)
        if contact:
            active = self.ease_contact(contact, u) or active
        self.braked += active
        self.keep_headroom(u)

    cdef bint ease_contact(self, const double* contact, double* u) nogil:
        """A wrench accelerates the arm only if nothing is there to meet it, so it gets a looser bound of its own."""
        cdef int i, n = self.model.n
        cdef double share = 1
        cdef double* unmet = self.correction
        copy(n, contact, unmet)
        self.model.respond(unmet)
        for i in range(n):
            if unmet[i] != 0:
                share = clip(CONTACT_LEEWAY * (self.high[i] if unmet[i] > 0 else self.low[i]) / unmet[i], 0, share)
        axpy(n, share - 1, contact, u)
        return share < 1

    cdef void keep_headroom(self, double* u) nogil:
        cdef int i
        cdef double share = 1
        for i in range(self.model.n):
            if share * fabs(self.motion[i]) > self.envelope.headroom[i]:
                share = self.envelope.headroom[i] / fabs(self.motion[i])
        if share < 1:
            axpy(self.model.n, share - 1, self.motion, u)

    cdef void saturate(self, double* u) nogil:
        """Spend the effort on gravity first, then on that least acceleration, then on the rest, each as a whole."""
        cdef int i, n = self.model.n
        cdef bint within = True
        cdef double limit, g
        for i in range(n):
            limit, g = self.envelope.effort[i], self.model.G[i]
            self.low[i], self.high[i] = -limit, limit
            if not self.compensate_gravity:  # Both the command u - g and the motor's total u have to fit.
                self.low[i], self.high[i] = min(g, max(-limit, g - limit)), max(g, min(limit, g + limit))
            within = within and self.low[i] <= u[i] <= self.high[i]
        if within:
            return
        self.saturated += 1
        if self.scale_effort:
            for i in range(n):
                self.base[i] = self.model.G[i] - self.d[i]
                self.needed[i] = self.model.C[i] + self.dry[i] + inner(n, self.model.M + i * n, self.a)
                u[i] -= self.base[i] + self.needed[i]
            self.advance(self.needed)
            self.advance(u)
            copy(n, self.base, u)
        for i in range(n):
            u[i] = clip(u[i], self.low[i], self.high[i])

    cdef void advance(self, const double* step) nogil:
        """base += s step, with the largest s up to 1 that fits. A joint that gravity alone overloads has no say."""
        cdef int i
        cdef double s = 1
        for i in range(self.model.n):
            if step[i] != 0 and self.low[i] <= self.model.G[i] - self.d[i] <= self.high[i]:
                s = clip(((self.high[i] if step[i] > 0 else self.low[i]) - self.base[i]) / step[i], 0, s)
        for i in range(self.model.n):
            self.base[i] += s * step[i]


cdef inline bint moderate(int n, const double* x) nogil:
    """Finite, and far enough from overflow to compute with."""
    return inner(n, x, x) < 1e100
