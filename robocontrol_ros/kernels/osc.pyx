"""The arithmetic of operational space control. `robocontrol_ros.control.laws.osc` explains the law."""

from libc.math cimport M_PI, fabs, sqrt

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport (add_transposed, axpy, clip, copy, diagonalise, factor, fill, inner, matvec,
                                            solve)
from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.envelope cimport Envelope
from robocontrol_ros.kernels.spatial cimport Mat3, Pose
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np

cdef enum:
    AXES = 6

cdef enum Rule:  # what to make of a singular value s, given a threshold t
    TRUNCATE  # 1/s, or 0 below t
    TAPER  # 1/s, or s/t² below t
    FADE  # 1, or s/t below t


cdef class OperationalSpace(Storage):
    """Set the public attributes, and write into the public arrays, between calls of `torque`."""

    cdef public bint smooth, coriolis
    cdef public double threshold, max_speed, max_angular_speed, posture_kp, posture_kv
    cdef readonly double progress  # the share of the wanted approach that the joints can deliver
    cdef readonly object target, frame, twist, posture, wanted_velocity
    cdef Dynamics model
    cdef Envelope envelope
    cdef double length
    cdef double* target_
    cdef double* frame_
    cdef double* twist_
    cdef double* posture_
    cdef double* wanted
    cdef double* whole_J
    cdef double* J
    cdef double* mobility  # J M⁻¹
    cdef double* pull
    cdef double* a
    # One entry, or one row, for each of the m chosen axes.
    cdef int m
    cdef int axis[AXES]
    cdef double kp[AXES]
    cdef double kv[AXES]
    cdef double unit[AXES]
    cdef double error[AXES]
    cdef double desired[AXES]
    cdef double drift[AXES]
    cdef double inertia[AXES * AXES]
    cdef double fade[AXES * AXES]
    cdef bint regular

    def __cinit__(self, Envelope envelope not None, double length):
        cdef int n = envelope.model.n
        self.envelope, self.model, self.length = envelope, envelope.model, length
        self.target, self.frame, self.twist = np.eye(4), np.eye(4), np.zeros(6)
        self.posture, self.wanted_velocity = np.zeros(n), np.zeros(n)
        self.target_, self.frame_ = self.keep(self.target, (4, 4)), self.keep(self.frame, (4, 4))
        self.twist_, self.posture_ = self.keep(self.twist, (6,)), self.keep(self.posture, (n,))
        self.wanted = self.keep(self.wanted_velocity, (n,))
        self.whole_J, self.J, self.mobility = self.reserve(AXES * n), self.reserve(AXES * n), self.reserve(AXES * n)
        self.pull, self.a = self.reserve(n), self.reserve(n)

    def choose(self, axes, kp, kv):
        """Six flags, and six of each gain."""
        cdef int k
        self.m = 0
        for k in range(AXES):
            if axes[k]:
                self.axis[self.m], self.kp[self.m], self.kv[self.m] = k, kp[k], kv[k]
                self.unit[self.m] = 1 / self.length if k < 3 else 1
                self.m += 1

    def torque(self):
        """u = Jᵀ Λ ẍ + (I - Jᵀ Λ J M⁻¹) M a₀ + g, computed as M (a₀ + M⁻¹ Jᵀ Λ (ẍ - J a₀)) + g."""
        cdef int i, k, n = self.model.n
        cdef double* v = self.model.v
        cdef double acceleration[AXES]
        cdef double task_scale, posture_scale, speed_scale
        result = np.empty(n)
        cdef double* u = address(result, n)

        self.measure()
        self.task_inertia()
        task_scale, posture_scale = self.cap_task_speed(), self.cap_posture_speed()
        speed_scale = self.cap_joint_speed(task_scale, posture_scale)

        for i in range(n):
            self.a[i] = speed_scale * posture_scale * self.posture_kp * self.pull[i] - self.posture_kv * v[i]
        for k in range(self.m):
            acceleration[k] = (speed_scale * (task_scale * self.kp[k] * self.error[k] + self.kv[k] * self.desired[k])
                               - self.kv[k] * inner(n, self.J + k * n, v) - self.drift[k])
        self.impose(acceleration, self.a)
        for i in range(n):
            u[i] = inner(n, self.model.M + i * n, self.a) + self.model.G[i] + (self.model.C[i] if self.coriolis else 0)
        return result

    cdef void impose(self, const double* task, double* joint) nogil:
        """joint += M⁻¹ Jᵀ Λ (task - J joint): the tip gets `task`, and the rest of `joint` stays."""
        cdef int k, m = self.m, n = self.model.n
        cdef double missing[AXES]
        cdef double faded[AXES]
        cdef double force[AXES]
        for k in range(m):
            missing[k] = task[k] - inner(n, self.J + k * n, joint)
        if not self.regular:
            matvec(m, m, self.fade, missing, faded)
        matvec(m, m, self.inertia, &missing[0] if self.regular else &faded[0], force)
        add_transposed(m, n, self.mobility, force, joint)

    cdef void measure(self) nogil:
        """J, the error, the desired velocity and (dJ/dt) v, along the chosen axes of the task frame."""
        cdef int k, n = self.model.n
        cdef Mat3 frame = sp.load_pose(self.frame_).R
        cdef Pose tip = sp.load_pose(self.model.T)
        cdef double error[AXES]
        cdef double desired[AXES]
        cdef double drift[AXES]
        self.model.frame_jacobian(n - 1, tip.p, frame, self.whole_J)
        sp.store_task(sp.pose_error(sp.load_pose(self.target_), tip), frame, error, 1)
        sp.store_task(sp.pair(sp.load3(self.twist_ + 3), sp.load3(self.twist_)), frame, desired, 1)
        sp.store_task(sp.load_task(self.model.D) if self.coriolis else sp.zero(), frame, drift, 1)
        for k in range(self.m):
            copy(n, self.whole_J + self.axis[k] * n, self.J + k * n)
            self.error[k], self.desired[k] = error[self.axis[k]], desired[self.axis[k]]
            self.drift[k] = drift[self.axis[k]]

    cdef void task_inertia(self) nogil:
        """Λ = (J M⁻¹ Jᵀ)⁻¹, by the chosen singularity rule, as `inertia` times `fade`."""
        cdef int i, j, k, m = self.m, n = self.model.n
        cdef double* units = self.envelope.units
        cdef double A[AXES * AXES]
        cdef double K[AXES * AXES]
        cdef double mass = 0, total, floor = self.threshold * self.threshold
        copy(m * n, self.J, self.mobility)
        for k in range(m):
            self.model.respond(self.mobility + k * n)
            for j in range(k + 1):
                A[k * m + j] = A[j * m + k] = inner(n, self.mobility + k * n, self.J + j * n)
        if not self.smooth:
            self.regular = True
            through_svd(m, A, TRUNCATE, self.threshold, self.inertia)
            return

        # K = J Jᵀ in arm lengths and radians says how near a singularity is, whatever the arm weighs.
        for k in range(m):
            for j in range(k + 1):
                total = 0
                for i in range(n):
                    total += self.J[k * n + i] * self.J[j * n + i] * units[i] * units[i]
                K[k * m + j] = K[j * m + k] = total * self.unit[k] * self.unit[j]
                A[k * m + j] = A[j * m + k] = A[k * m + j] * self.unit[k] * self.unit[j]
        self.regular = factor(m, K, -floor, self.fade)
        if not self.regular:
            through_svd(m, K, FADE, floor, self.fade)
        # J M⁻¹ Jᵀ ≥ K / trace(M), so this threshold is never met outside the faded region.
        for i in range(n):
            mass += self.model.M[i * n + i] * units[i] * units[i]
        through_svd(m, A, TAPER, floor / mass, self.inertia)
        for k in range(m):
            for j in range(m):
                self.inertia[k * m + j] *= self.unit[k] * self.unit[j]
                self.fade[k * m + j] *= self.unit[j] / self.unit[k]

    cdef inline double approach(self, int k) nogil:
        """The tip velocity that the error on one axis asks for."""
        return self.kp[k] / self.kv[k] * self.error[k] if self.kv[k] > 0 else 0

    cdef double cap_task_speed(self) nogil:
        """One factor for position and orientation, so that the path is straight and both arrive together."""
        cdef int k
        cdef double linear = 0, angular = 0, s = 1
        for k in range(self.m):
            if self.axis[k] < 3:
                linear += self.approach(k) ** 2
            else:
                angular += self.approach(k) ** 2
        if 0 < self.max_speed < sqrt(linear):
            s = self.max_speed / sqrt(linear)
        if 0 < self.max_angular_speed < s * sqrt(angular):
            s = self.max_angular_speed / sqrt(angular)
        return s

    cdef inline double posture_rate(self) nogil:
        return self.posture_kp / self.posture_kv if self.posture_kv > 0 else 0

    cdef double cap_posture_speed(self) nogil:
        """The posture may use half of each joint's cruise speed."""
        cdef int i, n = self.model.n
        cdef double still[AXES]
        fill(AXES, 0, still)
        for i in range(n):
            self.pull[i] = self.model.joint_error(i, self.posture_[i], self.model.q[i])
            if self.model.bodies[i].continuous:  # The short way changes sides at half a turn; let go before that.
                self.pull[i] *= min(1, 2 * (M_PI - fabs(self.pull[i])))
            self.wanted[i] = 2 * self.posture_rate() * self.pull[i]
        self.impose(still, self.wanted)
        return self.envelope.scale(self.wanted, self.posture_rate())

    cdef double cap_joint_speed(self, double task_scale, double posture_scale) nogil:
        """Find the joint velocity that the law is heading for, scale it to the cruise speeds, and judge `progress`."""
        cdef int i, k, n = self.model.n
        cdef double velocity[AXES]
        cdef double s, weight, rate = 0, asked = 0, given = 0
        for k in range(self.m):
            velocity[k] = task_scale * self.approach(k) + self.desired[k]
            rate = max(rate, self.kp[k] / self.kv[k] if self.kv[k] > 0 else 0)
        fill(n, 0, self.wanted)
        axpy(n, posture_scale * self.posture_rate(), self.pull, self.wanted)
        self.impose(velocity, self.wanted)
        s = self.envelope.scale(self.wanted, rate * task_scale)
        for i in range(n):
            self.wanted[i] = clip(s * self.wanted[i], self.envelope.slowest[i], self.envelope.fastest[i])
        for k in range(self.m):
            weight = self.approach(k) * self.unit[k] * self.unit[k]
            asked += weight * self.approach(k)
            given += weight * (inner(n, self.J + k * n, self.wanted) - s * self.desired[k])
        # An error under 1e-4 radians or arm lengths counts as arrival.
        self.progress = given / (s * task_scale * asked) if sqrt(asked) > 1e-4 * rate else 1
        return s


cdef void through_svd(int m, double* A, Rule rule, double threshold, double* out) nogil:
    """out = U rule(S) Uᵀ, for a symmetric A = U S Uᵀ that is overwritten."""
    cdef int i, k
    cdef double s
    cdef double U[AXES * AXES]
    fill(m * m, 0, out)
    if rule != FADE and factor(m, A, -threshold, U) and factor(m, A, 0, U):
        # Every singular value is above the threshold, so this is the plain inverse.
        for k in range(m):
            out[k * m + k] = 1
            solve(m, U, out + k * m)
        return
    diagonalise(m, A, U)
    for k in range(m):
        s = fabs(A[k * m + k])
        if rule == FADE:
            s = min(1, s / threshold)
        elif s >= threshold:
            s = 1 / s
        else:
            s = s / (threshold * threshold) if rule == TAPER else 0
        for i in range(m):
            axpy(m, s * U[k * m + i], U + k * m, out + i * m)
