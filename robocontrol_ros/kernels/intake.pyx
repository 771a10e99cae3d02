"""The per-joint loops of reading a state, which would cost a NumPy call each."""

from libc.math cimport INFINITY, NAN, fabs, isnan

from robocontrol_ros.kernels.dense cimport wrap
from robocontrol_ros.kernels.storage cimport Storage

import numpy as np

cdef double LARGEST = 1e6  # rad, m, or either per second
# The rest is in radians. A sensor may be off by SLACK, and by so many times its usual noise.
cdef double SLACK = 0.02, NOISES = 6, FIRST_NOISE = 0.005
cdef double LONGEST_HOLD = 0.25  # s for which a sensor may repeat a reading of an arm that moves on
cdef double MEMORY = 0.1  # s, over which velocities are compared with positions
# They may differ by a speed, and by what a filter that lags so many seconds explains.
cdef double TOLERANCE = 0.05, LAG = 0.03
cdef double GRACE = 0.02  # s
cdef double SPIKE = 1, HARDEST = 50  # rad/s, and rad/s² more: a change of velocity that positions have to bear out
cdef double STEADY = 0.6, COUNTS = 2.5  # A cruising joint's step is this share of the one before, and so many counts.
cdef double RUBBING = 15  # rad/s²: about the hardest that friction stops a joint
cdef double STARTED = 0.015, MOVING = 0.2  # rad/s


cdef struct Joint:
    bint continuous, revolute
    double unit, fastest
    double reported_q, reported_v  # in the latest reading that was committed
    double turns, slip  # what is taken from a reported position: whole turns, and jumps
    double change, finest  # the latest step, and the least that there has been
    bint cruising
    double estimate  # of the velocity
    double noise
    double speed, unchanged  # as of the position's latest change, and the seconds since
    double mean_derived, mean_reported  # velocities, over MEMORY
    double wrong_for
    bint agreed


