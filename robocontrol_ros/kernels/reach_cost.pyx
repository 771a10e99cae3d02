"""The part of a reach's cost that depends on the state x = (q, v), with its Gauss-Newton derivatives."""

from libc.math cimport tan

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport axpy, inner
from robocontrol_ros.kernels.spatial cimport Vec3

import numpy as np


cdef class StateCost(Storage):
    """½ Σ w e² over the tip's error from a knot's row of `targets`, and the state's from its row of `goals`.

    `running` and `final` each hold 6 + 2n weights: the tip's, the positions' and the velocities'.
    """

    def __cinit__(self, Dynamics model not None, int steps):
        cdef int n = model.n
        self.model, self.n, self.steps = model, n, steps
        self.targets, self.goals = np.zeros((steps + 1, 4, 4)), np.zeros((steps + 1, 2 * n))
        self.running, self.final = np.zeros(6 + 2 * n), np.zeros(6 + 2 * n)
        self.targets_ = self.keep(self.targets, (steps + 1, 4, 4))
        self.goals_ = self.keep(self.goals, (steps + 1, 2 * n))
        self.running_, self.final_ = self.unpack(self.running), self.unpack(self.final)
        self.J = self.reserve(6 * n)

    def aim_at_goals(self):
        """Make each target the tip's pose at that knot's goal."""
        cdef int t
        with nogil:
            for t in range(self.steps + 1):
                self.model.place(self.goals_ + 2 * self.n * t)
                sp.store_pose(self.model.tip(), self.targets_ + 16 * t)

    cdef Weights unpack(self, object weights) except *:
        cdef double* w = self.keep(weights, (6 + 2 * self.n,))
        return Weights(w, w + 6, w + 6 + self.n)

    cdef bint measure_tip(self, Weights w, int t, const double* q) nogil:
        """Set `error`, unless the tip has no weight. A null q is where the model has been placed already."""
        if inner(6, w.tip, w.tip) == 0:
            return False
        if q:
            self.model.place(q)
        sp.store_task(sp.pose_error(sp.load_pose(self.targets_ + 16 * t), self.model.tip()), sp.identity(),
                      self.error, 1)
        return True

    cdef void tip_jacobian(self) nogil:
        """J = -∂error/∂q. After `measure_tip`."""
        cdef int i, n = self.n
        cdef Vec3 r = sp.load3(self.error + 3), w, turned
        cdef double angle = sp.norm(r)
        cdef double c = 1.0 / 12 if angle < 1e-4 else 1 / (angle * angle) - 1 / (2 * angle * tan(angle / 2))
        self.model.frame_jacobian(n - 1, self.model.tip().p, sp.identity(), self.J)
        for i in range(n):  # A rotation vector r changes by w + ½ r × w + c r × (r × w) for a turn w.
            w = self.model.bodies[i].S.angular
            turned = sp.cross(r, w)
            w = sp.add(w, sp.add(sp.scale(0.5, turned), sp.scale(c, sp.cross(r, turned))))
            self.J[3 * n + i], self.J[4 * n + i], self.J[5 * n + i] = w.x, w.y, w.z

    cdef void add_curvature(self, Weights w, double* hessian) nogil:
        """What Gauss-Newton leaves out: the pull on the tip times ∂²p/∂qᵢ∂qⱼ = axisᵢ × Jⱼ. After `tip_jacobian`."""
        cdef int i, j, n = self.n, nx = 2 * self.n
        cdef Vec3 moment, pull = sp.vec(w.tip[0] * self.error[0], w.tip[1] * self.error[1], w.tip[2] * self.error[2])
        for j in range(n):
            moment = sp.cross(sp.vec(self.J[j], self.J[n + j], self.J[2 * n + j]), pull)
            for i in range(j + 1):
                hessian[i * nx + j] -= sp.dot(self.model.bodies[i].S.angular, moment)
                hessian[j * nx + i] = hessian[i * nx + j]

    cdef double value(self, Weights w, int t, const double* x) nogil:
        """After the model has been placed at x."""
        cdef int i, n = self.n
        cdef double e, total = 0
        cdef double* goal = self.goals_ + 2 * n * t
        if self.measure_tip(w, t, NULL):
            for i in range(6):
                total += w.tip[i] * self.error[i] * self.error[i]
        for i in range(n):
            e = x[i] - goal[i]
            total += w.joints[i] * e * e
            e = x[n + i] - goal[n + i]
            total += w.velocity[i] * e * e
        return 0.5 * total

    cdef void add_derivatives(self, Weights w, int t, const double* x, double* gradient, double* hessian) nogil:
        cdef int i, k, n = self.n, nx = 2 * self.n
        cdef double* goal = self.goals_ + nx * t
        if self.measure_tip(w, t, x):
            self.tip_jacobian()
            for k in range(6):
                if w.tip[k]:
                    axpy(n, -w.tip[k] * self.error[k], self.J + k * n, gradient)
                    for i in range(n):
                        axpy(n, w.tip[k] * self.J[k * n + i], self.J + k * n, hessian + i * nx)
        for i in range(n):
            gradient[i] += w.joints[i] * (x[i] - goal[i])
            gradient[n + i] += w.velocity[i] * (x[n + i] - goal[n + i])
            hessian[i * nx + i] += w.joints[i]
            hessian[(n + i) * nx + n + i] += w.velocity[i]
