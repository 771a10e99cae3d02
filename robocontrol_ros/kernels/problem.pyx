"""What the iLQR solver asks of a problem, and the problem that is made of Python functions."""

from libc.math cimport INFINITY, fabs

from robocontrol_ros.kernels.blas cimport product, transposed_product
from robocontrol_ros.kernels.dense cimport add_transposed, clip, copy, inner
from robocontrol_ros.kernels.storage cimport address

import numpy as np

cdef double DIVERGED = 1e12


cdef class Problem(Storage):
    """Minimise Σ ℓ(x, u) + ℓ_f(x) under x' = f(x, u), with u between `lower_limits` and `upper_limits`."""

    cdef void allocate(self, int nx, int nu, int steps) except *:
        if min(nx, nu, steps) < 1:
            raise ValueError('a problem needs a state, a control and a step')
        self.nx, self.nu, self.steps = nx, nu, steps
        self.lower_limits, self.upper_limits = np.full(nu, -np.inf), np.full(nu, np.inf)
        self.lower, self.upper = self.keep(self.lower_limits, (nu,)), self.keep(self.upper_limits, (nu,))
        self.dx, self.du = self.reserve(nx), self.reserve(nu)

    cdef double advance(self, int t, const double* x, double* u, double* after) nogil:
        """after = f(x, u); return ℓ(x, u)."""
        return INFINITY

    cdef double final_cost(self, const double* x) nogil:
        return INFINITY

    cdef void linearise(self, Path path) nogil:
        """Work out the derivatives that `expand` needs along a new path."""

    cdef void expand_final(self, const double* x, Quadratic V) nogil:
        """V = ℓ_f, to second order."""

    cdef bint drop_curvature(self) nogil:
        """The Riccati pass has failed: leave out any term that may not be convex. False if there is none."""
        return False

    cdef void expand(self, int t, const double* x, const double* u, Quadratic V, Quadratic Q) nogil:
        """Q = ℓ + V ∘ f, to second order in ℓ and V and to first in f."""

    cdef double replay(self, Path path) nogil:
        """Fill in the states from the first, for the path's own controls; return the cost."""
        cdef int t, i, nx = self.nx, nu = self.nu
        cdef double cost = 0
        for t in range(self.steps):
            for i in range(nu):
                path.u[t * nu + i] = clip(path.u[t * nu + i], self.lower[i], self.upper[i])
            cost += self.advance(t, path.x + t * nx, path.u + t * nu, path.x + (t + 1) * nx)
            if not (fabs(cost) < INFINITY and inner(nx, path.x + (t + 1) * nx, path.x + (t + 1) * nx) < DIVERGED ** 2):
                return INFINITY
        return cost + self.final_cost(path.x + self.steps * nx)

    cdef double roll_out(self, Path old, Policy policy, Path trial) nogil:
        """û = u + alpha k + K (x̂ - x). Return the cost."""
        cdef int t, i, nx = self.nx, nu = self.nu
        cdef double cost = 0
        copy(nx, old.x, trial.x)
        for t in range(self.steps):
            for i in range(nx):
                self.dx[i] = trial.x[t * nx + i] - old.x[t * nx + i]
            self.feedback(t, policy)
            if not inner(nx, self.dx, self.dx) + inner(nu, self.du, self.du) < DIVERGED ** 2:
                return INFINITY
            for i in range(nu):
                trial.u[t * nu + i] = clip(old.u[t * nu + i] + self.du[i], self.lower[i], self.upper[i])
            cost += self.advance(t, trial.x + t * nx, trial.u + t * nu, trial.x + (t + 1) * nx)
            if not fabs(cost) < INFINITY:
                return INFINITY
        return cost + self.final_cost(trial.x + self.steps * nx)

    cdef void feedback(self, int t, Policy policy) nogil:
        """du = alpha k + K dx."""
        cdef int i, nx = self.nx, nu = self.nu
        for i in range(nu):
            self.du[i] = policy.alpha * policy.k[t * nu + i] + inner(nx, policy.K + (t * nu + i) * nx, self.dx)


