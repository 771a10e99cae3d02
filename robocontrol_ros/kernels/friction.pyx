"""Joint friction, D v + f sign(v)."""

from libc.math cimport M_PI, copysign, fabs, sin

from robocontrol_ros.kernels.dense cimport clip, copy
from robocontrol_ros.kernels.envelope cimport Envelope
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np

# Dry friction's compensation is on above one wanted speed (rad/s), off below another, and lingers between them. The
# speed is smoothed over QUIET_TIME, so that noise cannot shake a resting joint. It fades within FADE of a reversal.
cdef double ON_ABOVE = 2.5e-3, OFF_BELOW = 1e-3, LINGER = 0.5, QUIET_TIME = 0.02, FADE = 1e-3
# Neither speed is less than what half an encoder step asks for, as no reading need be nearer to the goal.
cdef double COARSEST = 0.01  # rad
# In contact. A joint that has gone against its law for DWELL seconds has this share of its friction compensated.
cdef double BACKDRIVEN = 0.65, DWELL = 0.06
# One that stands is dithered at this frequency, from and until these seconds after the arm has settled, and as long
# again in each period. It has not settled while a joint moves this far, or its load changes by this share of friction.
cdef double DITHER = 5, DITHER_FROM = 0.1, DITHER_UNTIL = 1.3, DITHER_PERIOD = 5, MOVED = 3.5e-3, CHANGED = 0.15
cdef double CATCHING_UP = 1.3  # Damping is compensated at up to this times the speed, or it would leave a joint behind.
cdef double STANDING = 4e-3  # rad/s
cdef double EASED = 0.3  # Afterwards its compensation is less by this share, or noise would ratchet the force up.


cdef struct Touch:
    double speed  # measured, and smoothed
    double against, stood  # s for which it has gone against its law, and stood
    double position, load  # when the dither began


