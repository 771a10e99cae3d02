"""Hermite splines through joint positions or through poses."""

from libc.math cimport NAN, isnan

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport copy, fill, wrap
from robocontrol_ros.kernels.spatial cimport Pose
from robocontrol_ros.kernels.storage cimport address

import numpy as np


cdef class Space(Storage):
    """Joint positions, of which `turns` marks those that go the short way round; or 4x4 poses, if it is None."""

    def __cinit__(self, turns):
        self.poses = turns is None
        self.size = 16 if self.poses else len(turns)
        self.width = 6 if self.poses else self.size
        if not self.poses:
            self.turns = self.keep(turns, (self.size,))

    def difference(self, a, b):
        """a - b. For poses, the translation and then the rotation vector."""
        step = np.empty(self.width)
        self.subtract(address(a, self.size), address(b, self.size), address(step, self.width))
        return step

    def add(self, start, step):
        value = self.blank()
        self.move(address(start, self.size), address(step, self.width), address(value, self.size))
        return value

    cdef object blank(self):
        return np.empty((4, 4)) if self.poses else np.empty(self.size)

    cdef void subtract(self, const double* a, const double* b, double* out) nogil:
        cdef int i
        if self.poses:
            sp.store_task(sp.pose_error(sp.load_pose(a), sp.load_pose(b)), sp.identity(), out, 1)
            return
        for i in range(self.size):
            out[i] = wrap(a[i] - b[i]) if self.turns[i] else a[i] - b[i]

    cdef void move(self, const double* start, const double* step, double* out) nogil:
        cdef int i
        cdef Pose X
        if self.poses:
            X = sp.load_pose(start)
            X = sp.pose_of(sp.multiply(sp.rotation(sp.load3(step + 3)), X.R), sp.add(X.p, sp.load3(step)))
            sp.store_pose(X, out)
            return
        for i in range(self.size):
            out[i] = start[i] + step[i]


