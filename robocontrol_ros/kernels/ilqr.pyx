"""The iLQR solver: the Riccati pass, a line search, and Levenberg-Marquardt regularisation."""

from libc.math cimport INFINITY, fabs

from robocontrol_ros.kernels.blas cimport transposed_product
from robocontrol_ros.kernels.boxqp cimport BoxQp
from robocontrol_ros.kernels.clock cimport now
from robocontrol_ros.kernels.dense cimport add_transposed, copy, inner, solve_columns
from robocontrol_ros.kernels.problem cimport Path, Policy, Problem, Quadratic
from robocontrol_ros.kernels.storage cimport Storage, address

import numpy as np

cdef enum Outcome:
    RUNNING, CONVERGED, STALLED

cdef double LEAST_DAMPING = 1e-7, TRUSTED_DAMPING = 1e-5, MOST_DAMPING = 1e6, SHORTEST_STEP = 1e-3


cdef class Solver(Storage):
    """Write a first state and a guess into `states` and `controls`, `start`, and `run` until there is an outcome."""

    cdef readonly object states, controls, gains
    cdef readonly double cost
    cdef Problem problem
    cdef BoxQp qp
    cdef Path path, trial
    cdef Policy policy
    cdef Quadratic V, Q
    cdef double damping  # λ
    cdef bint needed  # whether a smaller one has just failed
    cdef double slope, curvature  # The model expects the cost to change by alpha slope + ½ alpha² curvature.
    cdef double penalty_cost
    cdef bint linearised
    cdef double* damped
    cdef double* added
    cdef double* low
    cdef double* high

    def __cinit__(self, Problem problem not None):
        cdef int nx = problem.nx, nu = problem.nu, steps = problem.steps
        if steps < 1:
            raise ValueError('the problem is abstract')
        self.problem, self.qp = problem, BoxQp(nu)
        self.states, self.controls = np.zeros((steps + 1, nx)), np.zeros((steps, nu))
        self.gains = np.zeros((steps, nu, nx))
        self.path = Path(self.keep(self.states, (steps + 1, nx)), self.keep(self.controls, (steps, nu)))
        self.trial = Path(self.reserve((steps + 1) * nx), self.reserve(steps * nu))
        self.policy = Policy(1, self.reserve(steps * nu), self.keep(self.gains, (steps, nu, nx)))
        self.V = Quadratic(self.reserve(nx), NULL, self.reserve(nx * nx), NULL, NULL)
        self.Q = Quadratic(self.reserve(nx), self.reserve(nu), self.reserve(nx * nx), self.reserve(nu * nx),
                           self.reserve(nu * nu))
        self.damped, self.added = self.reserve(nu * nu), self.reserve(nu)
        self.low, self.high = self.reserve(nu), self.reserve(nu)

    def start(self, cost=None):
        """Roll out the controls, unless the states and their `cost` are known. False if that diverges."""
        if cost is None:
            with nogil:
                self.cost = self.problem.replay(self.path)
        else:
            self.cost = cost
        self.damping, self.linearised, self.penalty_cost = 0, False, self.problem.penalty_cost
        return fabs(self.cost) < INFINITY

    def run(self, int iterations, double tolerance, double seconds):
        """Iterate, at least once, until a budget is spent. Return 'converged', 'stalled' or None, and the costs."""
        costs = np.empty(max(iterations, 1))
        cdef double* history = address(costs, max(iterations, 1))
        cdef double deadline = now() + seconds
        cdef Outcome outcome = RUNNING
        cdef int count = 0
        with nogil:
            while outcome == RUNNING and (count == 0 or (count < iterations and now() < deadline)):
                outcome = self.iterate(tolerance)
                history[count] = self.cost
                count += 1
        return (None, 'converged', 'stalled')[<int>outcome], costs[:count].tolist()

    def raise_any_error(self):
        if self.problem.error is not None:
            raise self.problem.error

    def update_gains(self):
        """The Riccati pass alone, about the present path. False if it fails."""
        cdef bint solved
        with nogil:
            solved = self.find_policy()
        return solved

    cdef Outcome iterate(self, double tolerance) nogil:
        if not self.find_policy():
            return STALLED
        cdef double expected = -self.slope - 0.5 * self.curvature
        # Damping makes any step small, so a small gain proves a minimum only with little, or no more than is needed.
        cdef bint trusted = self.damping <= TRUSTED_DAMPING or (self.needed and self.damping <= 1)
        cdef bint done = trusted and expected < tolerance * fabs(self.cost) + 1e-20
        if expected > 1e-13 * fabs(self.cost) + 1e-20 and self.line_search():
            if self.policy.alpha == 1:
                self.damping, self.needed = self.damping / 10 if self.damping > LEAST_DAMPING else 0, False
            elif self.policy.alpha < 0.1:
                self.raise_damping()
        elif not done and (self.problem.broken or not self.raise_damping()):
            return STALLED
        return CONVERGED if done else RUNNING

    cdef bint raise_damping(self) nogil:
        self.damping, self.needed = max(10 * self.damping, LEAST_DAMPING), True
        return self.damping <= MOST_DAMPING

    cdef bint find_policy(self) nogil:
        if not self.linearised:
            self.problem.linearise(self.path)
            self.linearised = True
        while not self.problem.broken:
            if self.backward():
                return True
            if not (self.problem.drop_curvature() or self.raise_damping()):
                break
        return False

    cdef bint line_search(self) nogil:
        """Halve the step until it gains a fair part of what the model expects, and keep it."""
        cdef double cost, ceiling, alpha = 1
        while alpha > SHORTEST_STEP and not self.problem.broken:
            self.policy.alpha = alpha
            ceiling = self.cost + self.penalty_cost
            ceiling += min(0, 0.1 * alpha * (self.slope + 0.5 * alpha * self.curvature))
            cost = self.problem.roll_out(self.path, self.policy, self.trial)
            if -INFINITY < cost + self.problem.penalty_cost <= ceiling:
                copy((self.problem.steps + 1) * self.problem.nx, self.trial.x, self.path.x)
                copy(self.problem.steps * self.problem.nu, self.trial.u, self.path.u)
                self.cost, self.penalty_cost, self.linearised = cost, self.problem.penalty_cost, False
                return True
            alpha /= 2
        return False

    cdef bint backward(self) nogil:
        """From V = ℓ_f backwards, the policy δu = k + K δx that minimises Q. False unless Quu + λ D is definite."""
        cdef int t, i, j, nx = self.problem.nx, nu = self.problem.nu
        cdef Quadratic V = self.V, Q = self.Q
        cdef double Quu_k
        cdef double* u
        cdef double* k
        cdef double* K
        self.slope = self.curvature = 0
        self.problem.expand_final(self.path.x + self.problem.steps * nx, V)
        for t in range(self.problem.steps - 1, -1, -1):
            u, k, K = self.path.u + t * nu, self.policy.k + t * nu, self.policy.K + t * nu * nx
            self.problem.expand(t, self.path.x + t * nx, u, V, Q)

            # k = -(Quu + λ D)⁻¹ Qu within the limits. D is Quu's diagonal, so that λ has no units.
            copy(nu * nu, Q.uu, self.damped)
            for i in range(nu):
                self.added[i] = self.damping * (fabs(Q.uu[i * nu + i]) or 1)
                self.damped[i * nu + i] += self.added[i]
                self.low[i], self.high[i] = self.problem.lower[i] - u[i], self.problem.upper[i] - u[i]
            if not self.qp.minimise(self.damped, Q.u, self.low, self.high, k):
                return False

            # K = -(Quu + λ D)⁻¹ Qux, with zero rows for the controls that are at a limit.
            for i in range(nu):
                for j in range(nx):
                    K[i * nx + j] = 0 if self.qp.clamped[i] else -Q.ux[i * nx + j]
            solve_columns(nu, self.qp.F, nx, K)

            # Vx = Qx + Kᵀ (Quu k + Qu) + Quxᵀ k
            copy(nx, Q.x, V.x)
            for i in range(nu):
                Quu_k = inner(nu, Q.uu + i * nu, k)
                self.slope += k[i] * Q.u[i]
                self.curvature += k[i] * Quu_k
                Q.u[i] += Quu_k
            add_transposed(nu, nx, K, Q.u, V.x)
            add_transposed(nu, nx, Q.ux, k, V.x)

            # Vxx = Qxx + Kᵀ Quu K + Kᵀ Qux + Quxᵀ K, which for this K is Qxx + Kᵀ (Qux - λ D K).
            if self.damping:
                for i in range(nu):
                    for j in range(nx):
                        Q.ux[i * nx + j] -= self.added[i] * K[i * nx + j]
            transposed_product(nx, nu, nx, K, Q.ux, 1, Q.xx)
            for i in range(nx):
                for j in range(i + 1):
                    V.xx[i * nx + j] = V.xx[j * nx + i] = 0.5 * (Q.xx[i * nx + j] + Q.xx[j * nx + i])
        return fabs(self.slope) + fabs(self.curvature) < INFINITY
