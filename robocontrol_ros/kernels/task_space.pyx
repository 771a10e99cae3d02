"""The terms of a control law in the tip's space, and the SVD behind its inertia."""

from libc.math cimport fabs, sqrt

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport (add_transposed, axpy, copy, diagonalise, factor, fill, inner, matvec,
                                            rescale, solve)
from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.reference cimport Axes, Reference
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np

cdef double SLOWEST = 0.2  # 1/s, of a mode, so that its damping stays bounded where the tip cannot move

cdef enum Rule:  # what to make of a singular value s, given a threshold t
    TRUNCATE  # 1/s, or 0 below t
    TAPER  # 1/s, or s/t² below t
    FADE  # 1, or s/t below t


cdef class TaskSpace(Storage):
    """After `measure`, each array has six rows, for the axes of the reference's task frame. They are reused.

    `inertia` is Λ = (J M⁻¹ Jᵀ)⁻¹ for the chosen axes and zero for the others, and `error` is zero where an axis is not
    stiff. `mobility` is J M⁻¹, for the chosen axes. `units` is each joint's travel that counts as one radian. Any
    `axes` that are given take the place of the reference's.
    """

    cdef readonly object jacobian, inertia, mobility, error, twist_error, acceleration, drift
    cdef Dynamics model
    cdef Axes axes
    cdef bint smooth
    cdef double threshold
    cdef double* units
    cdef double* J
    cdef double* inertia_
    cdef double* error_
    cdef double* twist_error_
    cdef double* acceleration_
    cdef double* drift_
    cdef double* mobility_
    cdef double* scratch

    def __cinit__(self, Dynamics model not None, units, bint smooth, double threshold, Axes axes=None):
        cdef int n = model.n
        self.axes = axes
        self.model, self.units, self.smooth, self.threshold = model, self.keep(units, (n,)), smooth, threshold
        self.jacobian, self.inertia, self.mobility = np.zeros((6, n)), np.zeros((6, 6)), np.zeros((6, n))
        self.error, self.twist_error, self.acceleration, self.drift = [np.zeros(6) for _ in range(4)]
        self.J, self.inertia_ = self.keep(self.jacobian, (6, n)), self.keep(self.inertia, (6, 6))
        self.error_, self.twist_error_ = self.keep(self.error, (6,)), self.keep(self.twist_error, (6,))
        self.acceleration_, self.drift_ = self.keep(self.acceleration, (6,)), self.keep(self.drift, (6,))
        self.mobility_, self.scratch = self.keep(self.mobility, (6, n)), self.reserve(n)

    def measure(self, Reference reference not None):
        """J, Λ, x* - x, ẋ* - ẋ, ẍ* and (dJ/dt) q̇. Returns itself."""
        cdef int k, n = self.model.n
        cdef Axes axes = reference.axes if self.axes is None else self.axes
        if axes is None:
            raise ValueError('the reference has no axes')
        axes.jacobian(self.model, self.J)
        axes.resolve(sp.pose_error(sp.load_pose(reference.model.T), sp.load_pose(self.model.T)), self.error_)
        axes.resolve(sp.load_task(reference.twist_), self.twist_error_)
        axes.resolve(sp.load_task(reference.tip_acceleration_), self.acceleration_)
        axes.resolve(sp.load_task(self.model.D), self.drift_)
        for k in range(6):
            self.error_[k] *= axes.stiff[k]
            self.twist_error_[k] -= inner(n, self.J + k * n, self.model.v)
        self.find_inertia(axes)
        return self

    def heading(self, Reference reference not None, rates, double posture_rate, extra):
        """The joint velocity at which a spring and damper of these rates, kp / kv, would give no torque.

        Unless it is None, the tip has the twist `extra` on top of that.
        """
        cdef int i, k, n = self.model.n
        cdef double* rate = address(rates, 6)
        cdef double* more = NULL if extra is None else address(extra, 6)
        cdef double missing[6]
        cdef double force[6]
        velocity = np.empty(reference.model.n)
        cdef double* v = address(velocity, n)
        for i in range(n):
            v[i] = reference.velocity_error_[i] + posture_rate * reference.error_[i]
        for k in range(6):
            missing[k] = self.twist_error_[k] + rate[k] * self.error_[k] - inner(n, self.J + k * n, v)
            missing[k] += more[k] if more else 0
        matvec(6, 6, self.inertia_, missing, force)
        add_transposed(6, n, self.mobility_, force, v)
        axpy(n, 1, self.model.v, v)
        return velocity

    def posture_torque(self, Reference reference not None, double kp, double kv):
        """(M - Jᵀ Λ J) a₀, with a₀ = kp (q* - q) + kv (q̇* - q̇): the part of M a₀ that does not accelerate the tip."""
        cdef int i, n = self.model.n
        cdef double felt[6]
        cdef double force[6]
        torque = np.empty(reference.model.n)
        cdef double* u = address(torque, n)
        for i in range(n):
            self.scratch[i] = kp * reference.error_[i] + kv * reference.velocity_error_[i]
        matvec(n, n, self.model.M, self.scratch, u)
        matvec(6, n, self.J, self.scratch, felt)
        matvec(6, 6, self.inertia_, felt, force)
        rescale(6, -1, force)
        add_transposed(6, n, self.J, force, u)
        return torque

    def mobilities(self):
        """The diagonal of J M⁻¹ Jᵀ: the acceleration along each axis for a unit of force along it."""
        cdef int k, n = self.model.n
        diagonal = np.empty(6)
        cdef double* out = address(diagonal, 6)
        for k in range(6):
            out[k] = max(inner(n, self.mobility_ + k * n, self.J + k * n), 1e-12)
        return diagonal

    def modes(self, roots, bint coupled):
        """The frequencies Ω of Λ ẍ + K x = 0, and the rows of S, such that K = Sᵀ S and S Λ⁻¹ Sᵀ = Ω².

        K is diagonal, with the square `roots`, and is zero for axes that are not chosen. Unless `coupled`, the tip
        moves in the first three modes and turns in the others, each as if it had no spring for the rest.
        """
        cdef int i, j, n = self.model.n
        cdef double* root = address(roots, 6)
        cdef double A[36]
        frequencies, shapes = np.empty(6), np.empty((6, 6))
        cdef double* frequency = address(frequencies, 6)
        cdef double* S = address(shapes, 36)
        for i in range(6):
            for j in range(i + 1):
                A[6 * i + j] = root[i] * root[j] * inner(n, self.mobility_ + i * n, self.J + j * n)
                A[6 * i + j] = A[6 * j + i] = A[6 * i + j] if coupled or (i < 3) == (j < 3) else 0
        diagonalise(6, A, S)
        for i in range(6):
            frequency[i] = max(sqrt(fabs(A[7 * i])), SLOWEST)
            for j in range(6):
                S[6 * i + j] *= root[j]
        return frequencies, shapes

    cdef void find_inertia(self, Axes axes) nogil:
        cdef int i, j, k, m = axes.count, n = self.model.n
        cdef int* row = axes.chosen
        cdef double unit[6]
        cdef double A[36]  # J M⁻¹ Jᵀ
        cdef double K[36]  # J Jᵀ, which says how near a singularity is whatever the arm weighs
        cdef double inverse[36]
        cdef double fade[36]
        cdef double total, mass = 0, floor = self.threshold * self.threshold
        cdef bint faded = False
        for k in range(m):
            unit[k] = axes.unit[row[k]] if self.smooth else 1
            copy(n, self.J + row[k] * n, self.mobility_ + row[k] * n)
            self.model.respond(self.mobility_ + row[k] * n)
            for j in range(k + 1):
                total = 0
                for i in range(n):
                    total += self.J[row[k] * n + i] * self.J[row[j] * n + i] * self.units[i] * self.units[i]
                K[k * m + j] = K[j * m + k] = total * unit[k] * unit[j]
                total = inner(n, self.mobility_ + row[k] * n, self.J + row[j] * n)
                A[k * m + j] = A[j * m + k] = total * unit[k] * unit[j]
        if self.smooth:
            faded = not factor(m, K, -floor, fade)
            if faded:
                through_svd(m, K, FADE, floor, fade)
            # J M⁻¹ Jᵀ ≥ K / trace(M), so this threshold is never met outside the faded region.
            for i in range(n):
                mass += self.model.M[i * n + i] * self.units[i] * self.units[i]
            through_svd(m, A, TAPER, floor / mass, inverse)
        else:
            through_svd(m, A, TRUNCATE, self.threshold, inverse)
        fill(36, 0, self.inertia_)
        for k in range(m):
            for j in range(m):
                total = inner(m, inverse + k * m, fade + j * m) if faded else inverse[k * m + j]
                self.inertia_[row[k] * 6 + row[j]] = total * unit[k] * unit[j]


cdef void through_svd(int m, double* A, Rule rule, double threshold, double* out) nogil:
    """out = U rule(S) Uᵀ, for a symmetric A = U S Uᵀ that is overwritten."""
    cdef int i, k
    cdef double s
    cdef double U[36]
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
