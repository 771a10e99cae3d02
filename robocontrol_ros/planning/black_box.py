"""`plan_black_box`: iLQR for any Python dynamics and costs, with every derivative by finite differences."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_array
from robocontrol_ros.errors import InputError
from robocontrol_ros.kernels.ilqr import Solver
from robocontrol_ros.kernels.problem import PythonProblem
from robocontrol_ros.planning.calls import call, checked
from robocontrol_ros.planning.finite_differences import convex_part, gradient_and_hessian, jacobian
from robocontrol_ros.planning.plan import Plan
from robocontrol_ros.planning.solver import Budget, Progress, check_horizon

# iLQR leaves out the second derivatives of the dynamics, which are costly. If it has not converged by now, they matter.
_PLAIN_ITERATIONS = 10


def plan_black_box(
    dynamics: Callable[[Vector, Vector], ArrayLike],
    running_cost: Callable[[Vector, Vector], float],
    final_cost: Callable[[Vector], float],
    start: ArrayLike,
    guess: Plan | ArrayLike,
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    max_iterations: int = 500,
    time_budget: float | None = None,
    tolerance: float = 1e-6,
    progress: Progress | None = None,
) -> Plan:
    """Minimise Σ running_cost(x, u) + final_cost(x) under x' = dynamics(x, u), with lower ≤ u ≤ upper.

    `guess` is an earlier plan, or a table of controls with one row a step; it sets the horizon.
    """
    x0 = as_array(start, 'start')
    controls = as_array(guess.torques if isinstance(guess, Plan) else guess, 'guess')
    if x0.ndim != 1 or controls.ndim != 2 or not x0.size or not controls.size:
        raise InputError(f'start must be a vector and guess a table, not shapes {x0.shape} and {controls.shape}')
    nx, nu = len(x0), controls.shape[1]
    steps = check_horizon(len(controls), 5 * (nx + nu) ** 2)
    budget = Budget(max_iterations, time_budget, tolerance, progress)

    problem = PythonProblem(_Functions(dynamics, running_cost, final_cost, nx), nx, nu, steps)
    problem.lower_limits[:] = as_array(lower, 'lower', (), (nu,), infinite=True)
    problem.upper_limits[:] = as_array(upper, 'upper', (), (nu,), infinite=True)
    if (problem.lower_limits > problem.upper_limits).any():
        raise InputError('lower must not be above upper')
    solver = Solver(problem)
    solver.states[0], solver.controls[:] = x0, controls
    status = budget.solve(solver) if solver.start() else None
    solver.raise_any_error()
    if status is None:
        raise InputError('the first guess diverges, or its cost is infinite; give a guess that keeps the state bounded')
    return budget.result(solver, status, solver.gains.copy())


class _Functions:
    """The user's functions, each result checked."""

    def __init__(self, dynamics: Callable[..., Any], running: Callable[..., Any], final: Callable[..., Any], nx: int):
        self._dynamics, self._running, self._final, self._nx = dynamics, running, final, nx
        self._linearised = 0  # times

    def advance(self, step: int, x: Vector, u: Vector) -> tuple[Vector, float]:
        z = np.concatenate([x, u])
        return self._f(z, step), self._l(z, step)

    def final_cost(self, x: Vector) -> float:
        return float(_call(self._final, 'final_cost', (), None, x.copy()))

    def derivatives(self, states: Matrix, controls: Matrix) -> list[Matrix]:
        """fx, fu, ℓx, ℓu, ℓxx, ℓux and ℓuu for every step, then ℓ_f's gradient and Hessian."""
        n, knots = self._nx, np.hstack([states[:-1], controls])
        F = np.array([jacobian(self._f, z, step) for step, z in enumerate(knots)])
        g, H = map(np.array, zip(*(gradient_and_hessian(self._l, z, step) for step, z in enumerate(knots))))
        final = gradient_and_hessian(self.final_cost, states[-1])
        self._hessians, self._linearised = H, self._linearised + 1
        if self._linearised > _PLAIN_ITERATIONS:
            H = H + self._dynamics_hessians(knots, F, g, final[0])
        derivatives = [F[:, :, :n], F[:, :, n:], g[:, :n], g[:, n:], H[:, :n, :n], H[:, n:, :n], H[:, n:, n:], *final]
        if not all(np.isfinite(values).all() for values in derivatives):
            raise InputError('the dynamics or a cost is infinite next to the path, so it has no derivative there')
        return derivatives

    def make_convex(self, xx: Matrix, ux: Matrix, uu: Matrix, final: Matrix) -> None:
        """In place. Damping alone would have to outweigh a concave cost, and then every step would be tiny."""
        n, whole = self._nx, convex_part(self._hessians)
        xx[:], ux[:], uu[:], final[:] = whole[:, :n, :n], whole[:, n:, :n], whole[:, n:, n:], convex_part(final)

    def _dynamics_hessians(self, knots: Matrix, F: Matrix, gradients: Matrix, costate: Vector) -> Matrix:
        """The Hessians of λᵀ f, where λ is the gradient of the cost to go. With them a step is Newton's."""
        hessians = []
        for step in reversed(range(len(knots))):
            hessians.append(gradient_and_hessian(self._weighted_f, knots[step], step, costate)[1])
            costate = np.clip((gradients[step] + costate @ F[step])[: self._nx], -1e100, 1e100)
        return np.array(hessians[::-1])

    def _weighted_f(self, z: Vector, step: int, weights: Vector) -> float:
        return float(weights @ self._f(z, step))

    def _f(self, z: Vector, step: int) -> Vector:
        return _call(self._dynamics, 'dynamics', (self._nx,), step, z[: self._nx].copy(), z[self._nx :].copy())

    def _l(self, z: Vector, step: int) -> float:
        return float(_call(self._running, 'running_cost', (), step, z[: self._nx].copy(), z[self._nx :].copy()))


def _call(function: Callable[..., Any], name: str, shape: tuple[int, ...], step: int | None, *inputs: Vector) -> Vector:
    return checked(call(function, name, step, *inputs), name, shape, step, *inputs)
