"""The iLQR controller: plans on one thread, and tracks on another."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.control.goal_motion import GoalMotion
from robocontrol_ros.control.laws.ilqr_settings import IlqrSettings
from robocontrol_ros.control.planners import Outcome, Planner
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.tracking import Tracker
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.planning.plan import Plan
from robocontrol_ros.planning.reference import Reference
from robocontrol_ros.planning.worker import Worker

BLEND_TIME = 0.04  # s: the time constant with which one plan's torque gives way to the next's
LEAST_LEAD = 0.02  # s: how far ahead a plan for a moving arm starts
LATEST = 0.03  # s: a plan that is ready later than this after its start is made again


@dataclass(frozen=True)
class _Request:
    start_time: float | None  # None if the arm is at rest, and the plan can start when it is ready
    asked: float
    revision: int  # of the goal


class Ilqr(Controller):
    """u = u* + K (x − x*) + g, interpolated along the latest plan, whose last gain is the LQR that holds the goal.

    In `plan` mode each target gets one plan, which starts on the plan before. A plan that fails is not run: the arm
    stops, and `problem` says why. In `mpc` mode the plan is made again and again from the measured state.
    """

    settings_type = IlqrSettings

    def __init__(self, arm: Arm, settings: IlqrSettings | None = None, background: bool = False) -> None:
        """With `background`, planning has a thread of its own; without, `step` waits for it."""
        self.plan: Plan | None = None  # the latest that was run
        self.plan_started = 0.0  # in the state's time
        self.plans = 0  # how many have been run
        self._failure = ''
        super().__init__(arm, settings)
        self._velocity = np.zeros(len(arm))
        self._worker: Worker[Outcome] = Worker(background)
        self._request: _Request | None = None
        self._due: tuple[float, Outcome, bool] | None = None  # when to switch, to what, and whether to blend

    def adopt(self, settings: IlqrSettings) -> None:
        super().adopt(settings)
        self._planner = Planner(self.arm, self.envelope, settings)
        self._planned = -1  # the goal's revision; new settings call for a new plan

    def begin(self, state: State) -> None:
        self._track(self._planner.stop(np.concatenate([state.positions, 0 * state.velocities])).reference, state.time)
        super().begin(state)
        self._planned, self._failure = self.goal.revision if self.target is None else -1, ''
        self._request = self._due = None
        self._lead, self._replan_at, self._stopped_at = LEAST_LEAD, state.time, math.inf
        self._blend, self._blend_from, self._blend_until = 0 * state.positions, 0.0, -math.inf
        self._motion = GoalMotion(self.arm, self.envelope)
        self._pursued: tuple[Vector, Vector] | None = None  # MPC's goal and its velocity
        self.wanted_velocity = self._velocity

    def torque(self, state: State) -> Vector:
        mpc = self.settings.mode == 'mpc'
        if mpc:
            self._motion.update(self.goal, state.time)
        elif state.time >= self._stopped_at:
            self._planned, self._stopped_at = -1, math.inf
        if not self._worker.busy:
            if mpc and state.time >= self._replan_at and self.target is not None:
                self._ask_horizon(state)
            elif not mpc and self._planned != self.goal.revision and self._due is None and not self.goal.pending:
                self._ask_move(state)
        if self._worker.busy and (outcome := self._worker.collect()):
            self._receive(outcome, state.time)
        if self._due is not None and state.time >= self._due[0]:
            self._switch(*self._due, state.time)

        torque = self._tracked(state.time)
        if self._pursued is not None:
            # Each horizon starts at the measured velocity, which friction must not be compensated at.
            goal, velocity = self._pursued
            self._velocity[:] = velocity + self.settings.bandwidth / 2 * state.error_to(goal)
        return torque

    def problem(self) -> str:
        return self._failure or self.goal.shortfall

    def close(self) -> None:
        self._worker.close()

    def _ask_move(self, state: State) -> None:
        """Start on the present reference, so that the feedback, and any load that it bears, carries over."""
        elapsed = state.time - self._start_time
        resting = elapsed >= self._reference.duration
        start = self._reference.state_at(elapsed + self._lead)
        self._request = _Request(None if resting else state.time + self._lead, state.time, self.goal.revision)
        self._planned, self._stopped_at = self.goal.revision, math.inf
        if self.goal.unreachable:
            self._worker.submit(partial(self._planner.stop, start, self.goal.shortfall))
        else:
            self._worker.submit(partial(self._planner.move, start, self.goal.positions))

    def _ask_horizon(self, state: State) -> None:
        period = 1 / self.settings.replan_rate
        self._replan_at = max(self._replan_at + period, state.time + period / 2)
        goal, velocity = self._pursued = self._motion.nearby(state, self.settings.bandwidth)
        self._request = _Request(state.time, state.time, self._motion.jumps)
        start = np.concatenate([state.positions, state.velocities])
        self._worker.submit(partial(self._planner.recede, state.time, start, goal, velocity))

    def _receive(self, outcome: Outcome, time: float) -> None:
        request, self._request = self._request, None
        if request is None:  # asked for before an interruption
            return
        start_time = time if request.start_time is None else request.start_time
        if self.settings.mode == 'mpc':
            # Blending every plan would lag the loop, so only the first after a jump of the goal is blended.
            self._due, self._planned = (start_time, outcome, request.revision != self._planned), request.revision
            return
        self._lead = max(LEAST_LEAD, 1.5 * (time - request.asked))
        if time > start_time + LATEST:
            self._planned = -1
        else:
            self._due = start_time, outcome, True

    def _switch(self, start_time: float, outcome: Outcome, blend: bool, time: float) -> None:
        before = self._tracked(time)
        self._track(outcome.reference, start_time)
        self._due, self._failure = None, outcome.failure
        self._stopped_at = start_time + outcome.reference.duration if outcome.interim else math.inf
        if outcome.plan is not None:
            self.plan, self.plan_started, self.plans = outcome.plan, start_time, self.plans + 1
        if blend:
            self._blend = before - self._tracker.torque(time - start_time, self._velocity)
            self._blend_from, self._blend_until = time, time + 12 * BLEND_TIME

    def _tracked(self, time: float) -> Vector:
        """The present reference's torque, with what is left of the blend from the one before."""
        torque = self._tracker.torque(time - self._start_time, self._velocity)
        if time < self._blend_until:
            torque += math.exp((self._blend_from - time) / BLEND_TIME) * self._blend
        return torque

    def _track(self, reference: Reference, start_time: float) -> None:
        rate = self.settings.bandwidth / 2
        self._tracker = Tracker(self.envelope, reference.states, reference.torques, reference.gains, reference.dt, rate)
        self._reference, self._start_time = reference, start_time
