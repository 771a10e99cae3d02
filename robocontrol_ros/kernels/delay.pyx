"""How many states it takes for a command to show in the arm's motion."""

from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.storage cimport Storage, address

cdef enum:
    LONGEST = 128  # states

cdef double LATEST = 0.06  # s. A match beyond this is more likely an arm that was held, and let go.
cdef double SMOOTHING = 0.008, SLOW = 0.05  # s: accelerations are compared in the band between these
cdef double MEMORY = 0.1  # s
# Another delay is believed if it leaves this share of what the present one does, and of the motion; and if that is at
# least this, in rad/s².
cdef double CONVINCING = 0.35, SLIGHT = 0.4


cdef class Delay(Storage):
    """`states` is the shift by which the accelerations that were commanded best match those that were measured.

    Friction, a push or a wrong mass leaves every shift a poor match, and then it stays as it is. A loop that is about
    to oscillate gives a clear one while the swings are still small.
    """

    cdef readonly int states
    cdef Dynamics model
    cdef int newest
    cdef double motion  # the mean square of what was measured
    cdef double misfits[LONGEST]  # and of what each shift leaves of that
    cdef double* units
    cdef double* velocities
    cdef double* filters  # for each joint: two stages and the slow part, of the measured and of the commanded
    cdef double* measured
    cdef double* commanded  # a ring of rows
    cdef bint started

    def __cinit__(self, Dynamics model not None, units):
        cdef int n = model.n
        self.model, self.units, self.velocities = model, self.keep(units, (n,)), self.reserve(n)
        self.filters, self.measured, self.commanded = self.reserve(6 * n), self.reserve(n), self.reserve(LONGEST * n)

    def forget(self):
        self.states = 0

    def update(self, acceleration, double dt):
        """Given what the latest command should do."""
        cdef int i, n = self.model.n
        cdef double* a = address(acceleration, n)
        cdef double change
        if dt <= 0:
            return
        for i in range(n):
            change, self.velocities[i] = self.started * (self.model.v[i] - self.velocities[i]), self.model.v[i]
            self.measured[i] = band_pass(self.filters + 6 * i, change / dt, dt) / self.units[i]
        self.compare(dt)
        self.newest, self.started = (self.newest + 1) % LONGEST, True
        for i in range(n):
            self.commanded[self.newest * n + i] = band_pass(self.filters + 6 * i + 3, a[i], dt) / self.units[i]

    cdef void compare(self, double dt):
        cdef int i, shift, best = 0, n = self.model.n
        cdef double margin, total = 0, gain = dt / (MEMORY + dt)
        cdef double* row
        for i in range(n):
            total += self.measured[i] * self.measured[i]
        self.motion += gain * (total - self.motion)
        for shift in range(LONGEST):
            row, total = self.commanded + (self.newest - shift + LONGEST) % LONGEST * n, 0
            for i in range(n):
                total += (self.measured[i] - row[i]) * (self.measured[i] - row[i])
            self.misfits[shift] += gain * (total - self.misfits[shift])
            # A steady swing also matches a period later, so the first good match is the one.
            margin = 1 if shift == best + 1 else CONVINCING
            if shift * dt <= LATEST and self.misfits[shift] < margin * self.misfits[best]:
                best = shift
        if self.misfits[best] + SLIGHT * SLIGHT < CONVINCING * min(self.misfits[self.states], self.motion):
            self.states = best


cdef double band_pass(double* stages, double value, double dt):
    stages[0] += dt / (SMOOTHING + dt) * (value - stages[0])
    stages[1] += dt / (SMOOTHING + dt) * (stages[0] - stages[1])
    stages[2] += dt / (SLOW + dt) * (stages[1] - stages[2])
    return stages[1] - stages[2]
