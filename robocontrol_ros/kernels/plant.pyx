"""One time step of an arm with damping, dry friction, joint stops and a plane that its tip may touch."""

from libc.math cimport ceil, exp, fabs, hypot, isfinite

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport add_transposed, axpy, clip, copy, fill, inner
from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np

cdef double LONGEST_STEP = 1e-3  # s
cdef double LONGEST_TURN = 0.03  # rad in a step, beyond which the explicit Coriolis terms gain energy
cdef double STRIBECK = 0.02  # rad/s: the speed at which most of the stiction has gone
cdef double TOP_SPEED = 1e3  # rad/s: a runaway joint stays finite
cdef double STIFFNESS = 5e4, RELAXATION = 0.01  # of a plane: N/m, and its damping over that in s


cdef class Plane(Storage):
    """Through the origin of `frame`, whose z is the normal. `force` is what it exerts on the tip, in the root's axes.

    It pushes with k (depth + τ d(depth)/dt), taken at the end of the step so that any tip is stable on it, and rubs by
    Coulomb's law.
    """

    cdef readonly object force
    cdef double* force_
    cdef sp.Pose frame
    cdef int n
    cdef double friction, depth
    cdef double impulse[3]  # in the frame's axes
    cdef double mobility[3]
    cdef double* J
    cdef double* response  # row k: the joints' velocity that a unit impulse along axis k causes

    def __cinit__(self, int n, frame, double friction):
        self.n, self.frame, self.friction, self.force = n, sp.load_pose(address(frame, 16)), friction, np.zeros(3)
        self.force_, self.J, self.response = self.keep(self.force, (3,)), self.reserve(6 * n), self.reserve(3 * n)

    cdef bint touches(self, Dynamics model) nogil:
        """Whether the tip touches. If so, the last step's impulse is applied as a first guess."""
        cdef int k, n = self.n
        cdef sp.Vec3 tip = model.tip().p
        self.depth = sp.apply_transposed(self.frame.R, sp.sub(self.frame.p, tip)).z
        if self.depth <= 0:
            fill(3, 0, self.impulse)
            return False
        model.frame_jacobian(n - 1, tip, self.frame.R, self.J)
        copy(3 * n, self.J, self.response)
        for k in range(3):
            model.respond(self.response + k * n)
            self.mobility[k] = inner(n, self.J + k * n, self.response + k * n)
        add_transposed(3, n, self.response, self.impulse, model.v)
        return True

    cdef double relax(self, double* v, double dt) nogil:
        """One pass over the impulse. Returns the most that it changed a speed of the tip by."""
        cdef int k, n = self.n
        cdef double damping = dt * STIFFNESS * (RELAXATION + dt)
        cdef double free = inner(n, self.J + 2 * n, v) - self.mobility[2] * self.impulse[2]
        cdef double normal = max(0, (dt * STIFFNESS * self.depth - damping * free) / (1 + damping * self.mobility[2]))
        cdef double worst = self.set_impulse(2, normal, v), mobility = self.mobility[0] + self.mobility[1] + 1e-300
        cdef double grip[2]
        for k in range(2):
            grip[k] = self.impulse[k] - inner(n, self.J + k * n, v) / mobility
        cdef double share = min(1, self.friction * normal / (hypot(grip[0], grip[1]) + 1e-300))
        for k in range(2):
            worst = max(worst, self.set_impulse(k, share * grip[k], v))
        return worst

    cdef double set_impulse(self, int k, double impulse, double* v) nogil:
        cdef double change = impulse - self.impulse[k]
        axpy(self.n, change, self.response + k * self.n, v)
        self.impulse[k] = impulse
        return fabs(change) * self.mobility[k]

    cdef void store_force(self, double dt) nogil:
        cdef sp.Vec3 force = sp.scale(1 / dt, sp.apply(self.frame.R, sp.load3(self.impulse)))
        self.force_[0], self.force_[1], self.force_[2] = force.x, force.y, force.z


cdef class Integrator(Storage):
    """Semi-implicit Euler on the model's own `positions` and `velocities`:

        (M + dt D) (v' - v) = dt (u + Jᵀ F - c - g - D v) + impulses,    q' = q + dt v'

    Damping is implicit, so a light wrist is stable however much it has. Friction, stops and the plane are impulses
    that are solved for, so a joint really sticks and really stops.
    """

    cdef Dynamics model
    cdef Plane plane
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

    def __cinit__(self, Dynamics model not None, damping, friction, double stiction, lower, upper, Plane plane):
        cdef int n = model.n
        if plane is not None and plane.n != n:
            raise ValueError('the plane is for another arm')
        self.model, self.stiction, self.plane = model, stiction, plane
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
        self.model.place_inertias()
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
        """Gauss-Seidel over the impulses, starting from the last step's."""
        cdef int i, _, n = self.model.n
        cdef double* q = self.model.q
        cdef double* v = self.model.v
        cdef double mobility, free, grip, wanted, worst, low, high
        cdef bint touching = self.plane is not None and self.plane.touches(self.model)
        fill(n, 0, self.known)
        for i in range(n):
            if self.impulse[i] != 0:
                axpy(n, self.impulse[i], self.response_to(i), v)
        for _ in range(500):
            worst = self.plane.relax(v, dt) if touching else 0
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
        if self.plane is not None:
            self.plane.store_force(dt)

    cdef double* response_to(self, int i) nogil:
        cdef int n = self.model.n
        cdef double* row = self.response + i * n
        if not self.known[i]:
            fill(n, 0, row)
            row[i] = self.known[i] = 1
            self.model.respond(row)
        return row
