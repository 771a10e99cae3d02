"""Costs that a user adds to an arm's plan."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.errors import InputError
from robocontrol_ros.kernels.reach import ReachProblem
from robocontrol_ros.planning.calls import call, checked
from robocontrol_ros.planning.finite_differences import convex_part, gradient_and_hessian


@dataclass(frozen=True)
class OwnCosts:
    """Σ dt running(x, u) + final(x). Each returns a number; or that, its gradient and its Hessian."""

    running: Callable[[Vector, Vector], Any] | None = None
    final: Callable[[Vector], Any] | None = None

    def __post_init__(self) -> None:
        for name, function in (('running_cost', self.running), ('final_cost', self.final)):
            if not (function is None or callable(function)):
                raise InputError(f'{name} must be a function, not {function!r:.60}')

    def __bool__(self) -> bool:
        return self.running is not None or self.final is not None


class Terms:
    """The costs as the kernel takes them: along a whole path at once, and in the acceleration instead of the torque."""

    def __init__(self, costs: OwnCosts, problem: ReachProblem, dt: float) -> None:
        self._costs, self._nx, self._dt = costs, problem.nx, dt
        self._by_state, self._by_acceleration = problem.torque_by_state, problem.torque_by_acceleration

    def value(self, states: Matrix, torques: Matrix) -> float:
        return float(sum(weight * self._value(z, step) for z, step, weight in self._knots(states, torques)))

    def expand(self, states: Matrix, torques: Matrix, all_gradients: Matrix, all_hessians: Matrix) -> None:
        nx, size = self._nx, self._nx + torques.shape[1]
        gradients, hessians = np.zeros((len(states), size)), np.zeros((len(states), size, size))
        for z, step, weight in self._knots(states, torques):
            row, count = -1 if step is None else step, len(z)
            given = self._call(z, step)[1:]
            gradient, hessian = given or gradient_and_hessian(self._value, z, step)
            gradients[row, :count], hessians[row, :count, :count] = weight * gradient, weight * hessian
        if not (np.isfinite(gradients).all() and np.isfinite(hessians).all()):
            raise InputError('a cost is infinite next to the path, so it has no derivative there')
        chain = np.tile(np.eye(size), (len(states), 1, 1))  # δ(x, u) = chain δ(x, a)
        chain[:-1, nx:, :nx], chain[:-1, nx:, nx:] = self._by_state, self._by_acceleration
        hessians = convex_part(hessians + hessians.transpose(0, 2, 1)) / 2
        all_gradients += (gradients[:, None] @ chain)[:, 0]
        all_hessians += chain.transpose(0, 2, 1) @ hessians @ chain

    def _knots(self, states: Matrix, torques: Matrix) -> list[tuple[Vector, int | None, float]]:
        """Each cost's argument, its step, which is None at the end, and its weight."""
        knots: list[tuple[Vector, int | None, float]] = []
        if self._costs.final is not None:
            knots.append((states[-1], None, 1.0))
        if self._costs.running is not None:
            knots += [(z, step, self._dt) for step, z in enumerate(np.hstack([states[:-1], torques]))]
        return knots

    def _value(self, z: Vector, step: int | None) -> float:
        return float(self._call(z, step)[0])

    def _call(self, z: Vector, step: int | None) -> list[Vector]:
        name, function = ('final_cost', self._costs.final) if step is None else ('running_cost', self._costs.running)
        inputs = (z.copy(),) if step is None else (z[: self._nx].copy(), z[self._nx :].copy())
        assert function is not None
        result = call(function, name, step, *inputs)
        parts = result if isinstance(result, tuple) and len(result) == 3 else (result,)
        shapes = (), z.shape, 2 * z.shape
        return [checked(part, name, shape, step, *inputs) for part, shape in zip(parts, shapes)]
