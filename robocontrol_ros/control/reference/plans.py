"""Plan mode: each step becomes one iLQR plan, which the reference then plays."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from robocontrol_ros.control.avoidance import Avoidance
from robocontrol_ros.control.reference.course import STOP, Course, Kind, fixed_at
from robocontrol_ros.control.reference.itinerary import at_rest
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.reference import Reference
from robocontrol_ros.kernels.spline import Space, Spline
from robocontrol_ros.planning.around import ClearMoves
from robocontrol_ros.planning.move import MovePlanner, Outcome
from robocontrol_ros.planning.plan import Plan
from robocontrol_ros.worker import Worker

_LEAST_LEAD = 0.02  # s: how far ahead a plan for a moving arm starts
_MOST_LATE = 0.03  # s: a plan that is ready later than this after its start is made again
_RETRY_PERIOD, _RETRIES = 0.5, 4  # s between plans for a step that is blocked, and how many while the scene is the same


@dataclass
class PlanLog:
    """What has been run, in either mode."""

    latest: Plan | None = None
    started: float = 0.0  # in the state's time
    count: int = 0
    failure: str = ''

    def note(self, outcome: Outcome, start_time: float) -> None:
        self.failure = outcome.failure
        if outcome.plan is not None:
            self.latest, self.started, self.count = outcome.plan, start_time, self.count + 1


@dataclass(frozen=True)
class _Request:
    asked: float
    start_time: float | None  # None if the arm is at rest, and the plan can start when it is ready


class PlannedMoves:
    """Replaces each step by a plan, and passes other courses through.

    A new plan starts from a point on the one before. A plan that fails is not run: the arm stops.
    """

    def __init__(
        self, planner: MovePlanner, reference: Reference, worker: Worker[Outcome], log: PlanLog, avoidance: Avoidance
    ) -> None:
        self._avoidance = avoidance
        self._revision = 0  # of the scene that was last planned in
        self._retries, self._retry_at = 0, 0.0
        self._planner, self._reference, self._worker, self._log = planner, reference, worker, log
        self._joints = Space(planner.arm.chain.continuous)
        self._course = STOP  # what is being followed
        self._on_plan = False
        self._planned: Course | None = None  # the step that needs no further plan
        self._goal: Course | None = None  # the latest step that was planned for
        self._request: _Request | None = None
        self._next: tuple[float, Outcome] | None = None  # a plan that is ready, and when it starts
        self._lead, self._ends = _LEAST_LEAD, 0.0

    def replan_with(self, planner: MovePlanner) -> None:
        self._planner, self._planned = planner, None

    def __call__(self, course: Course, state: State) -> Course:
        if course.kind is not Kind.STEP:
            self._course, self._on_plan, self._log.failure = course, False, ''
            self._planned = self._request = self._next = None
            return course
        if course is self._planned and not (self._request or self._next or course.unreachable):
            self._reconsider(state.time)
        if course is not self._planned and self._next is None:
            self._request_plan(course, state.time)
        if self._worker.busy and (outcome := self._worker.collect()) and self._request:
            self._receive(self._request, outcome, state.time)
        if self._next is not None and state.time >= self._next[0]:
            self._switch(*self._next)
        if self._course is STOP and at_rest(self._reference, self._planner.arm):
            self._course = Course(Kind.HOLD, fixed_at(self._joints, self._reference.positions))
        return self._course

    def _reconsider(self, time: float) -> None:
        """Plan again if something has come into the way, or if what was in the way may have gone."""
        scene, blocked = self._avoidance.scene, self._avoidance.blocked and self._on_plan
        if scene is None or time < self._retry_at or (self._on_plan and not blocked):
            return
        if scene.revision != self._revision or (blocked and self._retries < _RETRIES):
            self._retries = self._retries + 1 if scene.revision == self._revision else 0
            self._planned, self._course, self._on_plan = None, STOP, False

    def _request_plan(self, goal: Course, time: float) -> None:
        assert goal.spline is not None
        q, v = self._reference.positions, self._reference.velocities
        plan = self._course.spline if self._on_plan and time < self._ends else None
        if goal.unreachable or (plan is None and not at_rest(self._reference, self._planner.arm)):
            self._course, self._on_plan, self._request = STOP, False, None
            if goal.unreachable:
                self._planned, self._log.failure = goal, ''
            return
        if not self._on_plan and not self._course.fixed:
            self._course = STOP
        if self._worker.busy:
            return
        if plan is not None:  # from where the reference will be by then
            ahead, v, _ = plan.sample(time + self._lead)
            q = q + self._joints.difference(ahead, plan.sample(time)[0])
        self._planned, self._request = goal, _Request(time, None if plan is None else time + self._lead)
        planner: MovePlanner | ClearMoves = self._planner
        if scene := self._avoidance.scene:
            planner, self._revision = ClearMoves(self._planner, scene.snapshot()), scene.revision
        if goal is not self._goal:
            self._goal, self._retries = goal, 0
        self._worker.submit(partial(planner.move, np.concatenate([q, v]), goal.spline.sample(0)[0], goal.solves))

    def _receive(self, request: _Request, outcome: Outcome, time: float) -> None:
        start_time = time if request.start_time is None else request.start_time
        self._request, self._lead = None, max(_LEAST_LEAD, 1.5 * (time - request.asked))
        if outcome.stop_first or time > start_time + _MOST_LATE:
            self._planned = None
        if outcome.plan is None or time <= start_time + _MOST_LATE:
            self._next = (time if outcome.plan is None else start_time), outcome

    def _switch(self, start_time: float, outcome: Outcome) -> None:
        self._next, self._course, self._on_plan = None, STOP, outcome.plan is not None
        self._log.note(outcome, start_time)
        self._retry_at = start_time + _RETRY_PERIOD
        if outcome.plan is not None:
            spline = self._smooth_spline(outcome.plan, start_time)
            self._course = Course(Kind.TRAJECTORY, spline, timed=self._planner.duration is not None)
            self._ends = start_time + outcome.plan.times[-1]

    def _smooth_spline(self, plan: Plan, start_time: float) -> Spline:
        """The B-spline that has the plan's positions for control points, whose acceleration has no steps."""
        q, v = np.hsplit(plan.states, 2)
        points = np.vstack([q[0] - plan.dt * v[0], q, q[-1], q[-1]])
        positions = points[1:-1] + np.diff(points, 2, axis=0) / 6
        velocities = (points[2:] - points[:-2]) / (2 * plan.dt)
        return Spline(self._joints, start_time + plan.dt * np.arange(len(positions)), positions, velocities)
