"""An arm's reach as an iLQR problem, with analytic derivatives.

One step is semi-implicit Euler with implicit damping, which is stable on a light, damped wrist:

    (M + dt D) a = u - c - g - D v,    v' = v + dt a,    q' = q + dt v'

So x' = E x + G a exactly, with constant E = [I, dt I; 0, I] and G = [dt² I; dt I]. The solver therefore works in δa,
for which the dynamics are linear and only the torque's cost is not: full steps succeed from far away, no mass matrix is
inverted, and a long chain stays well conditioned. Hard limits on the torque are a box in δu, so while `bounded` the
expansion is carried over into that.
"""

from libc.math cimport INFINITY, fabs

from robocontrol_ros.kernels.blas cimport product, transposed_product
from robocontrol_ros.kernels.clock cimport now, sched_yield
from robocontrol_ros.kernels.dense cimport add_transposed, axpy, clip, copy, factor, fill, inner, solve
from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.penalty cimport LimitPenalty
from robocontrol_ros.kernels.problem cimport Path, Policy, Problem, Quadratic, to_array
from robocontrol_ros.kernels.reach_cost cimport StateCost
from robocontrol_ros.kernels.storage cimport address

import numpy as np

# The furthest that one iteration moves the final posture, in radians: further on, the tip is not where J says.
cdef double TRUST_RADIUS = 2.0
cdef int CORRECTIONS = 4


