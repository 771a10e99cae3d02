"""Running measures of how an arm moves beside its reference. `control.watch` draws the conclusions."""

from libc.math cimport INFINITY, fabs

from robocontrol_ros.kernels.dense cimport inner
from robocontrol_ros.kernels.envelope cimport Envelope
from robocontrol_ros.kernels.reference cimport Reference
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np

# All is in radians and seconds.
cdef double SMOOTHING = 0.02  # of positions and velocities
cdef double SETTLED = 4 * SMOOTHING
cdef double STILL = 3.5e-3  # A joint is still while it stays within this, which is two steps of a coarse encoder.
cdef double OWED = 0.01  # It is stuck once its law has asked it to go this far,
cdef double PAUSE = 0.03  # and it has had no speed for longer than a reversal takes.
cdef double CALM = 0.006  # rad/s
# A stuck joint has come free if it gains a speed, and so many times its noise, at a share of a free joint's rate.
cdef double SURGE = 0.015, NOISES = 5, FREE_SHARE = 0.3

cdef double LEAST_SWING = 1e-3, LEAST_TORQUE_SWING = 0.25  # from peak to peak; the torque's is in effort limits
cdef double NOISE_SWING = 4, NOISE_STEPS = 3.5  # Noise makes swings of up to this many least ones, in a few steps.
cdef double LEAST_SPEED = 0.02  # of a joint's swing: below it the arm counts as at rest
cdef double LONGEST_TORQUE_SWING = 0.1
cdef double ROUND = 0.45  # mean over peak speed: 0.64 for a sine, and less for a joint that dwells between pushes
cdef double DYING = 0.5  # share of a run's first swings
cdef double SHORTEST_RUN = 0.1
cdef int SWINGS = 7
# Two swings are enough if both pass this multiple of the allowed speed, the first is this short, and the second faster.
cdef double VIOLENT = 1.1, LONGEST_VIOLENT = 0.25


cdef class Stillness(Storage):
    """For each joint: the seconds for which it has been `still` in one place, and `paused` with no speed; whether it is
    `stuck`; and the reference's `lead` over it when it stopped. `freed` is 1 for a stuck joint that has just leapt."""

    cdef readonly object still, paused, stuck, lead, freed
    cdef readonly bint any_stuck, any_freed
    cdef readonly bint arrived  # whether the law asks no joint to move
    cdef readonly double all_still  # s, before this state
    cdef readonly double calm  # s for which no joint has had a speed to speak of
    cdef readonly double over_cap  # the highest ratio of a joint's speed to what the envelope allows
    cdef readonly double over_limit  # and to what the speed limits alone would
    cdef readonly int fastest  # the joint that has the first
    cdef int n
    cdef double* still_
    cdef double* stuck_
    cdef double* lead_
    cdef double* freed_
    cdef double* position  # smoothed
    cdef double* anchor
    cdef double* owed
    cdef double* paused_
    cdef double* smoothed
    cdef double* noise

    def __cinit__(self, positions, velocities):
        cdef int n = len(positions)
        self.n, self.calm = n, INFINITY
        self.still, self.paused, self.stuck, self.lead, self.freed = np.zeros((5, n))
        self.still_, self.stuck_ = self.keep(self.still, (n,)), self.keep(self.stuck, (n,))
        self.lead_, self.freed_ = self.keep(self.lead, (n,)), self.keep(self.freed, (n,))
        self.anchor, self.smoothed = self.keep(np.array(positions), (n,)), self.keep(np.array(velocities), (n,))
        self.position = self.keep(np.array(positions), (n,))
        self.owed, self.paused_, self.noise = self.reserve(n), self.keep(self.paused, (n,)), self.reserve(n)

    def update(self, Envelope envelope not None, Reference reference not None, double damping, double dt):
        """`damping` is about the law's kv."""
        cdef int i
        cdef double unit, surge, slight, heading, least = INFINITY, speed = 0
        cdef double* q = envelope.model.q
        cdef double* v = envelope.model.v
        if envelope.model.n != self.n or reference.model.n != self.n:
            raise ValueError('the state is of another arm')
        self.any_stuck, self.any_freed, self.over_cap, self.over_limit = False, False, 0, 0
        self.arrived = True
        for i in range(self.n):
            unit, heading = envelope.units[i], reference.heading_[i]
            self.arrived = self.arrived and fabs(heading) <= CALM * unit
            surge = (v[i] - self.smoothed[i]) * (1 if heading > 0 else -1)
            slight = SURGE * unit + NOISES * self.noise[i]
            self.paused_[i] = self.paused_[i] + dt if fabs(v[i]) < slight else 0
            self.freed_[i] = self.stuck_[i] and surge > max(slight, FREE_SHARE * SMOOTHING * damping * fabs(heading))
            self.smoothed[i] += dt / (SMOOTHING + dt) * (v[i] - self.smoothed[i])
            self.position[i] += dt / (SMOOTHING + dt) * envelope.model.joint_error(i, q[i], self.position[i])
            self.any_freed, least = self.any_freed or self.freed_[i], min(least, self.still_[i])
            if self.freed_[i] or fabs(self.position[i] - self.anchor[i]) > STILL * unit:
                self.anchor[i], self.still_[i], self.owed[i] = self.position[i], 0, 0
                if not self.freed_[i]:
                    self.lead_[i] = reference.error_[i]
            else:
                if self.still_[i] < SETTLED <= self.still_[i] + dt:  # It may have stopped at the edge of its band.
                    self.anchor[i] = self.position[i]
                self.still_[i] += dt
                self.owed[i] = self.owed[i] + dt * heading if fabs(heading) > CALM * unit else 0
                if self.still_[i] > SETTLED:
                    self.noise[i] += dt / (0.2 + dt) * (fabs(surge) - self.noise[i])
            self.stuck_[i] = fabs(self.owed[i]) > OWED * unit and (self.stuck_[i] or self.paused_[i] > PAUSE)
            self.any_stuck, speed = self.any_stuck or self.stuck_[i], max(speed, fabs(self.smoothed[i]) / unit)
            self.over_limit = max(self.over_limit, fabs(self.smoothed[i]) / envelope.speed[i])
            if fabs(self.smoothed[i]) > self.over_cap * min(envelope.speed[i], envelope.ceiling[i]):
                self.over_cap, self.fastest = fabs(self.smoothed[i]) / min(envelope.speed[i], envelope.ceiling[i]), i
        self.all_still, self.calm = least, self.calm + dt if speed < CALM else 0


