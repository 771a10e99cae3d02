"""Running the iLQR kernel within a budget. Both ways in, `plan_reach` and `plan_black_box`, come through here."""

import math
import numbers
import time
from collections.abc import Callable

import numpy as np

from robocontrol_ros.arrays import Matrix, as_positive
from robocontrol_ros.errors import InputError
from robocontrol_ros.kernels.ilqr import Solver
from robocontrol_ros.planning.plan import Plan, PlanStatus

MAX_STEPS = 100_000
MAX_BYTES = 2**31
# The kernel comes back this often, in seconds, for progress reports and Ctrl-C.
_SLICE = 0.1

Progress = Callable[[int, float], object]  # gets the iterations so far, and the cost


def check_horizon(steps: object, doubles_a_step: int) -> int:
    count = _count(steps, 'steps')
    if count > MAX_STEPS:
        raise InputError(f'a horizon of {count} steps is more than the limit of {MAX_STEPS}')
    if 8 * count * doubles_a_step > MAX_BYTES:
        raise InputError(f'{count} steps of this size need over {MAX_BYTES >> 30} GB; use fewer, longer steps')
    return count


class Budget:
    """Iterations and time, which several solves of one plan share."""

    def __init__(self, iterations: int, seconds: float | None, tolerance: float, progress: Progress | None = None):
        self.iterations = _count(iterations, 'max_iterations')
        self._deadline = math.inf if seconds is None else time.monotonic() + as_positive(seconds, 'time_budget')
        self.tolerance, self._progress = as_positive(tolerance, 'tolerance'), progress
        if progress is not None and not callable(progress):
            raise InputError(f'progress must be a function, not {progress!r}')
        self.costs: list[float] = []

    @property
    def spent(self) -> PlanStatus | None:
        if len(self.costs) > self.iterations:
            return PlanStatus.OUT_OF_ITERATIONS
        return PlanStatus.OUT_OF_TIME if len(self.costs) > 1 and self.late else None

    @property
    def late(self) -> bool:
        return time.monotonic() >= self._deadline

    def solve(self, solver: Solver, at_most: float = math.inf) -> PlanStatus | None:
        """Iterate from the solver's present path. None if `at_most` iterations end before the budget or the solve."""
        self.costs = self.costs or [solver.cost]
        end = min(self.iterations + 1, len(self.costs) + at_most)
        while not self.spent and len(self.costs) < end:
            left = int(min(end - len(self.costs), 10_000))
            outcome, costs = solver.run(left, self.tolerance, min(_SLICE, self._deadline - time.monotonic()))
            solver.raise_any_error()
            self.costs += costs
            if self._progress:
                self._progress(len(self.costs) - 1, solver.cost)
            if outcome:
                return PlanStatus(outcome)
        return self.spent

    def result(self, solver: Solver, status: PlanStatus, gains: Matrix) -> Plan:
        reasons = {
            PlanStatus.OUT_OF_ITERATIONS: f'the cost was still falling after {self.iterations} iterations',
            PlanStatus.OUT_OF_TIME: 'the cost was still falling when the time budget ended',
            PlanStatus.STALLED: 'no step lowers the cost, even under the strongest regularisation',
        }
        if status is PlanStatus.STALLED:  # The last Riccati pass may have broken off.
            gains = np.nan_to_num(gains, posinf=0, neginf=0)
        costs = np.array([*self.costs[:-1], solver.cost])
        return Plan(solver.states.copy(), solver.controls.copy(), gains, costs, status, reasons.get(status, ''))


def _count(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise InputError(f'{name} must be a whole number, 1 or more, not {value!r}')
    return int(value)
