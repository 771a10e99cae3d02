"""One descent of inverse kinematics: Levenberg-Marquardt with the joints kept inside their limits."""

from libc.math cimport fabs, sqrt

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport add_transposed, clip, copy, factor, fill, inner, solve
from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.spatial cimport Mat3, Pose
from robocontrol_ros.kernels.storage cimport Storage, address

# The longest step, in radians. Short steps keep the answer on the branch that the descent started on.
cdef double MAX_STEP = 0.4


cdef class Descent(Storage):
    """`units` is each joint's travel that counts as one radian."""

    cdef Dynamics model
    cdef Pose target
    cdef Mat3 axes
    cdef double* weights
    cdef double* lower
    cdef double* upper
    cdef double* units
    cdef double* J
    cdef double* A
    cdef double* error
    cdef double* multipliers
    cdef double* step
    cdef double* trial

    def __cinit__(self, Dynamics model not None, lower, upper, units):
        cdef int n = model.n
        self.model = model
        self.lower, self.upper, self.units = self.keep(lower, (n,)), self.keep(upper, (n,)), self.keep(units, (n,))
        self.J, self.A = self.reserve(6 * n), self.reserve(36)
        self.error, self.multipliers = self.reserve(6), self.reserve(6)
        self.step, self.trial = self.reserve(n), self.reserve(n)

    def run(self, q, target, frame, weights, int iterations):
        """Move q, in place, to minimise the weighted pose error in the axes of `frame`; return that error's norm."""
        cdef double* q_ = address(q, self.model.n)
        cdef double cost
        self.target = sp.load_pose(address(target, 16))
        self.axes = sp.load_pose(address(frame, 16)).R
        self.weights = address(weights, 6)
        with nogil:
            cost = self.descend(q_, iterations)
        return sqrt(cost)

    cdef double descend(self, double* q, int iterations) nogil:
        cdef int i, n = self.model.n
        cdef double cost, tried, damping = 1e-3
        cdef bint settled
        for i in range(n):
            q[i] = clip(q[i], self.lower[i], self.upper[i])
        cost = self.measure(q)
        while iterations > 0 and cost > 1e-22 and damping < 1e6:
            iterations -= 1
            self.propose(q, damping)
            tried = self.measure(self.trial)
            if tried < cost:
                settled = cost - tried < 1e-7 * cost
                copy(n, self.trial, q)
                cost, damping = tried, max(damping / 5, 1e-14)
                if settled:
                    break
            else:
                damping *= 8
                self.measure(q)
        return cost

    cdef double measure(self, const double* q) nogil:
        cdef int k
        self.model.place(q)
        sp.store_task(sp.pose_error(self.target, self.model.tip()), self.axes, self.error, 1)
        for k in range(6):
            self.error[k] *= self.weights[k]
        return inner(6, self.error, self.error)

    cdef void propose(self, const double* q, double damping) nogil:
        """trial = q + Jᵀ (J Jᵀ + damping I)⁻¹ error, without the joints that this would push through a limit."""
        cdef int i, j, k, n = self.model.n
        cdef double longest = MAX_STEP
        cdef bint again = True
        self.model.frame_jacobian(n - 1, self.model.tip().p, self.axes, self.J)
        for k in range(6):
            for i in range(n):
                self.J[k * n + i] *= self.weights[k] * self.units[i]
        while again:
            for k in range(6):
                for j in range(k + 1):
                    self.A[k * 6 + j] = inner(n, self.J + k * n, self.J + j * n)
            fill(n, 0, self.step)
            if factor(6, self.A, damping, self.A):
                copy(6, self.error, self.multipliers)
                solve(6, self.A, self.multipliers)
                add_transposed(6, n, self.J, self.multipliers, self.step)
            again = False
            for i in range(n):
                if (self.step[i] < 0 and q[i] <= self.lower[i]) or (self.step[i] > 0 and q[i] >= self.upper[i]):
                    again = True
                    for k in range(6):
                        self.J[k * n + i] = 0
        for i in range(n):
            longest = max(longest, fabs(self.step[i]))
        for i in range(n):
            self.trial[i] = clip(q[i] + self.step[i] * self.units[i] * MAX_STEP / longest, self.lower[i], self.upper[i])
