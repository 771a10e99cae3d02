"""MPC mode: plan again and again along the course, and give the reference each plan to follow."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.collision.snapshot import Snapshot
from robocontrol_ros.control.avoidance import Avoidance
from robocontrol_ros.control.reference.course import STOP, Course, Kind
from robocontrol_ros.control.reference.joining import Joining
from robocontrol_ros.control.reference.plans import PlanLog, PlannedMoves
from robocontrol_ros.control.reference.stream import LONGEST_GAP
from robocontrol_ros.control.reference.twin import Twin
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.spline import Space, Spline
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.singularity import independent_axes
from robocontrol_ros.model.targets import POSITION
from robocontrol_ros.planning.horizon import Goals, HorizonPlanner
from robocontrol_ros.planning.move import Outcome
from robocontrol_ros.planning.preview import preview_step
from robocontrol_ros.planning.timing import MotionLimits
from robocontrol_ros.worker import Worker

_PLANNED_KINDS = Kind.STEP, Kind.STREAM, Kind.TRAJECTORY
_HELD_BACK = 0.03  # rad: a reference that is further than this from its plan is being held back
_NEAR, _FAR = 0.02, 0.15  # arm lengths or radians from the goal, within which plans begin, and beyond which they end
_STREAM_PREDICTION = 0.1  # s for which a stream is taken to go on accelerating


@dataclass
class _Leg:
    """One course, as the horizons look along it."""

    course: Course
    spline: Spline | None  # None for a step whose way has not been found yet
    joining: Joining | None = None
    begun: bool = False  # whether a plan has been considered for it
    unplanned: bool = False  # whether a step has been left to the reference alone
    whole_move: bool = False  # whether a step is blocked, and left to a plan of the whole move, which can go round


class RecedingHorizon:
    """Each plan starts on the one before, so the arm's noise never reaches the planner. The law's feedback keeps the
    arm on the plan.

    Where there is nothing to foresee, as in a jog, or where the reference is held back or far from its goal, the course
    passes through, and the reference finds its own way as under any other law.
    """

    def __init__(
        self,
        arm: Arm,
        planner: HorizonPlanner,
        limits: MotionLimits,
        rate: float,
        twin: Twin,
        worker: Worker[Outcome],
        log: PlanLog,
        moves: PlannedMoves,
        avoidance: Avoidance,
    ) -> None:
        self._moves, self._avoidance = moves, avoidance
        self._scene: tuple[int, Snapshot] | None = None  # the scene's revision, and its snapshot
        self._arm, self._planner, self._limits, self._period = arm, planner, limits, 1 / rate
        self._twin, self._worker, self._log = twin, worker, log
        self._joints, self._tip_units = Space(arm.chain.continuous), np.repeat([arm.length, 1.0], 3)
        self._movable_axes = independent_axes(arm)
        self._timed_speeds = np.where(np.isfinite(arm.velocity_limits), 0.92 * arm.velocity_limits, 1e3)
        self._leg = _Leg(STOP, None)
        self._followed: _Leg | None = None  # the latest that was planned for
        self._plan_course: Course | None = None  # the latest plan
        self._request: tuple[float, Course] | None = None
        self._replan_at, self._last_step_time, self._expires = -math.inf, -math.inf, math.inf

    def __call__(self, course: Course, state: State) -> Course:
        if course is not self._leg.course:
            self._change_course(course, state.time)
        if self._leg.whole_move:
            return self._moves(course, state)
        if self._plan_course is not None:
            return self._plan_course
        # A step waits for its first plan, which may take another way.
        return STOP if course.kind is Kind.STEP and not self._leg.unplanned else course

    def review(self, state: State) -> None:
        if state.time >= self._expires:
            self._stop_planning()
        leg = self._leg
        if leg.course.kind is Kind.STEP and self._avoidance.blocked and not leg.whole_move:
            self._plan_whole_move(state)
        if leg.whole_move:
            return
        plannable = leg.course.kind in _PLANNED_KINDS and not leg.unplanned
        if plannable and state.time >= self._replan_at and not self._worker.busy:
            self._replan_at = max(self._replan_at + self._period, state.time + self._period / 2)
            self._request_plan(leg, state)
        if self._worker.busy and (outcome := self._worker.collect()) and self._request is not None:
            if outcome.stop_first and leg.course is self._request[1]:
                self._plan_whole_move(state)
            else:
                self._receive(outcome, *self._request)

    def _plan_whole_move(self, state: State) -> None:
        self._stop_planning()
        self._leg.whole_move = True
        self._moves(STOP, state)  # It forgets the move before.

    def _snapshot(self) -> Snapshot | None:
        if (scene := self._avoidance.scene) is None:
            return None
        if self._scene is None or self._scene[0] != scene.revision:
            self._scene = scene.revision, scene.snapshot()
        return self._scene[1]

    def _change_course(self, course: Course, time: float) -> None:
        self._leg, self._log.failure = _Leg(course, None if course.kind is Kind.STEP else course.spline), ''
        # The way to a step that soon follows another would be out of date at once.
        hurried = course.kind is Kind.STEP and time < self._last_step_time + LONGEST_GAP
        self._last_step_time = time if course.kind is Kind.STEP else self._last_step_time
        if course.kind not in _PLANNED_KINDS or hurried:
            self._stop_planning()
        elif self._plan_course is None:
            self._replan_at = -math.inf

    def _stop_planning(self) -> None:
        self._plan_course = self._request = self._followed = self._leg.joining = None
        self._leg.unplanned, self._expires = self._leg.course.kind is Kind.STEP, math.inf

    def _request_plan(self, leg: _Leg, state: State) -> None:
        motion, time = self._twin.motion, state.time
        q, v, cold_start = motion.positions.copy(), motion.velocities.copy(), self._plan_course is None
        if self._plan_course is not None and self._plan_course.spline is not None:
            planned, v, _ = self._plan_course.spline.sample(time)
            lead = self._joints.difference(planned, q)
            if (np.abs(lead) > _HELD_BACK * self._arm.joint_units).any():
                self._stop_planning()
                return
            q += lead
        if leg.course.kind is not Kind.STEP and not self._is_near(leg, time, q, v, cold_start):
            self._stop_planning()
            return
        self._request, self._followed = (time, leg.course), leg
        self._worker.submit(partial(self._plan, leg, time, q, v, cold_start, self._snapshot()))

    def _is_near(self, leg: _Leg, time: float, q: Vector, v: Vector, cold_start: bool) -> bool:
        """A trajectory that has only just come is joined, however far it is."""
        assert leg.spline is not None
        begun, leg.begun = leg.begun, True
        if leg.course.kind is Kind.TRAJECTORY and not begun:
            self._join(leg, time, q, v)
            return True
        offset = leg.spline.space.difference(self._place(leg.spline, q), leg.spline.sample(time)[0])
        if leg.joining:
            offset -= leg.joining.offsets(np.array([time]))[0]
        return bool(np.abs(offset * self._scale(leg)).max() < (_NEAR if cold_start else _FAR))

    def _plan(self, leg: _Leg, time: float, q: Vector, v: Vector, cold_start: bool, scene: Snapshot | None) -> Outcome:
        """On the planner's thread."""
        course, planner, start = leg.course, self._planner, np.concatenate([q, v])
        assert course.spline is not None
        if scene:
            scene.clearance.time = time
            scene.clearance.allow_overlaps(q)
        if (spline := leg.spline) is None:
            goal = course.spline.sample(time)[0]
            spline = leg.spline = preview_step(
                self._arm, self._limits, planner.lower, planner.upper, time, start, goal, course.solves, scene
            )
            if spline is None:
                return Outcome(stop_first=True)
        elif course.kind is Kind.STREAM:
            knots = time, time + _STREAM_PREDICTION
            places, velocities, _ = map(np.array, zip(*map(spline.sample, knots)))
            spline = Spline(spline.space, knots, places, velocities, coasts=True)
        speeds = self._timed_speeds if course.timed else self._limits.speeds
        times = time + planner.dt / 2 + planner.times
        offsets = leg.joining.offsets(times) if leg.joining else np.zeros((len(times), spline.space.width))
        clearance = scene.clearance if scene and course.kind is not Kind.STEP else None  # A step's way is free.
        goals = Goals(spline, offsets, self._axes(course), speeds, self._twin.posture, clearance)
        return planner.recede(time, start, goals, cold_start)

    def _receive(self, outcome: Outcome, time: float, course: Course) -> None:
        self._request = None
        self._log.note(outcome, time)
        if outcome.spline is None:
            self._stop_planning()
        else:
            self._plan_course = Course(Kind.TRAJECTORY, outcome.spline, timed=course.timed)
            self._expires = time + self._planner.times[-1]

    def _axes(self, course: Course) -> tuple[bool, ...]:
        if not course.of_tip:
            return self._movable_axes
        return course.axes if sum(course.axes) <= len(self._arm) else POSITION

    def _join(self, leg: _Leg, time: float, q: Vector, v: Vector) -> None:
        """Blend in from the trajectory before, which a plan may have left on purpose; with none, from the plan."""
        spline, before = leg.spline, self._followed
        assert spline is not None
        if before and before.course.kind is Kind.TRAJECTORY and before.spline and before.spline.space is spline.space:
            (place, velocity, _), earlier = before.spline.sample(time), before.joining
        else:
            place, earlier = self._place(spline, q), None
            velocity = self._arm.jacobian(q) @ v if spline.space.poses else v
        goal, wanted, _ = spline.sample(time)
        leg.joining = Joining(time, spline.space.difference(place, goal), velocity - wanted, self._scale(leg), earlier)

    def _place(self, spline: Spline, q: Vector) -> Matrix:
        return self._arm.forward_kinematics(q) if spline.space.poses else q

    def _scale(self, leg: _Leg) -> Vector:
        return self._axes(leg.course) / self._tip_units if leg.course.of_tip else 1 / self._arm.joint_units
