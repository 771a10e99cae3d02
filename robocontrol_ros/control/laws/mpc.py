"""MPC mode: plan again and again from the measured state."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.control.laws.ilqr_settings import IlqrSettings
from robocontrol_ros.control.reference.plans import PlanLog
from robocontrol_ros.control.state import State
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.planning.horizon import HorizonPlanner
from robocontrol_ros.planning.move import Outcome
from robocontrol_ros.planning.worker import Worker

_TRUSTED = 0.2  # s of a plan that are used, should no other follow
_SMOOTHING = 0.01  # s: the time constant with which one plan gives way to the next


class RecedingHorizon:
    """Without limits a plan is the LQR about the reference, which the law works out afresh at every tick. So what is
    taken from a plan is the rest: the acceleration that it adds because of the limits that it sees coming."""

    def __init__(
        self, arm: Arm, settings: IlqrSettings, worker: Worker[Outcome], log: PlanLog, idle: Callable[[], bool]
    ) -> None:
        self._planner = HorizonPlanner(
            arm, settings.horizon, settings.plan_step, settings.bandwidth, settings.compensate_friction
        )
        self._settings, self._worker, self._log = settings, worker, log
        self._replan_at = -math.inf
        self._idle = idle
        self._asked: float | None = None
        self._table: Matrix | None = None
        self._started, self.added = 0.0, np.zeros(len(arm))

    def review(self, state: State) -> None:
        """Plan if it is time to, and bring `added` up to date."""
        if state.time >= self._replan_at and not (self._idle() or self._worker.busy):
            self._ask(state)
        if self._worker.busy and (outcome := self._worker.collect()) and self._asked is not None:
            self._log.note(outcome, self._asked)
            self._table, self._started, self._asked = outcome.due_to_limits, self._asked, None
        age = state.time - self._started
        step = int(age / self._settings.plan_step)
        planned = self._table[step] if self._table is not None and age < _TRUSTED and step < len(self._table) else 0.0
        self.added += state.dt / (_SMOOTHING + state.dt) * (planned - self.added)

    def _ask(self, state: State) -> None:
        period, w, reference = 1 / self._settings.replan_rate, self._settings.bandwidth, state.reference
        self._replan_at = max(self._replan_at + period, state.time + period / 2)
        # The fixed goal toward which the LQR's first move is to follow the reference.
        ahead = reference.error + 2 / w * reference.velocities + reference.accelerations / w**2
        start, self._asked = np.concatenate([state.positions, state.velocities]), state.time
        self._worker.submit(partial(self._planner.recede, state.time, start, state.positions + ahead))
