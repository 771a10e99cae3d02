"""Keeping time by the states' stamps, however they were made."""

from libc.math cimport INFINITY

# s: a longer step is a gap in the states or a jump of the clock, unless they are usually that far apart
cdef double GAP = 0.1
cdef double SLOWEST = 0.4  # s between states
cdef double WINDOW = 0.1  # s, over which states are counted
cdef double FIRST_WAIT = 60  # times the steps before it
cdef double BUNCHED = 0.25  # share of the mean period


cdef class Clock:
    """`advance` gives the time that has passed. `spacing` is the time between the two readings, which is another thing
    where a driver stamps states as they arrive, several at once."""

    cdef readonly object stamp  # ns
    cdef readonly double gap, spacing
    cdef readonly bint stamped  # False while the arrivals keep time
    cdef readonly bint bunched  # whether the latest state came hard on the heels of the one before
    cdef double period  # the latest step that was a usual one
    cdef double ahead  # what has been counted since the stamp
    cdef double mean, mean_before  # between states; 0 until that is known
    cdef double window  # so far, with `count` states in it
    cdef int count, bunched_for

    def __cinit__(self, stamp):
        self.stamp, self.gap, self.stamped = stamp, GAP, True
        self.period = self.spacing = 1e-3

    cpdef double step_to(self, stamp) except? -1:
        return (stamp - self.stamp) * 1e-9

    def span(self, double step, double waited):
        """The most time that can lie between the two readings, short of a gap."""
        cdef double usual = self.mean or self.period
        return max(min(step if step > 0 else INFINITY, waited + 2 * usual, self.gap), usual)

    def extrapolate(self):
        """One usual step, for a state whose stamp is not believed. The next good stamp makes up for it."""
        step = self.mean or self.period
        self.ahead += step
        return step

    def advance(self, stamp, double waited, bint moved):
        cdef double dt, spacing, usual, step = self.step_to(stamp)
        self.stamp = stamp
        if step == 0 and (stamp == 0 or moved):
            # The stamps are missing or coarser than the states.
            dt = spacing = waited if waited <= self.gap else self.period
            self.ahead, self.stamped = self.ahead + dt, False
        elif step == 0:
            self.spacing = 0.0
            return 0.0  # the same state again, as in lockstep
        elif 0 < step <= self.gap:
            dt = max(step - self.ahead, 0.0)
            spacing = self.period = step if self.stamped else dt
            self.ahead, self.stamped = 0.0, True
        else:
            dt = spacing = self.period
            self.ahead = 0.0
        self.count_in(spacing)
        if not self.bunched:
            usual = step if step > 0 else waited
            self.gap = 2.5 * usual if 2.5 * usual > GAP and usual < SLOWEST else GAP
        return dt

    cdef void count_in(self, double spacing):
        cdef double mean
        cdef bint first_bunch
        # The first bunch is known for one as soon as the wait after it is over.
        first_bunch = not self.mean and spacing * self.count > FIRST_WAIT * self.window > 0
        self.window, self.count = self.window + spacing, self.count + 1
        mean = self.window / self.count
        # A window ends at the first state of a bunch, and so holds whole ones. A hole can only lengthen its mean.
        if first_bunch or (self.window >= WINDOW and spacing >= 0.99 * mean):
            self.mean, self.mean_before = min(mean, self.mean_before or INFINITY), mean
            self.window, self.count, self.bunched_for = 0.0, 0, 2 if first_bunch else max(self.bunched_for - 1, 0)
        self.bunched = spacing < BUNCHED * self.mean
        if self.bunched:
            self.bunched_for = 2  # windows
        self.spacing = self.mean if self.bunched_for else spacing