cdef class ReachProblem(Problem):
    """ℓ = ½ `effort` (u - `resting`)² + ½ `acceleration` a² + the running state cost, and ℓ_f the final one.

    Any `terms` are added. Their `value(states, torques)` is of a whole path, and `expand(states, torques, gradients,
    hessians)` adds its derivatives in (x, a) at each state. An exception in either ends the solve and waits in `error`.
    """

    cdef readonly StateCost cost
    cdef readonly LimitPenalty penalty
    cdef readonly object effort, resting, acceleration, torque_by_state, torque_by_acceleration
    cdef public bint bounded, yields
    cdef tuple terms, expansion
    cdef bint has_terms
    cdef double* gradients
    cdef double* hessians
    cdef double next_pause
    cdef Dynamics model
    cdef bint curved  # After a full step the final error is the target's true pull, and its curvature helps.
    cdef int n
    cdef double dt
    cdef double* damping
    cdef double* units
    cdef double* effort_
    cdef double* resting_
    cdef double* acceleration_
    cdef double* Tx  # ∂u/∂x at each step
    cdef double* Ta  # ∂u/∂a, which is M + dt D
    cdef double* Ax  # while bounded, ∂a/∂x
    cdef double* Au  # and ∂a/∂u
    cdef double* a
    cdef double* work
    cdef double* H
    cdef double* W
    cdef double* correction
    cdef double* corrected

    def __cinit__(self, Dynamics model not None, damping, units, int steps, double dt):
        cdef int n = model.n
        self.allocate(2 * n, n, steps)
        self.model, self.cost, self.n, self.dt = model, StateCost(model, steps), n, dt
        self.penalty = LimitPenalty(n, steps)
        self.damping, self.units = self.keep(damping, (n,)), self.keep(units, (n,))
        self.effort, self.resting, self.acceleration = np.zeros(n), np.zeros(n), np.zeros((steps, n))
        self.effort_, self.resting_ = self.keep(self.effort, (n,)), self.keep(self.resting, (n,))
        self.acceleration_ = self.keep(self.acceleration, (steps, n))
        self.torque_by_state, self.torque_by_acceleration = np.zeros((steps, n, 2 * n)), np.zeros((steps, n, n))
        self.Tx = self.keep(self.torque_by_state, (steps, n, 2 * n))
        self.Ta = self.keep(self.torque_by_acceleration, (steps, n, n))
        self.Ax, self.Au = self.reserve(steps * n * 2 * n), self.reserve(steps * n * n)
        self.a, self.work = self.reserve(n), self.reserve(n)
        self.H, self.W = self.reserve(n * n), self.reserve(2 * n * n)
        self.correction, self.corrected = self.reserve(n), self.reserve(2 * n)

    def set_terms(self, *terms):
        cdef int size = 3 * self.n
        if terms and self.expansion is None:
            self.expansion = np.zeros((self.steps + 1, size)), np.zeros((self.steps + 1, size, size))
            self.gradients = self.keep(self.expansion[0], (self.steps + 1, size))
            self.hessians = self.keep(self.expansion[1], (self.steps + 1, size, size))
        self.terms, self.has_terms = terms, len(terms) > 0

    def follow(self, accelerations, states, controls):
        """Fill in the path, from its first state, that has these accelerations as far as the torque limits allow.

        Return its cost. Unlike a list of torques, this cannot drift away from what was meant.
        """
        cdef int t, n = self.n
        cdef double* a = address(accelerations, self.steps * n)
        cdef double* x = address(states, (self.steps + 1) * 2 * n)
        cdef double* u = address(controls, self.steps * n)
        cdef double total = 0
        cdef Path path = Path(x, u)
        self.curved = False
        with nogil:
            for t in range(self.steps):
                copy(n, a + t * n, self.a)
                total += self.accelerate(t, x + t * 2 * n, NULL, u + t * n, x + (t + 1) * 2 * n)
            total += self.final_cost(x + self.steps * 2 * n) + self.evaluate_terms(path, False)
        return total

    cdef double replay(self, Path path) nogil:
        cdef double cost = Problem.replay(self, path)
        return cost + self.evaluate_terms(path, False) if cost < INFINITY else cost

    cdef double evaluate_terms(self, Path path, bint expand) nogil:
        """Their value; or, to `expand` them, nothing."""
        if not self.has_terms:
            return 0
        with gil:
            try:
                if not self.broken:
                    return self.call_terms(path, expand)
            except BaseException as error:
                self.error, self.broken = error, True
        return INFINITY

    cdef object call_terms(self, Path path, bint expand):
        states = to_array((self.steps + 1) * self.nx, path.x).reshape(-1, self.nx)
        torques = to_array(self.steps * self.n, path.u).reshape(-1, self.n)
        if not expand:
            return sum([term.value(states, torques) for term in self.terms])
        self.expansion[0][:] = self.expansion[1][:] = 0
        for term in self.terms:
            term.expand(states, torques, *self.expansion)
        return INFINITY

    cdef void add_expansion(self, int t, Quadratic Q) nogil:
        """Of the terms. The last state has no part in a."""
        cdef int i, n = self.n, nx = self.nx, size = 3 * self.n
        if not self.has_terms:
            return
        cdef double* hessian = self.hessians + t * size * size
        axpy(nx, 1, self.gradients + t * size, Q.x)
        for i in range(nx):
            axpy(nx, 1, hessian + i * size, Q.xx + i * nx)
        for i in range(n if t < self.steps else 0):
            Q.u[i] += self.gradients[t * size + nx + i]
            axpy(nx, 1, hessian + (nx + i) * size, Q.ux + i * nx)
            axpy(n, 1, hessian + (nx + i) * size + nx, Q.uu + i * n)

    cdef inline void pause(self, int t) nogil:
        """If `yields`, offer the core to a control loop that has woken on it, which would wait out a time slice.

        A low priority would do that too, but could starve this thread while it holds the GIL. A long absence means
        that some busy program took the offer, and none is made for a while.
        """
        cdef double before
        if self.yields and t % 8 == 0:
            before = now()
            if before > self.next_pause:
                sched_yield()
                self.next_pause = before + (20 * (now() - before) if now() > before + 1e-3 else 25e-6)

    # Dynamics

    cdef void inverse_dynamics(self, const double* x, const double* a, double* u) nogil:
        cdef int i, n = self.n
        self.model.place(x)
        self.model.place_inertias()
        self.model.newton_euler(x + n, a, True, u)
        for i in range(n):
            u[i] += self.damping[i] * (x[n + i] + self.dt * a[i])

    cdef double advance(self, int t, const double* x, double* u, double* after) nogil:
        cdef int i
        fill(self.n, 0, self.a)
        self.inverse_dynamics(x, self.a, self.work)
        for i in range(self.n):
            self.work[i] = u[i] - self.work[i]
        return self.integrate(t, x, u, after) if self.respond(self.work) else INFINITY

    cdef bint respond(self, double* extra) nogil:
        """a += (M + dt D)⁻¹ extra. After `inverse_dynamics`."""
        if not self.model.articulate(self.damping, self.dt):
            return False
        self.model.respond(extra)
        axpy(self.n, 1, extra, self.a)
        return True

    cdef double accelerate(self, int t, const double* x, const double* planned, double* u, double* after) nogil:
        """Step with the torque u that gives `a`, or with its limit where it, or the `planned` torque, is at one."""
        cdef int i
        cdef double torque
        cdef bint limited = False
        self.inverse_dynamics(x, self.a, u)
        for i in range(self.n):
            torque = planned[i] if planned and not self.lower[i] < planned[i] < self.upper[i] else u[i]
            torque = clip(torque, self.lower[i], self.upper[i])
            self.work[i], u[i] = torque - u[i], torque
            limited = limited or self.work[i] != 0
        if limited and not self.respond(self.work):
            return INFINITY
        return self.integrate(t, x, u, after)

    cdef double integrate(self, int t, const double* x, const double* u, double* after) nogil:
        cdef int i, n = self.n
        cdef double total = 0, extra
        self.pause(t)
        for i in range(n):
            after[n + i] = x[n + i] + self.dt * self.a[i]
            after[i] = x[i] + self.dt * after[n + i]
            extra = u[i] - self.resting_[i]
            total += self.effort_[i] * extra * extra + self.acceleration_[t * n + i] * self.a[i] * self.a[i]
        self.penalty_cost = (self.penalty_cost if t else 0) + self.penalty.value(t, x, u)
        return 0.5 * total + self.cost.value(self.cost.running_, t, x)

    cdef double final_cost(self, const double* x) nogil:
        self.model.place(x)
        self.penalty_cost += self.penalty.value(self.steps, x, NULL)
        return self.cost.value(self.cost.final_, self.steps, x)

    cdef void recover_acceleration(self, const double* x) nogil:
        """a, from a state of a path and the one after it."""
        cdef int i, n = self.n
        for i in range(n):
            self.a[i] = (x[3 * n + i] - x[n + i]) / self.dt

    # Derivatives

    cdef void linearise(self, Path path) nogil:
        """δu = Tx δx + Ta δa, from the inverse dynamics; and, if need be, that solved for δa = Ax δx + Au δu."""
        cdef int t, i, n = self.n, nx = self.nx
        cdef double* Tx
        cdef double* Ta
        cdef double* Au
        for t in range(self.steps):
            Tx, Ta, Au = self.Tx + t * n * nx, self.Ta + t * n * n, self.Au + t * n * n
            self.pause(t)
            self.recover_acceleration(path.x + t * nx)
            self.inverse_dynamics(path.x + t * nx, self.a, self.work)
            self.model.differentiate(Tx, Tx + n, Ta, nx)
            for i in range(n):
                Tx[i * nx + n + i] += self.damping[i]
                Ta[i * n + i] += self.dt * self.damping[i]
            if self.bounded:
                fill(n * n, 0, Au)
                self.model.articulate(self.damping, self.dt)
                for i in range(n):
                    Au[i * n + i] = 1
                    self.model.respond(Au + i * n)
                product(n, n, nx, -1, Au, Tx, 0, self.Ax + t * n * nx)
        self.evaluate_terms(path, True)

    cdef void expand_final(self, const double* x, Quadratic V) nogil:
        fill(self.nx, 0, V.x)
        fill(self.nx * self.nx, 0, V.xx)
        self.cost.add_derivatives(self.cost.final_, self.steps, x, V.x, V.xx)
        self.penalty.add_derivatives(self.steps, 0, self.nx, x, V.x, V.xx)
        self.add_expansion(self.steps, V)
        if self.curved:
            self.cost.add_curvature(self.cost.final_, V.xx)

    cdef bint drop_curvature(self) nogil:
        cdef bint dropped = self.curved
        self.curved = False
        return dropped

    cdef void expand(self, int t, const double* x, const double* u, Quadratic V, Quadratic Q) nogil:
        self.pause(t)
        self.expand_value(t, x, V, Q)
        self.add_torque_cost(t, u, Q)
        self.cost.add_derivatives(self.cost.running_, t, x, Q.x, Q.xx)
        self.penalty.add_derivatives(t, 0, self.nx, x, Q.x, Q.xx)
        self.add_expansion(t, Q)
        if self.bounded:
            self.in_torques(t, Q)

    cdef void expand_value(self, int t, const double* x, Quadratic V, Quadratic Q) nogil:
        """V(E x + G a) and the acceleration's cost. E and G are multiples of I by blocks, so this costs only n²."""
        cdef int i, j, n = self.n, nx = self.nx
        cdef double dt = self.dt, qq, qv, vq, vv
        self.recover_acceleration(x)
        for i in range(n):
            for j in range(n):
                qq, qv = V.xx[i * nx + j], V.xx[i * nx + n + j] + dt * V.xx[i * nx + j]
                vq = V.xx[(n + i) * nx + j] + dt * qq
                vv = V.xx[(n + i) * nx + n + j] + dt * (V.xx[(n + i) * nx + j] + qv)
                Q.xx[i * nx + j], Q.xx[i * nx + n + j] = qq, qv
                Q.xx[(n + i) * nx + j], Q.xx[(n + i) * nx + n + j] = vq, vv
                Q.ux[i * nx + j], Q.ux[i * nx + n + j], Q.uu[i * n + j] = dt * vq, dt * vv, dt * dt * vv
            Q.uu[i * n + i] += self.acceleration_[t * n + i]
            Q.x[i], Q.x[n + i] = V.x[i], V.x[n + i] + dt * V.x[i]
            Q.u[i] = dt * Q.x[n + i] + self.acceleration_[t * n + i] * self.a[i]

    cdef void add_torque_cost(self, int t, const double* u, Quadratic Q) nogil:
        """The effort and its limits' penalty, whose Hessian R in u is diagonal: [Tx Ta]ᵀ R [Tx Ta]."""
        cdef int i, j, n = self.n, nx = self.nx
        cdef double* Tx = self.Tx + t * n * nx
        cdef double* Ta = self.Ta + t * n * n
        cdef double* gradient = self.work
        cdef double* RTx = self.W
        cdef double* RTa = self.H
        cdef double weight
        for i in range(n):
            gradient[i], RTa[i * n + i] = self.effort_[i] * (u[i] - self.resting_[i]), self.effort_[i]
        self.penalty.add_derivatives(t, nx, n, u, gradient, RTa)
        for i in range(n):
            weight = RTa[i * n + i]
            for j in range(nx):
                RTx[i * nx + j] = weight * Tx[i * nx + j]
            for j in range(n):
                RTa[i * n + j] = weight * Ta[i * n + j]
        add_transposed(n, nx, Tx, gradient, Q.x)
        add_transposed(n, n, Ta, gradient, Q.u)
        transposed_product(nx, n, nx, Tx, RTx, 1, Q.xx)
        product(n, n, nx, 1, Ta, RTx, 1, Q.ux)  # Ta is symmetric
        product(n, n, n, 1, Ta, RTa, 1, Q.uu)

    cdef void in_torques(self, int t, Quadratic Q) nogil:
        """Substitute δa = Ax δx + Au δu."""
        cdef int n = self.n, nx = self.nx
        cdef double* Ax = self.Ax + t * n * nx
        cdef double* Au = self.Au + t * n * n
        copy(n * nx, Q.ux, self.W)
        product(n, n, nx, 1, Q.uu, Ax, 1, self.W)
        transposed_product(nx, n, nx, Q.ux, Ax, 1, Q.xx)
        transposed_product(nx, n, nx, Ax, self.W, 1, Q.xx)
        transposed_product(n, n, nx, Au, self.W, 0, Q.ux)
        product(n, n, n, 1, Q.uu, Au, 0, self.H)
        transposed_product(n, n, n, Au, self.H, 0, Q.uu)
        add_transposed(n, nx, Ax, Q.u, Q.x)
        copy(n, Q.u, self.work)
        fill(n, 0, Q.u)
        add_transposed(n, n, Au, self.work, Q.u)

    # The step

    cdef double roll_out(self, Path old, Policy policy, Path trial) nogil:
        """Apply the acceleration that the policy expects, with whatever torque gives it."""
        cdef int t, i, n = self.n, nx = self.nx
        cdef double total = 0, share
        cdef double* planned = self.H
        cdef double* limited = planned if self.bounded else NULL
        if not self.find_correction(old, policy):
            return INFINITY
        copy(nx, old.x, trial.x)
        fill(nx, 0, self.corrected)
        for t in range(self.steps):
            for i in range(nx):
                self.dx[i] = trial.x[t * nx + i] - old.x[t * nx + i] - self.corrected[i]
            self.recover_acceleration(old.x + t * nx)
            self.apply_policy(t, policy)
            share = self.correction_share(t)
            for i in range(n):
                planned[i] = old.u[t * n + i] + self.du[i]
                self.a[i] += share * self.correction[i]
                self.corrected[n + i] += self.dt * share * self.correction[i]
                self.corrected[i] += self.dt * self.corrected[n + i]
            total += self.accelerate(t, trial.x + t * nx, limited, trial.u + t * n, trial.x + (t + 1) * nx)
            if not total < INFINITY:
                return INFINITY
        return total + self.final_cost(trial.x + self.steps * nx) + self.evaluate_terms(trial, False)

    cdef void apply_policy(self, int t, Policy policy) nogil:
        """Add to a what the policy makes of dx."""
        cdef int i, n = self.n, nx = self.nx
        self.feedback(t, policy)
        if not self.bounded:
            axpy(n, 1, self.du, self.a)
            return
        for i in range(n):
            self.a[i] += inner(nx, self.Ax + (t * n + i) * nx, self.dx) + inner(n, self.Au + (t * n + i) * n, self.du)

    cdef inline double correction_share(self, int t) nogil:
        """The smoothest accelerations that move a joint by 1 over the horizon and leave its velocity as it was."""
        cdef double N = self.steps
        return 6 * (N - 1 - 2 * t) / (self.dt * self.dt * N * (N * N - 1)) if N > 1 else 0

    cdef bint find_correction(self, Path old, Policy policy) nogil:
        """Find the `correction` of the final posture that puts the tip where the linear model expects it.

        A step along the curved set of postures that reach the target leaves that set by its square, and the large
        final weight would reject it. This second-order correction costs no dynamics. False if the step is too long.
        """
        cdef int t, i, k, j, _, n = self.n, m = 0
        cdef double* last = old.x + self.steps * self.nx
        cdef double* q = self.work
        cdef double* J = self.cost.J
        cdef double expected[6]
        cdef double missed[6]
        cdef double scale[6]
        cdef double A[36]
        cdef double size
        fill(n, 0, self.correction)
        if not self.cost.measure_tip(self.cost.final_, self.steps, last):
            return True
        self.curved = policy.alpha == 1
        fill(2 * n, 0, self.dx)
        for t in range(self.steps):
            fill(n, 0, self.a)
            self.apply_policy(t, policy)
            axpy(n, self.dt, self.a, self.dx + n)
            axpy(n, self.dt, self.dx + n, self.dx)
        for i in range(n):
            if fabs(self.dx[i]) > TRUST_RADIUS * self.units[i] and policy.alpha > 0.01:
                return False
        self.cost.tip_jacobian()
        for k in range(6):
            expected[k] = self.cost.error[k] - inner(n, J + k * n, self.dx)
            m = k + 1 if self.cost.final_.tip[k] else m
        for _ in range(CORRECTIONS):
            for i in range(n):
                q[i] = last[i] + self.dx[i] + self.correction[i]
            self.cost.measure_tip(self.cost.final_, self.steps, q)
            self.cost.tip_jacobian()
            size = 0
            for k in range(m):
                scale[k] = self.cost.final_.tip[k] > 0
                missed[k] = scale[k] * (self.cost.error[k] - expected[k])
                for j in range(k + 1):
                    A[k * m + j] = scale[k] * scale[j] * inner(n, J + k * n, J + j * n)
                size += A[k * m + k]
            # Damped by the miss itself, so that a singular posture gets no wild correction.
            if not factor(m, A, 1e-5 * size + inner(m, missed, missed), A):
                break
            solve(m, A, missed)
            add_transposed(m, n, J, missed, self.correction)
        return True
