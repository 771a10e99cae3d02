"""Taking the tip to its goal by way of the joints, to an inverse kinematics solution."""

import math
from dataclasses import replace

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.reference.course import STOP, Course, Kind, fixed_at
from robocontrol_ros.control.reference.itinerary import at_rest
from robocontrol_ros.control.reference.pace import TipPace
from robocontrol_ros.control.reference.task import Task
from robocontrol_ros.kernels.clearance import Clearance
from robocontrol_ros.kernels.envelope import Envelope
from robocontrol_ros.kernels.reference import Reference
from robocontrol_ros.kernels.spline import Space
from robocontrol_ros.model import ik
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.planning.rrt_connect import find_way

STALLED_BELOW = 0.2  # share of the wanted approach
PATIENCE = 0.25  # s
_LOOK_AHEAD = 0.3  # s
_REFRESH = 0.02  # s between solutions for a goal that moves
# In radians: near enough to the solution to hand back, for a fixed goal and for one that moves.
_ARRIVED, _CAUGHT_UP = 1e-3, 0.3
_ESCAPES = 3  # attempts to get round a collision, for one goal
_TRIES = 500  # of the random search in one such attempt
_PASSED = 0.05  # rad from a waypoint, within which the next takes its place
_EXACT = 1e-2  # rad, of an orientation


