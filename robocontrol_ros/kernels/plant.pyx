"""One time step of an arm with damping, dry friction and joint stops."""

from libc.math cimport ceil, exp, fabs, isfinite

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport add_transposed, axpy, clip, fill
from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.storage cimport Storage, address

cdef double LONGEST_STEP = 1e-3  # s
cdef double LONGEST_TURN = 0.03  # rad in a step, beyond which the explicit Coriolis terms gain energy
cdef double STRIBECK = 0.02  # rad/s: the speed at which most of the stiction has gone
cdef double TOP_SPEED = 1e3  # rad/s: a runaway joint stays finite


cdef class Integrator(Storage):
    """Semi-implicit Euler on the model's own `positions` and `velocities`:

        (M + dt D) (v' - v) = dt (u + Jᵀ F - c - g - D v) + impulses,    q' = q + dt v'

    Damping is implicit, so a light wrist is stable however much it has. Friction and stops are impulses that are
    solved for, so a joint really sticks and really stops.
    """

    cdef Dynamics model
    cdef double stiction
    cdef double* breakaway  # the friction at the present speed
    cdef double* damping
    cdef double* friction
    cdef double* lower
    cdef double* upper
    cdef double* change
    cdef double* impulse
    cdef double* response  # row i: the velocity that a unit impulse on joint i causes
    cdef double* known  # whether that row has been computed in this step

    def __cinit__(self, Dynamics model not None, damping, friction, double stiction, lower, upper):
        cdef int n = model.n
        self.model, self.stiction = model, stiction
        self.damping, self.friction = self.keep(damping, (n,)), self.keep(friction, (n,))
        self.lower, self.upper = self.keep(lower, (n,)), self.keep(upper, (n,))
        self.change, self.impulse, self.known = self.reserve(n), self.reserve(n), self.reserve(n)
        self.response, self.breakaway = self.reserve(n * n), self.reserve(n)

    def advance(self, torque, wrench, double duration):
        """Apply `torque`, and `wrench` at the tip unless it is None. False if the mass matrix is singular."""
        cdef double* u = address(torque, self.model.n)
        cdef double* F = NULL if wrench is None else address(wrench, 6)
        cdef double steps = duration / LONGEST_STEP
        cdef int i, _, count
        for i in range(self.model.n):
            steps = max(steps, fabs(self.model.v[i]) * duration / LONGEST_TURN)
        count = <int>clip(ceil(steps - 1e-9), 1, 1e5) if isfinite(steps) else 1
        for _ in range(count):
            if not self.step(u, F, duration / count):
                return False
        return True

    cdef bint step(self, const double* u, const double* F, double dt) nogil:
        cdef int i, n = self.model.n
        cdef double* q = self.model.q
        cdef double* v = self.model.v
        self.model.place(q)
        self.model.weigh()
        self.model.newton_euler(v, NULL, True, self.change)
        for i in range(n):
            self.change[i] = u[i] - self.change[i] - self.damping[i] * v[i]
            self.breakaway[i] = self.friction[i] * (1 + self.stiction * exp(-(v[i] / STRIBECK) * (v[i] / STRIBECK)))
        if F:
            self.model.frame_jacobian(n - 1, self.model.tip().p, sp.identity(), self.model.J)
            add_transposed(6, n, self.model.J, F, self.change)
        if not self.model.articulate(self.damping, dt):
            return False
        self.model.respond(self.change)
        axpy(n, dt, self.change, v)
        self.constrain(dt)
        for i in range(n):
            v[i] = clip(v[i], -TOP_SPEED, TOP_SPEED)
            q[i] = clip(q[i] + dt * v[i], self.lower[i], self.upper[i])
        return True

    cdef void constrain(self, double dt) nogil:
        """Gauss-Seidel over the joints' impulses, starting from the last step's."""
        cdef int i, _, n = self.model.n
        cdef double* q = self.model.q
        cdef double* v = self.model.v
        cdef double mobility, free, grip, wanted, worst, low, high
        fill(n, 0, self.known)
        for i in range(n):
            if self.impulse[i] != 0:
                axpy(n, self.impulse[i], self.response_to(i), v)
        for _ in range(500):
            worst = 0
            for i in range(n):
                low, high = (self.lower[i] - q[i]) / dt, (self.upper[i] - q[i]) / dt
                if self.friction[i] == 0 and self.impulse[i] == 0 and low <= v[i] <= high:
                    continue
                mobility = self.response_to(i)[i]
                free = v[i] - mobility * self.impulse[i]
                grip = mobility * self.breakaway[i] * dt
                wanted = clip(free - clip(free, -grip, grip), low, high)
                worst = max(worst, fabs(wanted - v[i]))
                axpy(n, (wanted - v[i]) / mobility, self.response_to(i), v)
                self.impulse[i] = (wanted - free) / mobility
            if worst < 1e-12:
                break

    cdef double* response_to(self, int i) nogil:
        cdef int n = self.model.n
        cdef double* row = self.response + i * n
        if not self.known[i]:
            fill(n, 0, row)
            row[i] = self.known[i] = 1
            self.model.respond(row)
        return row