cdef struct Wave:
    double value, peak, direction  # the furthest that it has gone in this swing, and which way
    double start, took, since_peak  # where the swing began, the time from there to the peak, and the time since
    double top_speed
    double stirred  # the speed that the reference's own acceleration may have caused in this swing
    double speed_before, took_before
    int count  # of the swings in this run
    double first, half_period, lasted


cdef class Swings(Storage):
    """Counts the swings of each joint about its reference, and of its torque, which shows a buzz that is too quick to
    move it far. A lasting oscillation is a run of swings of like duration that do not die away."""

    cdef readonly double frequency  # Hz, of the latest that was found
    cdef int n
    cdef Wave* waves

    def __cinit__(self, int n):
        self.n = n
        self.waves = <Wave*>self.reserve(2 * n * (sizeof(Wave) // sizeof(double) + 1))

    def update(self, Envelope envelope not None, Reference reference not None, torque, efforts, bint driven,
               double longest, bint trip_early, double dt):
        """A joint that oscillates, or -1. A swing that takes over `longest` does not count. Nor does one that the
        reference's own acceleration may have caused, if that is `driven` by a goal that moves. If `trip_early`, two
        violent swings are enough."""
        cdef int i, n = self.n, found = -1
        cdef double* u = address(torque, n)
        cdef double* effort = address(efforts, n)
        cdef double stir = 0, speed, feedback, violent
        cdef Wave* wave
        if envelope.model.n != n or reference.model.n != n:
            raise ValueError('the state is of another arm')
        for i in range(n * driven):
            stir = max(stir, fabs(reference.a[i]) / envelope.units[i])
        for i in range(n):
            wave, speed = self.waves + i, reference.velocity_error_[i] / envelope.units[i]
            wave.top_speed, wave.stirred = max(wave.top_speed, fabs(speed)), wave.stirred + stir * dt
            violent = INFINITY
            if trip_early:
                violent = VIOLENT * min(envelope.speed[i], envelope.ceiling[i]) / envelope.units[i]
            if self.lasts(wave, wave.value + speed * dt, LEAST_SWING, longest, violent, dt):
                found = i
            feedback = u[i] - inner(n, envelope.model.M + i * n, reference.a)
            if self.lasts(self.waves + n + i, feedback / effort[i], LEAST_TORQUE_SWING, LONGEST_TORQUE_SWING, INFINITY,
                          dt):
                found = i
        return found

    cdef bint lasts(self, Wave* wave, double value, double least, double longest, double violent, double dt):
        cdef double size, took
        cdef bint counts
        wave.value, wave.since_peak = value, wave.since_peak + dt
        if (value - wave.peak) * wave.direction > 0:
            wave.peak, wave.took, wave.since_peak = value, wave.took + wave.since_peak, 0
        if wave.top_speed > wave.speed_before > violent and 0 < wave.took_before < min(longest, LONGEST_VIOLENT):
            self.frequency = 1 / (2 * wave.took_before)
            return True
        if fabs(value - wave.peak) < least:
            return False
        size, took = fabs(wave.peak - wave.start), wave.took
        counts = took <= longest and size >= ROUND * wave.top_speed * took and wave.top_speed >= 2 * wave.stirred
        counts = counts and not 0 < wave.top_speed < LEAST_SPEED
        counts = counts and (size > NOISE_SWING * least or took > NOISE_STEPS * dt)
        wave.speed_before, wave.took_before = wave.top_speed * (wave.top_speed >= 2 * wave.stirred), took
        wave.direction, wave.start, wave.peak = 1 if value > wave.peak else -1, wave.peak, value
        wave.took, wave.since_peak, wave.top_speed, wave.stirred = wave.since_peak, 0, 0, 0
        if not counts or size < DYING * wave.first or fabs(took - wave.half_period) > 0.4 * wave.half_period + dt:
            wave.count, wave.first, wave.half_period, wave.lasted = 0, 0, took, 0
        wave.count, wave.lasted = wave.count + counts, wave.lasted + took * counts
        if wave.count <= 2:
            wave.first = max(wave.first, size * counts)
        if wave.count < SWINGS or wave.lasted < SHORTEST_RUN:
            return False
        self.frequency = wave.count / (2 * wave.lasted)
        return True