cdef class Friction(Storage):
    """`dry` is the dry part of the latest answer, and `resting` is 1 for each joint that friction is left to hold."""

    cdef readonly object dry, resting
    cdef int n
    cdef double* damping
    cdef double* coulomb
    cdef double* dry_
    cdef double* resting_
    cdef double* before  # each joint's position
    cdef double* resolution  # the least that it has been seen to change by, which is its encoder's step
    cdef double* smoothed
    cdef double* sliding  # how much longer it is on
    cdef Touch* touches
    cdef double* pressing
    cdef bint in_contact
    cdef double phase, settled  # in turns, and s

    def __cinit__(self, damping, friction):
        cdef int n = len(damping)
        self.n, self.dry = n, np.zeros(n)
        self.damping, self.coulomb = self.reserve(n), self.reserve(n)
        self.dry_, self.smoothed, self.sliding = self.keep(self.dry, (n,)), self.reserve(n), self.reserve(n)
        self.resting = np.zeros(n)
        self.resting_, self.before, self.resolution = self.keep(self.resting, (n,)), self.reserve(n), self.reserve(n)
        self.touches, self.pressing = <Touch*>self.reserve(n * sizeof(Touch) // sizeof(double)), self.reserve(n)
        self.load(damping, friction)

    def load(self, damping, friction):
        copy(self.n, address(damping, self.n), self.damping)
        copy(self.n, address(friction, self.n), self.coulomb)

    def press(self, torque):
        """Say with which torque the law leans on the world, or None if it is not meant to touch anything."""
        self.in_contact = torque is not None
        if self.in_contact:
            copy(self.n, address(torque, self.n), self.pressing)

    def compensation(self, Envelope envelope not None, velocity, planned, rates, double dt):
        """At a wanted velocity, as far as the envelope allows it. That is `planned` + `rates` times the error."""
        cdef int i
        cdef double v, speed, step, deadband, allowed
        cdef double* rate = address(rates, self.n)
        cdef double* wanted = address(velocity, envelope.model.n)
        cdef double* plan = address(planned, self.n)
        torque = np.empty(self.n)
        cdef double* out = address(torque, envelope.model.n)
        self.phase = (self.phase + DITHER * dt) % 1
        self.settled = (self.settled + dt) % DITHER_PERIOD
        for i in range(self.n):
            v = clip(wanted[i], envelope.slowest[i], envelope.fastest[i])
            speed = v / envelope.units[i]
            self.smoothed[i] += dt / (QUIET_TIME + dt) * (speed - self.smoothed[i])
            step, self.before[i] = fabs(envelope.model.q[i] - self.before[i]) / envelope.units[i], envelope.model.q[i]
            if 1e-12 < step < (self.resolution[i] or COARSEST):
                self.resolution[i] = step
            deadband = 0.5 * self.resolution[i] * rate[i]
            if fabs(self.smoothed[i]) > max(ON_ABOVE, 1.1 * deadband):
                self.sliding[i] = LINGER
            elif fabs(self.smoothed[i]) > max(OFF_BELOW, deadband):
                self.sliding[i] = max(0, self.sliding[i] - dt)
            else:
                self.sliding[i] = 0
            self.dry_[i] = self.coulomb[i] * clip(speed / FADE + copysign(1, self.smoothed[i]), -1, 1)
            self.dry_[i] *= self.sliding[i] > 0
            self.resting_[i] = self.coulomb[i] > 0 and self.sliding[i] == 0
            if self.in_contact:
                # Damping at a speed that only the error asks for would be a second spring.
                allowed = clip(plan[i], envelope.slowest[i], envelope.fastest[i])
                v = clip(CATCHING_UP * envelope.model.v[i], min(v, allowed), max(v, allowed))
                if self.coulomb[i] > 0 and dt < QUIET_TIME:
                    self.dry_[i] = self.coulomb[i] * self.in_touch(envelope, i, self.dry_[i], plan[i], dt)
            out[i] = self.damping[i] * v + self.dry_[i]
        return torque

    cdef double in_touch(self, Envelope envelope, int i, double dry, double planned, double dt):
        """The share of a joint's friction to compensate, given the `dry` torque for the wanted velocity.

        A joint that stands holds any load within its friction of the torque, so the force on the world is whatever the
        impact left. Compensation that swings both ways lets the joint slip whichever way the force is wrong.
        """
        cdef Touch* touch = self.touches + i
        cdef double q = envelope.model.q[i] / envelope.units[i], load = self.pressing[i] / self.coulomb[i]
        cdef double share = dry / self.coulomb[i], standing, depth
        touch.speed += dt / (QUIET_TIME + dt) * (envelope.model.v[i] / envelope.units[i] - touch.speed)
        cdef double moving = clip(fabs(touch.speed) / STANDING - 1, 0, 1), way = copysign(1, touch.speed)
        touch.against = clip(touch.against + (dt if moving and share * way <= 0 else -dt), 0, 2 * DWELL)
        if fabs(planned) < STANDING * envelope.units[i]:  # There is no reversal to wait out.
            touch.against = 2 * DWELL * (moving > 0 and share * way <= 0)
        touch.stood = clip(touch.stood + (-dt if moving else dt), 0, 2 * DWELL)
        if fabs(q - touch.position) > MOVED or fabs(load - touch.load) > CHANGED:
            touch.position, touch.load, self.settled = q, load, 0
        share += moving * max(0, touch.against / DWELL - 1) * (BACKDRIVEN * way - share)
        standing = max(0, touch.stood / DWELL - 1)
        share *= 1 - standing * EASED * min(1, fabs(load))
        depth = clip(min(self.settled / DITHER_FROM - 1, 3 * (1 - self.settled / DITHER_UNTIL)), 0, 1)
        depth *= standing * min(1, fabs(load) / CHANGED)
        return share + depth * (copysign(1, load) * clip(2 * sin(2 * M_PI * self.phase), -1, 1) - share)

    def absorbed(self, Envelope envelope not None, driving):
        """What it may absorb of a torque that includes gravity, at the measured velocity."""
        cdef int i
        cdef double* u = address(driving, envelope.model.n)
        torque = np.empty(self.n)
        cdef double* out = address(torque, envelope.model.n)
        for i in range(self.n):
            out[i] = self.damping[i] * envelope.model.v[i]
            self.dry_[i] = clip(u[i] - envelope.model.G[i] - out[i], -self.coulomb[i], self.coulomb[i])
            out[i] += self.dry_[i]
            self.resting_[i] = 0
        return torque