cdef class Spline(Storage):
    """One time, value, velocity and acceleration for each knot. A rate that is NaN, or a table that is None, is open.

    An open velocity is chosen so as not to overshoot. A segment is quintic if both its ends have an acceleration, and
    cubic otherwise. `start`, a time, a value and a velocity, is where it comes from before the first knot. After the
    last it rests, unless it `coasts` on at that knot's velocity and acceleration. Nothing is fitted until it is needed.
    """

    def __cinit__(self, Space space not None, times, values, velocities=None, accelerations=None, start=None,
                  bint coasts=False):
        self.space, self.knots, self.coasts = space, len(times), coasts
        if self.knots < 1:
            raise ValueError('a spline needs a knot')
        cdef tuple value = space.blank().shape, rates = (self.knots, space.width)
        self.times, self.values = self.keep(times, (self.knots,)), self.keep(values, (self.knots,) + value)
        self.velocities = NULL if velocities is None else self.keep(velocities, rates)
        self.accelerations = NULL if accelerations is None else self.keep(accelerations, rates)
        self.scratch = self.reserve(6 * space.width)
        if start is None:
            self.start_time, self.start = self.times[0], self.values
            self.start_velocity = self.scratch + 5 * space.width
        else:
            self.start_time, self.start = start[0], self.keep(start[1], value)
            self.start_velocity = self.keep(start[2], (space.width,))

    def sample(self, double time):
        """The value, the velocity and the acceleration."""
        cdef int width = self.space.width
        value, velocity, acceleration = self.space.blank(), np.empty(width), np.empty(width)
        self.evaluate(time, address(value, self.space.size), address(velocity, width), address(acceleration, width))
        return value, velocity, acceleration

    def sample_ahead(self, double time, double step, offsets, values, velocities):
        """Fill a row of `values` and of `velocities` for each row of `offsets`, by which its value is moved.

        After the last knot it goes on at any velocity that is stated there, as another spline is likely to follow.
        """
        cdef int i, k, count = len(offsets), size = self.space.size, width = self.space.width
        cdef double* offset = address(offsets, count * width)
        cdef double* value = address(values, count * size)
        cdef double* velocity = address(velocities, count * width)
        scratch = np.empty(width)
        cdef double* moved = address(scratch, width)
        cdef double late, stated
        for k in range(count):
            self.evaluate(time + k * step, value + k * size, velocity + k * width, moved)
            copy(width, offset + k * width, moved)
            late = time + k * step - self.delay - self.times[self.knots - 1]
            for i in range(width if late >= 0 and not self.coasts else 0):
                stated = entry(self.velocities, (self.knots - 1) * width + i)
                velocity[k * width + i] = 0 if isnan(stated) else stated
                moved[i] += late * velocity[k * width + i]
            self.space.move(value + k * size, moved, value + k * size)

    cdef void evaluate(self, double time, double* value, double* velocity, double* acceleration) nogil:
        cdef int i, middle, before = -1, after = self.knots - 1, width = self.space.width
        cdef double* step = self.scratch
        cdef double* v0 = self.scratch + width
        cdef double* v1 = self.scratch + 2 * width
        cdef double h, s, d, a0, a1, c1, c2, c3, c4, c5
        time = max(time - self.delay, min(self.start_time, self.times[0]))
        if not time < self.times[after]:
            self.beyond(time - self.times[after], value, velocity, acceleration)
            return
        while after - before > 1:
            middle = (before + after) // 2
            before, after = (middle, after) if self.times[middle] <= time else (before, middle)
        h = self.times[after] - self.time_of(before)
        s = (time - self.time_of(before)) / h
        self.slope(before, v0)
        self.slope(after, v1)
        self.space.subtract(self.value_of(after), self.value_of(before), step)
        for i in range(width):  # c1 s + c2 s² + ... + c5 s⁵
            a1 = h * h * entry(self.accelerations, after * width + i)
            a0 = h * h * entry(self.accelerations, before * width + i) if before >= 0 else 0
            c1, d = h * v0[i], step[i]
            if isnan(a0 + a1):
                c2, c3, c4, c5 = 3 * d - 2 * c1 - h * v1[i], c1 + h * v1[i] - 2 * d, 0, 0
            else:
                c2 = a0 / 2
                c3 = 10 * d - 6 * c1 - 4 * h * v1[i] - 1.5 * a0 + 0.5 * a1
                c4 = -15 * d + 8 * c1 + 7 * h * v1[i] + 1.5 * a0 - a1
                c5 = 6 * d - 3 * c1 - 3 * h * v1[i] - 0.5 * a0 + 0.5 * a1
            step[i] = s * (c1 + s * (c2 + s * (c3 + s * (c4 + s * c5))))
            velocity[i] = (c1 + s * (2 * c2 + s * (3 * c3 + s * (4 * c4 + s * 5 * c5)))) / h
            acceleration[i] = (2 * c2 + s * (6 * c3 + s * (12 * c4 + s * 20 * c5))) / (h * h)
        self.space.move(self.value_of(before), step, value)

    cdef void beyond(self, double elapsed, double* value, double* velocity, double* acceleration) nogil:
        cdef int i, last = self.knots - 1, width = self.space.width
        cdef double v, a
        if not self.coasts:
            copy(self.space.size, self.value_of(last), value)
            fill(width, 0, velocity)
            fill(width, 0, acceleration)
            return
        for i in range(width):
            v, a = entry(self.velocities, last * width + i), entry(self.accelerations, last * width + i)
            v, a = 0 if isnan(v) else v, 0 if isnan(a) else a
            self.scratch[i], velocity[i], acceleration[i] = elapsed * (v + elapsed * a / 2), v + elapsed * a, a
        self.space.move(self.value_of(last), self.scratch, value)

    cdef void slope(self, int knot, double* out) nogil:
        """A knot's velocity. An open one is Fritsch and Butland's mean of the slopes on each side, or 0 at a turn."""
        cdef int i, width = self.space.width
        cdef double* left = self.scratch + 3 * width
        cdef double* right = self.scratch + 4 * width
        cdef bint first = knot < 0 or self.time_of(knot) <= self.time_of(knot - 1)
        cdef bint inner = not first and knot < self.knots - 1
        cdef double h0 = 0, h1 = 0
        if inner:
            h0, h1 = self.times[knot] - self.time_of(knot - 1), self.times[knot + 1] - self.times[knot]
            self.space.subtract(self.value_of(knot), self.value_of(knot - 1), left)
            self.space.subtract(self.value_of(knot + 1), self.value_of(knot), right)
        for i in range(width):
            out[i] = entry(self.velocities, knot * width + i) if knot >= 0 else NAN
            if not isnan(out[i]):
                continue
            if first:
                out[i] = self.start_velocity[i]
            elif inner and left[i] * right[i] > 0:
                out[i] = 3 * (h0 + h1) / ((2 * h1 + h0) * h0 / left[i] + (h1 + 2 * h0) * h1 / right[i])
            else:
                out[i] = 0

    cdef double time_of(self, int knot) nogil:
        return self.times[knot] if knot >= 0 else self.start_time

    cdef double* value_of(self, int knot) nogil:
        return self.values + knot * self.space.size if knot >= 0 else self.start


cdef inline double entry(const double* table, int index) nogil:
    return table[index] if table else NAN
