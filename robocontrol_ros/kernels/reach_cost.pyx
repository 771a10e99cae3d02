"""The part of a reach's cost that depends on the state x = (q, v), with its Gauss-Newton derivatives."""

from libc.math cimport tan

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport axpy, inner
from robocontrol_ros.kernels.spatial cimport Vec3

import numpy as np


cdef class StateCost(Storage):
    """½ Σ w e² over the tip's error from `target`, and the joints' from `goal` = (q*, v*).

    `running` and `final` each hold 6 + 2n weights: the tip's, the positions' and the velocities'. At a time before the
    end, which is negative, the goal is q* + time v*.
    """

    def __cinit__(self, Dynamics model not None):
        cdef int n = model.n
        self.model, self.n = model, n
        self.target, self.goal = np.eye(4), np.zeros(2 * n)
        self.running, self.final = np.zeros(6 + 2 * n), np.zeros(6 + 2 * n)
        self.target_, self.goal_ = self.keep(self.target, (4, 4)), self.keep(self.goal, (2 * n,))
        self.running_, self.final_ = self.unpack(self.running), self.unpack(self.final)
        self.J = self.reserve(6 * n)

    cdef Weights unpack(self, object weights) except *:
        cdef double* w = self.keep(weights, (6 + 2 * self.n,))
        return Weights(w, w + 6, w + 6 + self.n)

    cdef bint measure_tip(self, Weights w, const double* q) nogil:
        """Set `error`, unless the tip has no weight. A null q is where the model has been placed already."""
        if inner(6, w.tip, w.tip) == 0:
            return False
        if q:
            self.model.place(q)
        sp.store_task(sp.pose_error(sp.load_pose(self.target_), self.model.tip()), sp.identity(), self.error, 1)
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

    cdef double value(self, Weights w, double time, const double* x) nogil:
        """After the model has been placed at x."""
        cdef int i, n = self.n
        cdef double e, total = 0
        if self.measure_tip(w, NULL):
            for i in range(6):
                total += w.tip[i] * self.error[i] * self.error[i]
        for i in range(n):
            e = x[i] - self.goal_[i] - time * self.goal_[n + i]
            total += w.joints[i] * e * e
            e = x[n + i] - self.goal_[n + i]
            total += w.velocity[i] * e * e
        return 0.5 * total

    cdef void add_derivatives(self, Weights w, double time, const double* x, double* gradient, double* hessian) nogil:
        cdef int i, k, n = self.n, nx = 2 * self.n
        if self.measure_tip(w, x):
            self.tip_jacobian()
            for k in range(6):
                if w.tip[k]:
                    axpy(n, -w.tip[k] * self.error[k], self.J + k * n, gradient)
                    for i in range(n):
                        axpy(n, w.tip[k] * self.J[k * n + i], self.J + k * n, hessian + i * nx)
        for i in range(n):
            gradient[i] += w.joints[i] * (x[i] - self.goal_[i] - time * self.goal_[n + i])
            gradient[n + i] += w.velocity[i] * (x[n + i] - self.goal_[n + i])
            hessian[i * nx + i] += w.joints[i]
            hessian[(n + i) * nx + n + i] += w.velocity[i]