class Detour:
    """A law in joint space takes every step this way. A law for the tip does when its straight line stalls.

    A straight arm cannot move along its own axis, and a joint limit or a collision can block the line. It is the
    reference's progress that is judged, so something unforeseen that holds the arm is no stall. For a fixed goal out of
    reach the detour ends at the nearest posture, and stays. A search takes one descent a tick, to delay no command.
    """

    def __init__(self, arm: Arm, joints: Space, reference: Reference) -> None:
        self._arm, self._joints, self._reference = arm, joints, reference
        self.turning = True  # whether an arm with too few joints should try for the goal's orientation
        self.planned = False  # whether a planner finds the way to a step's solution
        self.cancel()

    def configure(self, pace: TipPace, envelope: Envelope, clearance: Clearance | None) -> None:
        self._pace, self._clearance, self._envelope = pace, clearance, envelope
        self.solver = ik.InverseKinematics(self._arm, envelope.lower_limits, envelope.upper_limits, clearance)

    @property
    def shortfall(self) -> str:
        return self._route.shortfall if self.active and self._route else ''

    def cancel(self) -> None:
        self.active = self._out_of_reach = False
        self._route: Course | None = None  # to the latest solution
        self._search: tuple[TipTarget, Kind, ik.Search] | None = None
        self._search_at, self._stalled, self._solution_angle = math.inf, 0.0, math.inf
        self._escaping, self._escapes, self._from_itself = False, 0, False
        self._waypoints: list[Course] = []  # that come before `_route`
        self._found_waypoints: list[Course] = []  # by the search that is under way

    def retarget(self, course: Course, task: Task) -> None:
        """The tip has a new course."""
        if course.kind is Kind.JOG or (course.kind is Kind.STEP and (self._pace.straight or not self.active)):
            stalled = self._stalled
            self.cancel()
            self.active, self._stalled = course.kind is Kind.STEP and not self._pace.straight, stalled
        elif course.kind is Kind.HOLD:  # What was found for the goal while it moved is out of date.
            self._search = None
            if self._out_of_reach:
                self._route = None
        self._solution_angle, self._escapes = math.inf, 0
        self.turning = self.turning or course.kind in (Kind.JOG, Kind.TRAJECTORY)
        if course.fixed:
            needs_search = self.active or task.orientation_is_secondary
        else:
            needs_search = self.active and self._search_at == math.inf
        if needs_search:
            self._search_at = -math.inf

    def watch(self, course: Course, task: Task, progress: float, dt: float) -> None:
        """Start if the line has long been getting nowhere."""
        stuck = progress < STALLED_BELOW or (task.orientation_is_secondary and self._could_turn_nearer(course, task))
        self._stalled = min(max(0.0, self._stalled + (dt if stuck else -dt)), 2 * PATIENCE)
        if stuck and self._stalled > PATIENCE:
            self._start()

    def look_ahead(self, course: Course) -> None:
        """Start if the line leads to where the motors cannot hold the arm."""
        if self.solver.weak and course.fixed:
            q, v = self._reference.positions, self._reference.velocities
            now, soon = (np.abs(self._arm.gravity(q + time * v)) / self._arm.effort_limits for time in (0, _LOOK_AHEAD))
            if ((soon > ik.HOLDABLE) & (soon > now + 1e-3)).any():
                self._start()

    def escape(self, course: Course, from_itself: bool) -> None:
        """A collision blocks the way. Go to another solution instead, if the straight way to one is free.

        An arm that is in its own way may also go by other postures. To go round obstacles takes a planner.
        """
        if self._finds_the_way(course) and self._search is None and self._escapes < _ESCAPES:
            self._escaping, self._escapes, self._search_at = True, self._escapes + 1, -math.inf
            self._from_itself = from_itself

    def route(self, course: Course, task: Task, time: float) -> Course:
        """The course to follow for now: the tip's own, or one for the joints."""
        if self._search is None and time >= self._search_at:
            goal = self._goal(course, task, time)
            # From the solution before, so that a stream of goals stays on one branch.
            start = self._solution if self._route and not course.fixed else self._reference.positions
            if self._escaping:
                search = self._way_out(goal, start.copy())
            else:
                search = self.solver.search(goal, start, ik.AVOIDING if self._finds_the_way(course) else 0.0)
            self._search = goal, course.kind, search
            self._search_at = time + _REFRESH if self.active and not course.fixed else math.inf
        if self._search is not None:
            self._advance_search(*self._search)
        if not self.active:
            return course
        whole_way = course.kind is Kind.STEP and not self._pace.straight
        if self._route is None or (self._out_of_reach and not course.fixed):
            return STOP if whole_way else course
        if self._waypoints:
            return self._next_waypoint()
        if not whole_way and not self._route.unreachable and self._arrived(course):
            self.cancel()
            return course
        return self._route

    def _finds_the_way(self, course: Course) -> bool:
        """Whether the goal is fixed, and no planner sees to the way there."""
        return course.fixed and not (self.planned and course.kind is Kind.STEP)

    def _way_out(self, goal: TipTarget, start: Vector) -> ik.Search:
        solution, self._found_waypoints = (yield from self.solver.search(goal, start, ik.INSISTING)), []
        if solution.direct or not (self._from_itself and self._clearance and solution.reached and solution.free):
            return solution
        end, limits = start + self._arm.difference(solution.positions, start), self._envelope
        bounds = limits.lower_limits, limits.upper_limits, self._arm.joint_units
        if (way := (yield from find_way(self._clearance, start, end, *bounds, self._escapes, _TRIES))) is None:
            return solution
        self._found_waypoints = [Course(Kind.HOLD, fixed_at(self._joints, q)) for q in way[1:-1]]
        return replace(solution, direct=True)

    def _next_waypoint(self) -> Course:
        spline = self._waypoints[0].spline
        assert spline is not None
        left = self._joints.difference(spline.sample(0)[0], self._reference.positions) / self._arm.joint_units
        return self._waypoints.pop(0) if np.abs(left).max() < _PASSED else self._waypoints[0]

    def _start(self) -> None:
        if not self.active:
            self.active, self._route, self._search, self._search_at = True, None, None, -math.inf

    def _advance_search(self, goal: TipTarget, kind: Kind, search: ik.Search) -> None:
        try:
            next(search)
        except StopIteration as finished:
            self._search = None
            self._take_solution(goal, kind, finished.value)

    def _take_solution(self, goal: TipTarget, kind: Kind, solution: ik.Solution) -> None:
        q, missed = solution.positions, not solution.reached
        escaping, self._escaping = self._escaping, False
        if escaping and (missed or not solution.direct):
            self._escapes = _ESCAPES
            return
        self.active = self.active or escaping
        self._waypoints = list(self._found_waypoints) if escaping else []
        shortfall = ik.describe_miss(self._arm, goal, q) if missed else ''
        self._solution, kind = q, Kind.STEP if kind is Kind.STEP else Kind.HOLD
        self._route = Course(kind, fixed_at(self._joints, q), shortfall=shortfall, unreachable=missed, solves=goal)
        distance, angle = goal.miss(self._arm.forward_kinematics(q))
        # For a moving goal, a line stretches toward a far position sooner than a search could.
        self._out_of_reach = distance > ik.TOLERANCE * self._arm.length
        if goal.has_orientation and sum(goal.axes) > len(q):
            self._solution_angle = angle
            # Unless the settings ask for orientation, a line to a pose that the arm cannot take goes to its point.
            self.turning = not self._pace.straight or self._pace.axes is not None or angle < _EXACT

    def _goal(self, course: Course, task: Task, time: float) -> TipTarget:
        assert course.spline is not None
        return TipTarget(course.spline.sample(time)[0], task.sought, self._pace.frame)

    def _arrived(self, course: Course) -> bool:
        left = self._joints.difference(self._solution, self._reference.positions) / self._arm.joint_units
        if course.fixed:
            return self._search is None and bool(np.abs(left).max() < _ARRIVED)
        return bool(np.abs(left).max() < _CAUGHT_UP)

    def _could_turn_nearer(self, course: Course, task: Task) -> bool:
        """Whether the reference has come to rest with a worse orientation than another posture gives."""
        if not (self.turning and self._solution_angle < math.inf and at_rest(self._reference, self._arm)):
            return False
        return self._goal(course, task, 0).miss(self._reference.pose)[1] > self._solution_angle + _EXACT
