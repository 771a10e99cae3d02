"""Kinematics and dynamics of a serial chain.

Every quantity is in the root's axes, so the recursions are plain sums. They are taken about the first joint's origin,
which keeps a light wrist's inertia accurate when the arm stands far from the root.
"""

from libc.math cimport cos, sin

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport copy, fill, wrap
from robocontrol_ros.kernels.spatial cimport cross_force, cross_motion, minus, momentum, plus, power, times
from robocontrol_ros.kernels.storage cimport address

import numpy as np


cdef class Dynamics(Storage):
    """A workspace for one thread. `update` fills the public arrays."""

    def __cinit__(self, chain, *_):
        cdef int i, n = len(chain.masses)
        if n < 1:
            raise ValueError('a chain needs a joint')
        self.n = n
        self.bodies = <Body*>self.reserve(n * (sizeof(Body) // sizeof(double)))
        cdef double* placements = self.keep(chain.placements, (n, 4, 4))
        for i in range(n):
            self.bodies[i].placement = sp.load_pose(placements + 16 * i)
            self.bodies[i].prismatic = chain.prismatic[i]
            self.bodies[i].continuous = chain.continuous[i]
        self.load_inertias(chain)
        self.base = self.bodies[0].placement.p
        self.bodies[0].placement.p = sp.vec(0, 0, 0)
        self.tip_offset = sp.load_pose(self.keep(chain.tip, (4, 4)))
        self.g = sp.load3(self.keep(chain.gravity, (3,)))

        self.positions, self.velocities, self.gravity, self.coriolis, self.bias = [np.zeros(n) for _ in range(5)]
        self.mass, self.jacobian, self.pose, self.drift = np.zeros((n, n)), np.zeros((6, n)), np.eye(4), np.zeros(6)
        self.q, self.v = self.keep(self.positions, (n,)), self.keep(self.velocities, (n,))
        self.G, self.C = self.keep(self.gravity, (n,)), self.keep(self.coriolis, (n,))
        self.H = self.keep(self.bias, (n,))
        self.M, self.J = self.keep(self.mass, (n, n)), self.keep(self.jacobian, (6, n))
        self.T, self.D = self.keep(self.pose, (4, 4)), self.keep(self.drift, (6,))

    def load_inertias(self, chain):
        cdef double* centres = address(chain.centres, 3 * self.n)
        cdef double* inertias = address(chain.inertias, 9 * self.n)
        cdef int i
        for i in range(self.n):
            self.bodies[i].mass, self.bodies[i].armature = chain.masses[i], chain.joints[i].armature
            self.bodies[i].centre = sp.load3(centres + 3 * i)
            self.bodies[i].central = sp.columns(sp.load3(inertias + 9 * i), sp.load3(inertias + 9 * i + 3),
                                                sp.load3(inertias + 9 * i + 6))

    cdef void place(self, const double* q) nogil:
        """Each body's pose and joint axis."""
        cdef int i
        cdef double c, s
        cdef Body* body
        cdef Pose X
        for i in range(self.n):
            body = self.bodies + i
            X = sp.compose(self.bodies[i - 1].pose, body.placement) if i else body.placement
            if body.prismatic:
                X.p = sp.add(X.p, sp.scale(q[i], X.R.z))
                body.S = sp.pair(sp.vec(0, 0, 0), X.R.z)
            else:
                c, s = cos(q[i]), sin(q[i])
                X.R = sp.columns(sp.add(sp.scale(c, X.R.x), sp.scale(s, X.R.y)),
                                 sp.sub(sp.scale(c, X.R.y), sp.scale(s, X.R.x)), X.R.z)
                body.S = sp.pair(X.R.z, sp.cross(X.p, X.R.z))
            body.pose = X

    cdef Pose frame(self, int body, Pose offset) nogil:
        """A frame fixed to a body (-1: to the root), in the root frame. After `place`."""
        if body < 0:
            return offset
        cdef Pose X = sp.compose(self.bodies[body].pose, offset)
        return sp.pose_of(X.R, sp.add(X.p, self.base))

    cdef Pose tip(self) nogil:
        return self.frame(self.n - 1, self.tip_offset)

    cdef void frame_jacobian(self, int body, Vec3 point, Mat3 axes, double* J) nogil:
        """The 6 × n Jacobian of a point that moves with a body. After `place`."""
        cdef int i
        cdef Vec3 arm = sp.sub(point, self.base)
        for i in range(self.n):
            sp.store_task(sp.shift(self.bodies[i].S, arm) if i <= body else sp.zero(), axes, J + i, self.n)

    cdef void place_inertias(self) nogil:
        """Each body's spatial inertia. After `place`."""
        cdef int i
        cdef Body* body
        cdef Vec3 c, h
        cdef Mat3 turned
        for i in range(self.n):
            body = self.bodies + i
            c = sp.add(body.pose.p, sp.apply(body.pose.R, body.centre))
            h = sp.scale(body.mass, c)
            turned = sp.multiply(sp.multiply(body.pose.R, body.central), sp.transpose(body.pose.R))
            body.inertia = sp.inertia_of(body.mass, h, sp.add_matrices(turned, sp.parallel_axis(h, c)))

    cdef void newton_euler(self, const double* v, const double* a, bint gravity, double* tau) nogil:
        """tau = M a + c (+ g), by recursive Newton-Euler. A null `a` is zero. After `place_inertias`."""
        cdef int i
        cdef Body* body
        cdef Spatial velocity = sp.zero(), force = sp.zero()
        cdef Spatial acceleration = sp.pair(sp.vec(0, 0, 0), sp.scale(-1 if gravity else 0, self.g))
        for i in range(self.n):
            body = self.bodies + i
            body.dS = cross_motion(velocity, body.S)
            velocity = plus(velocity, times(v[i], body.S))
            acceleration = plus(acceleration, plus(times(a[i] if a else 0, body.S), times(v[i], body.dS)))
            body.v, body.a = velocity, acceleration
            body.f = plus(momentum(&body.inertia, acceleration),
                          cross_force(velocity, momentum(&body.inertia, velocity)))
        for i in range(self.n - 1, -1, -1):
            body = self.bodies + i
            force = plus(force, body.f)
            body.f = force
            tau[i] = power(body.S, force) + (body.armature * a[i] if a else 0)

    cdef void composite(self, double* M) nogil:
        """The mass matrix, by the composite rigid body algorithm. After `place_inertias`."""
        cdef int i, j, n = self.n
        cdef Inertia beyond = sp.no_inertia()
        cdef Spatial force
        for i in range(n - 1, -1, -1):
            beyond = sp.add_inertias(beyond, self.bodies[i].inertia)
            force = momentum(&beyond, self.bodies[i].S)
            for j in range(i + 1):
                M[i * n + j] = M[j * n + i] = power(self.bodies[j].S, force)
            M[i * n + i] += self.bodies[i].armature

    cdef bint articulate(self, const double* damping, double dt) nogil:
        """Factor M + dt D in O(n), as articulated bodies. False if that is singular. After `place_inertias`."""
        cdef int i
        cdef Body* body
        cdef Mat3 nothing = sp.no_inertia().rotational
        cdef sp.Articulated beyond = sp.blocks(nothing, nothing, nothing)
        cdef Spatial force
        cdef double felt
        for i in range(self.n - 1, -1, -1):
            body = self.bodies + i
            beyond = sp.add_rigid_body(beyond, &body.inertia)
            force = sp.articulated_force(&beyond, body.S)
            felt = power(body.S, force) + body.armature + (dt * damping[i] if damping else 0)
            if not felt > 0:
                return False
            body.mobility = 1 / felt
            body.reaction = times(body.mobility, force)
            beyond = sp.subtract_outer(beyond, force, body.reaction)
        return True

    cdef void respond(self, double* x) nogil:
        """Turn a torque into the acceleration that it causes: x = (M + dt D)⁻¹ x. After `articulate`."""
        cdef int i
        cdef Spatial force = sp.zero(), acceleration = sp.zero()
        for i in range(self.n - 1, -1, -1):
            x[i] -= power(self.bodies[i].S, force)
            force = plus(force, times(x[i], self.bodies[i].reaction))
        for i in range(self.n):
            x[i] = x[i] * self.bodies[i].mobility - power(acceleration, self.bodies[i].reaction)
            acceleration = plus(acceleration, times(x[i], self.bodies[i].S))

    cdef void holding_torque(self, double* tau) nogil:
        """g(q). After `place_inertias`."""
        cdef int i
        cdef double mass = 0
        cdef Vec3 moment = sp.vec(0, 0, 0)
        for i in range(self.n - 1, -1, -1):
            mass += self.bodies[i].inertia.mass
            moment = sp.add(moment, self.bodies[i].inertia.moment)
            tau[i] = -power(self.bodies[i].S, sp.pair(sp.cross(moment, self.g), sp.scale(mass, self.g)))

    cdef Spatial drift_at(self, const double* v) nogil:
        """(dJ/dt) v at the tip. After `place`."""
        cdef int i
        cdef Spatial own, velocity = sp.zero(), acceleration = sp.zero()
        cdef Vec3 arm = sp.sub(self.tip().p, self.base)
        for i in range(self.n):
            own = times(v[i], self.bodies[i].S)
            acceleration, velocity = plus(acceleration, cross_motion(velocity, own)), plus(velocity, own)
        velocity, acceleration = sp.shift(velocity, arm), sp.shift(acceleration, arm)
        return sp.pair(acceleration.angular, sp.add(acceleration.linear, sp.cross(velocity.angular, velocity.linear)))

    cdef void measure_tip(self) nogil:
        """Its pose, its Jacobian and its drift. After `place`."""
        cdef Pose tip = self.tip()
        sp.store_pose(tip, self.T)
        self.frame_jacobian(self.n - 1, tip.p, sp.identity(), self.J)
        sp.store_task(self.drift_at(self.v), sp.identity(), self.D, 1)

    cdef void differentiate(self, double* by_q, double* by_v, double* M, int stride) nogil:
        """∂tau/∂q, ∂tau/∂v and M = ∂tau/∂a, in O(n²). After `newton_euler` with gravity.

        Moving joint j turns everything beyond it rigidly, and changes those bodies' velocity by dS_j and their
        acceleration by ddS_j. With I, h and f the inertia, momentum and force of all bodies beyond joint i, a change
        m of their velocity changes f by (dI/dt) m + m ×* h.
        """
        cdef int i, j
        cdef Body* body
        cdef Body* other
        cdef Inertia I = sp.no_inertia(), dI = sp.no_inertia()
        cdef Spatial h = sp.zero(), IS, dIS, Sh, row, column_q, column_v
        for i in range(self.n):
            body = self.bodies + i
            if i:
                other = body - 1
                body.ddS = plus(cross_motion(other.a, body.S), cross_motion(other.v, body.dS))
            else:
                body.ddS = cross_motion(sp.pair(sp.vec(0, 0, 0), sp.scale(-1, self.g)), body.S)
        for i in range(self.n - 1, -1, -1):
            body = self.bodies + i
            I = sp.add_inertias(I, body.inertia)
            dI = sp.add_inertias(dI, sp.inertia_rate(&body.inertia, body.v))
            h = plus(h, momentum(&body.inertia, body.v))
            IS, dIS, Sh = momentum(&I, body.S), momentum(&dI, body.S), cross_force(body.S, h)
            row = minus(dIS, Sh)
            column_v = plus(plus(dIS, Sh), times(2, momentum(&I, body.dS)))
            column_q = plus(plus(momentum(&dI, body.dS), cross_force(body.dS, h)),
                            plus(momentum(&I, body.ddS), cross_force(body.S, body.f)))
            for j in range(i + 1):
                other = self.bodies + j
                by_q[j * stride + i] = power(other.S, column_q)
                by_v[j * stride + i] = power(other.S, column_v)
                by_q[i * stride + j] = power(other.ddS, IS) + power(other.dS, row)
                by_v[i * stride + j] = 2 * power(other.dS, IS) + power(other.S, row)
                M[i * self.n + j] = M[j * self.n + i] = power(other.S, IS)
            M[i * self.n + i] += body.armature

    cdef bint evaluate(self) nogil:
        cdef int i
        self.place(self.q)
        self.place_inertias()
        self.composite(self.M)
        self.holding_torque(self.G)
        self.newton_euler(self.v, NULL, False, self.C)
        for i in range(self.n):
            self.H[i] = self.C[i] + self.G[i]
        self.measure_tip()
        return self.articulate(NULL, 0)

    cdef double joint_error(self, int i, double goal, double actual) nogil:
        return wrap(goal - actual) if self.bodies[i].continuous else goal - actual

    def update(self, positions, velocities):
        """Every model term of one tick. False if the mass matrix is singular."""
        try:
            copy(self.n, address(positions, self.n), self.q)
            copy(self.n, address(velocities, self.n), self.v)
        except ValueError:
            self.positions[:], self.velocities[:] = positions, velocities
        return self.evaluate()

    def error_to(self, goal):
        """goal - positions, the short way round for continuous joints."""
        error = np.empty(self.n)
        cdef double* target = address(goal, self.n)
        cdef double* out = address(error, self.n)
        cdef int i
        for i in range(self.n):
            out[i] = self.joint_error(i, target[i], self.q[i])
        return error

    def response(self, torque, bias, double gain):
        """gain M⁻¹ (torque - bias). After `update`."""
        acceleration = np.empty(self.n)
        cdef double* a = address(acceleration, self.n)
        cdef double* u = address(torque, self.n)
        cdef double* b = address(bias, self.n)
        cdef int i
        for i in range(self.n):
            a[i] = gain * (u[i] - b[i])
        self.respond(a)
        return acceleration

    def mobilities(self):
        """The diagonal of M⁻¹: how readily each joint gives way while the others are free. After `update`."""
        result, unit = np.empty(self.n), np.empty(self.n)
        cdef double* out = address(result, self.n)
        cdef double* x = address(unit, self.n)
        cdef int i
        for i in range(self.n):
            fill(self.n, 0, x)
            x[i] = 1
            self.respond(x)
            out[i] = x[i]
        return result

    def locate(self, q, int body, offset):
        """The pose and the Jacobian of a frame that is fixed to a body."""
        if body >= self.n:
            raise ValueError(f'no body {body}')
        pose, jacobian = np.empty((4, 4)), np.empty((6, self.n))
        cdef double* q_ = address(q, self.n)
        cdef double* T = address(pose, 16)
        cdef double* J = address(jacobian, 6 * self.n)
        cdef Pose X = sp.load_pose(address(offset, 16))
        with nogil:
            self.place(q_)
            X = self.frame(body, X)
            sp.store_pose(X, T)
            self.frame_jacobian(body, X.p, sp.identity(), J)
        return pose, jacobian

    def mass_matrix(self, q):
        mass = np.empty((self.n, self.n))
        cdef double* q_ = address(q, self.n)
        cdef double* M = address(mass, self.n * self.n)
        with nogil:
            self.place(q_)
            self.place_inertias()
            self.composite(M)
        return mass

    def inverse_dynamics(self, q, v, a, bint gravity):
        torque = np.empty(self.n)
        cdef double* q_ = address(q, self.n)
        cdef double* v_ = address(v, self.n)
        cdef double* a_ = address(a, self.n)
        cdef double* tau = address(torque, self.n)
        with nogil:
            self.place(q_)
            self.place_inertias()
            self.newton_euler(v_, a_, gravity, tau)
        return torque

    def forward_dynamics(self, q, v, torque):
        """The acceleration, or None if the mass matrix is singular."""
        acceleration = torque - self.inverse_dynamics(q, v, np.zeros(self.n), True)
        cdef double* a = address(acceleration, self.n)
        cdef bint regular
        with nogil:
            regular = self.articulate(NULL, 0)
            self.respond(a)
        return acceleration if regular else None

    def inverse_dynamics_derivatives(self, q, v, a):
        """∂tau/∂q, ∂tau/∂v and ∂tau/∂a."""
        cdef int size = self.n * self.n
        derivatives = np.empty((3, self.n, self.n))
        cdef double* out = address(derivatives, 3 * size)
        self.inverse_dynamics(q, v, a, True)
        self.differentiate(out, out + size, out + 2 * size, self.n)
        return derivatives


def pose_error(target, actual):
    """p* - p, then the rotation vector of R* Rᵀ, from two 4x4 poses."""
    error = np.empty(6)
    sp.store_task(sp.pose_error(sp.load_pose(address(target, 16)), sp.load_pose(address(actual, 16))),
                  sp.identity(), address(error, 6), 1)
    return error
