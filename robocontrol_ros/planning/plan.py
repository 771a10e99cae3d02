"""What a solve returns."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.files import PathLike, write_csv


class PlanStatus(str, Enum):
    """Each member equals its text."""

    CONVERGED = 'converged'
    OUT_OF_ITERATIONS = 'out of iterations'
    OUT_OF_TIME = 'out of time'
    STALLED = 'stalled'
    TARGET_MISSED = 'target missed'
    LIMITS_EXCEEDED = 'limits exceeded'

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A path, and the policy u = torques[t] + gains[t] (x − states[t]) about it."""

    states: Matrix  # steps + 1 rows; for an arm, positions and then velocities
    torques: Matrix  # steps rows
    gains: Matrix  # steps × controls × states
    costs: Vector  # of the first guess, and after each iteration
    status: PlanStatus
    reason: str = ''  # why the status is not `converged`
    dt: float = 1.0
    joint_names: tuple[str, ...] = ()

    @property
    def cost(self) -> float:
        return float(self.costs[-1])

    @property
    def iterations(self) -> int:
        return len(self.costs) - 1

    @property
    def times(self) -> Vector:
        return self.dt * np.arange(len(self.states), dtype=float)

    def __repr__(self) -> str:
        return (
            f'<Plan of {len(self.torques)} steps: {self.status} after {self.iterations} iterations, cost {self.cost:g}>'
        )

    def save(self, path: PathLike) -> None:
        """Write a CSV file, whole or not at all, with one row a state. The last row has no torques."""
        nx, nu = self.states.shape[1], self.torques.shape[1]
        if self.joint_names:
            columns = [f'{kind}:{name}' for kind in ('position', 'velocity', 'effort') for name in self.joint_names]
        else:
            columns = [*(f'state:{i}' for i in range(nx)), *(f'control:{i}' for i in range(nu))]
        torques = [*self.torques.tolist(), [''] * nu]
        rows = ([round(t, 12), *x, *u] for t, x, u in zip(self.times.tolist(), self.states.tolist(), torques))
        write_csv(path, ['time', *columns], rows)