cdef class PythonProblem(Problem):
    """Calls `functions.advance`, `.final_cost`, `.derivatives` and `.make_convex`. An exception ends the solve."""

    cdef object functions
    cdef list derivatives
    cdef bint convex
    cdef double* fx
    cdef double* fu
    cdef Quadratic stage, final
    cdef double* Vfx
    cdef double* Vfu

    def __cinit__(self, functions, int nx, int nu, int steps):
        self.allocate(nx, nu, steps)
        self.functions = functions
        shapes = [(steps, nx, nx), (steps, nx, nu), (steps, nx), (steps, nu), (steps, nx, nx), (steps, nu, nx),
                  (steps, nu, nu), (nx,), (nx, nx)]
        self.derivatives = [np.zeros(shape) for shape in shapes]
        cdef double* data[9]
        cdef int i
        for i in range(9):
            data[i] = self.keep(self.derivatives[i], shapes[i])
        self.fx, self.fu = data[0], data[1]
        self.stage = Quadratic(data[2], data[3], data[4], data[5], data[6])
        self.final = Quadratic(data[7], NULL, data[8], NULL, NULL)
        self.Vfx, self.Vfu = self.reserve(nx * nx), self.reserve(nx * nu)

    cdef double advance(self, int t, const double* x, double* u, double* after) nogil:
        with gil:
            try:
                if not self.broken:
                    state, cost = self.functions.advance(t, to_array(self.nx, x), to_array(self.nu, u))
                    copy(self.nx, address(state, self.nx), after)
                    return cost
            except BaseException as error:
                self.error, self.broken = error, True
        return INFINITY

    cdef double final_cost(self, const double* x) nogil:
        with gil:
            try:
                if not self.broken:
                    return self.functions.final_cost(to_array(self.nx, x))
            except BaseException as error:
                self.error, self.broken = error, True
        return INFINITY

    cdef void linearise(self, Path path) nogil:
        with gil:
            try:
                states = to_array((self.steps + 1) * self.nx, path.x).reshape(-1, self.nx)
                controls = to_array(self.steps * self.nu, path.u).reshape(-1, self.nu)
                for kept, values in zip(self.derivatives, self.functions.derivatives(states, controls)):
                    kept[...] = values
                self.convex = False
            except BaseException as error:
                self.error, self.broken = error, True

    cdef bint drop_curvature(self) nogil:
        if self.convex:
            return False
        with gil:
            try:
                self.functions.make_convex(*self.derivatives[4:7], self.derivatives[8])
            except BaseException as error:
                self.error, self.broken = error, True
        self.convex = True
        return True

    cdef void expand_final(self, const double* x, Quadratic V) nogil:
        copy(self.nx, self.final.x, V.x)
        copy(self.nx * self.nx, self.final.xx, V.xx)

    cdef void expand(self, int t, const double* x, const double* u, Quadratic V, Quadratic Q) nogil:
        cdef int nx = self.nx, nu = self.nu
        cdef double* fx = self.fx + t * nx * nx
        cdef double* fu = self.fu + t * nx * nu
        copy(nx, self.stage.x + t * nx, Q.x)
        copy(nu, self.stage.u + t * nu, Q.u)
        copy(nx * nx, self.stage.xx + t * nx * nx, Q.xx)
        copy(nu * nx, self.stage.ux + t * nu * nx, Q.ux)
        copy(nu * nu, self.stage.uu + t * nu * nu, Q.uu)
        product(nx, nx, nx, 1, V.xx, fx, 0, self.Vfx)
        product(nx, nx, nu, 1, V.xx, fu, 0, self.Vfu)
        add_transposed(nx, nx, fx, V.x, Q.x)  # Qx = ℓx + fxᵀ Vx
        add_transposed(nx, nu, fu, V.x, Q.u)  # Qu = ℓu + fuᵀ Vx
        transposed_product(nx, nx, nx, fx, self.Vfx, 1, Q.xx)  # Qxx = ℓxx + fxᵀ Vxx fx
        transposed_product(nu, nx, nx, fu, self.Vfx, 1, Q.ux)  # Qux = ℓux + fuᵀ Vxx fx
        transposed_product(nu, nx, nu, fu, self.Vfu, 1, Q.uu)  # Quu = ℓuu + fuᵀ Vxx fu


cdef object to_array(int size, const double* values):
    array = np.empty(size)
    copy(size, values, address(array, size))
    return array