cdef class Joints(Storage):
    """`stage` collects the parts of a `reading`, and `commit` turns a whole one into `positions` and `velocities`."""

    cdef readonly object positions, velocities, reading
    cdef public bint live  # whether the positions have ever changed
    cdef readonly int wrapped  # the latest joint with limits whose angle has jumped by a whole turn, or -1
    cdef readonly bint large_step  # whether the latest step was more than an encoder's count or two
    cdef int n
    cdef int readings, changing  # so far; and in a row, with a new velocity for every joint
    cdef Joint* joints
    cdef double* q
    cdef double* v
    cdef double* staged_q
    cdef double* staged_v

    def __cinit__(self, continuous, prismatic, units, fastest):
        """`units` is each joint's travel that counts as one radian, and `fastest` a speed that it cannot reach."""
        cdef int i, n = len(continuous)
        self.n, self.wrapped = n, -1
        self.positions, self.velocities, self.reading = np.zeros(n), np.zeros(n), np.zeros(n)
        self.q, self.v = self.keep(self.positions, (n,)), self.keep(self.velocities, (n,))
        self.staged_q, self.staged_v = self.keep(self.reading, (n,)), self.reserve(n)
        self.joints = <Joint*>self.reserve(n * (sizeof(Joint) // sizeof(double) + 1))
        for i in range(n):
            self.joints[i].continuous, self.joints[i].revolute = continuous[i], not prismatic[i]
            self.joints[i].unit, self.joints[i].fastest = units[i], fastest[i]
            self.joints[i].noise, self.joints[i].finest = FIRST_NOISE * units[i], INFINITY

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

    def restart(self, bint shifted):
        """Commit the reading as the first of a new series. Unless it is `shifted`, it is taken at its word."""
        cdef int i
        cdef double change
        cdef Joint* joint
        for i in range(self.n):
            joint = self.joints + i
            if not shifted:
                joint.slip = joint.turns = 0
            if joint.continuous:
                change = self.staged_q[i] - joint.slip - self.q[i]
                joint.turns = change - wrap(change)
            self.q[i] = self.staged_q[i] - joint.slip - joint.turns
            self.v[i] = or_else(self.staged_v[i], 0)
            joint.reported_q, joint.reported_v = self.staged_q[i], self.staged_v[i]
            joint.estimate = joint.mean_derived = joint.mean_reported = self.v[i]
            joint.speed = joint.unchanged = joint.change = 0
            joint.cruising = False

    cdef inline double step(self, int i):
        """An angle goes on counting where the driver wraps it."""
        cdef double change = self.staged_q[i] - self.joints[i].reported_q
        return wrap(change) if self.joints[i].continuous or (self.joints[i].revolute and self.live) else change

    @property
    def reported(self):
        """The positions in the latest reading that was committed."""
        return np.array([self.joints[i].reported_q for i in range(self.n)])

    @property
    def velocities_changing(self):
        return self.changing >= 3

    @property
    def unread(self):
        """Which joints have never been reported anywhere but at zero."""
        return np.array([self.joints[i].finest == INFINITY and not self.joints[i].reported_q for i in range(self.n)])

    def moved(self):
        cdef int i
        for i in range(self.n):
            if self.staged_q[i] != self.joints[i].reported_q:
                return True
        return False

    def jumped(self, double dt):
        """Whether a joint is further from the reading before than it can go in `dt`."""
        cdef int i
        cdef double speed, reach
        cdef Joint* joint
        for i in range(self.n):
            joint = self.joints + i
            speed = max(joint.speed, fabs(self.v[i]), fabs(or_else(self.staged_v[i], 0)))
            reach = joint.fastest * dt + 2 * speed * (dt + min(joint.unchanged, LONGEST_HOLD))
            if fabs(self.step(i)) > reach + SLACK * joint.unit + NOISES * joint.noise:
                return True
        return False

    def repeated_speed(self):
        """If the reading is the one before to the last bit, the highest velocity that it reports. Otherwise -1."""
        cdef int i
        cdef double speed = 0, v
        for i in range(self.n):
            v = or_else(self.staged_v[i], 0)
            if self.staged_q[i] != self.joints[i].reported_q or v != or_else(self.joints[i].reported_v, 0):
                return -1.0
            speed = max(speed, fabs(v) / self.joints[i].unit)
        return speed

    def cruising(self):
        """Whether a joint that reports no velocity showed no sign of stopping. Friction slows a joint down first."""
        cdef int i
        for i in range(self.n):
            if self.joints[i].cruising and isnan(self.joints[i].reported_v):
                return True
        return False

    def shift(self, offsets):
        """From now on, take these from the readings. A joint whose offsets all but cancel has none."""
        cdef int i
        for i in range(self.n):
            self.joints[i].slip += offsets[i]
            if fabs(self.joints[i].slip) < 2 * SLACK * self.joints[i].unit:
                self.joints[i].slip = 0

    def commit(self, double dt, double smoothing, bint trusted):
        """`dt` is the time between the two readings. An estimated velocity is the position's derivative through a
        low-pass filter, in a form that no dt upsets. It stands in for one that is missing, or not `trusted`."""
        cdef int i
        cdef double change, reported, least
        cdef Joint* joint
        self.large_step = False
        self.readings, self.changing = min(self.readings + 1, 1000000), min(self.changing + 1, 3)
        for i in range(self.n):
            joint, change, reported = self.joints + i, self.step(i), self.staged_v[i]
            self.changing *= reported != joint.reported_v
            # Slowly, but for the first few readings.
            joint.noise += max(min(dt, 0.05), 1.0 / (self.readings + 1)) * (fabs(change - joint.change) - joint.noise)
            if fabs(self.staged_q[i] - joint.reported_q - change) > 1:
                joint.turns += self.staged_q[i] - joint.reported_q - change
                self.wrapped = self.wrapped if joint.continuous else i
            self.large_step = self.large_step or fabs(change) > COUNTS * joint.finest
            least = max(COUNTS * joint.finest, max(STARTED, RUBBING * dt) * joint.unit * dt)
            joint.cruising = change * joint.change > STEADY * joint.change * joint.change > 0 and fabs(change) > least
            joint.change, joint.finest = change, min(joint.finest, fabs(change) or INFINITY)
            joint.unchanged += dt
            if change and joint.unchanged:
                joint.speed, joint.unchanged, self.live = fabs(change) / joint.unchanged, 0, True
            if isnan(reported) and not isnan(joint.reported_v):  # The two readings may be of different origin.
                joint.estimate, reported = self.v[i], self.v[i]
            elif smoothing + dt > 0:
                joint.estimate += (change - joint.estimate * dt) / (smoothing + dt)
            joint.mean_derived += (change - joint.mean_derived * dt) / (MEMORY + dt)
            joint.mean_reported += dt / (MEMORY + dt) * (or_else(reported, joint.estimate) - joint.mean_reported)
            if isnan(reported) or not trusted or self.is_spike(i, change, dt):
                reported = joint.estimate
            self.v[i] = reported
            self.q[i] = self.staged_q[i] - joint.slip - joint.turns
            joint.reported_q, joint.reported_v = self.staged_q[i], self.staged_v[i]

    cdef bint is_spike(self, int i, double change, double dt):
        cdef double most = (SPIKE + HARDEST * dt) * self.joints[i].unit, reported = self.staged_v[i]
        cdef double before = self.v[i] if self.live else or_else(self.joints[i].reported_v, 0)
        return fabs(reported - before) > most and fabs(reported * dt - change) > most * dt

    def contradicted(self, double ratio, double dt):
        """A joint whose reported velocity has for a while not been within `ratio` of its position's derivative, or -1.

        One that has never yet agreed gets no such grace, since a wrong sign makes the arm run away.
        """
        cdef int i, found = -1
        cdef double derived, reported, slack, least, most
        cdef Joint* joint
        for i in range(self.n * self.live):
            joint = self.joints + i
            if isnan(joint.reported_v):
                continue
            derived, reported = joint.mean_derived / joint.unit, joint.mean_reported / joint.unit
            slack = min(fabs(joint.reported_v - joint.mean_reported), ratio * fabs(joint.estimate)) / joint.unit
            slack = TOLERANCE + LAG / MEMORY * slack
            least, most = min(derived / ratio, derived * ratio), max(derived / ratio, derived * ratio)
            if least - slack <= reported <= most + slack:
                joint.wrong_for = 0
            else:
                joint.wrong_for += dt
            if min(fabs(derived), fabs(reported)) > STARTED + 1.5 * joint.noise / joint.unit / MEMORY:
                joint.agreed = joint.agreed or derived * reported > 0
                found = found if joint.agreed else i
            found = i if joint.wrong_for > GRACE + dt else found
        return found

    def moving(self, int i):
        if not 0 <= i < self.n:
            raise ValueError(f'no joint {i}')
        return fabs(self.joints[i].mean_derived) > MOVING * self.joints[i].unit


cdef inline double or_else(double value, double fallback):
    return fallback if isnan(value) else value
