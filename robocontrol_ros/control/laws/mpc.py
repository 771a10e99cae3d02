"""MPC mode: plan again and again from the measured state."""

import math
from functools import partial

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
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

    def __init__(self, arm: Arm, settings: IlqrSettings, worker: Worker[Outcome], log: PlanLog) -> None:
        self._planner = HorizonPlanner(
            arm, settings.horizon, settings.plan_step, settings.bandwidth, settings.compensate_friction
        )
        self._settings, self._worker, self._log = settings, worker, log
        self._replan_at = -math.inf
        self._request: tuple[float, Vector] | None = None  # when, and for which goal
        self._table: Matrix = np.zeros((0, len(arm)))
        self._started, self._added = 0.0, np.zeros(len(arm))

    def added_acceleration(self, state: State, idle: bool) -> Vector:
        if state.time >= self._replan_at and not (idle or self._worker.busy):
            self._ask(state)
        if self._worker.busy and (outcome := self._worker.collect()) and self._request:
            self._receive(outcome, *self._request)
        age = state.time - self._started
        step = int(age / self._settings.plan_step)
        planned = self._table[step] if age < _TRUSTED and step < len(self._table) else 0.0
        self._added += state.dt / (_SMOOTHING + state.dt) * (planned - self._added)
        return self._added

    def _ask(self, state: State) -> None:
        period, w, reference = 1 / self._settings.replan_rate, self._settings.bandwidth, state.reference
        self._replan_at = max(self._replan_at + period, state.time + period / 2)
        # The fixed goal toward which the LQR's first move is to follow the reference.
        ahead = reference.error + 2 / w * reference.velocities + reference.accelerations / w**2
        self._request = state.time, state.positions + ahead
        start = np.concatenate([state.positions, state.velocities])
        self._worker.submit(partial(self._planner.recede, state.time, start, self._request[1]))

    def _receive(self, outcome: Outcome, asked: float, goal: Vector) -> None:
        self._log.note(outcome, asked)
        self._table = self._table[:0] if outcome.plan is None else self._planner.due_to_limits(outcome.plan, goal)
        self._started, self._request = asked, None
