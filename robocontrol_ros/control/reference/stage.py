"""The reference stage."""

import math
from collections.abc import Callable

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.reference.course import STOP, Course, Kind
from robocontrol_ros.control.reference.detour import PATIENCE, Detour
from robocontrol_ros.control.reference.itinerary import Itinerary, at_rest
from robocontrol_ros.control.reference.pace import Pace
from robocontrol_ros.control.reference.stated import Stated
from robocontrol_ros.control.reference.stream import LONGEST_GAP
from robocontrol_ros.control.reference.task import choose_task
from robocontrol_ros.control.reference.trajectory import TipPath, Trajectory
from robocontrol_ros.control.reference.twin import Twin
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.line import LineSteering
from robocontrol_ros.kernels.reference import Reference
from robocontrol_ros.kernels.spline import Spline
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import POSE, POSITION, JointTarget, Target, TipTarget
from robocontrol_ros.planning.timing import AT_REST

# s. A joint target's velocities would otherwise leave the arm (kv / kp) q̇* off it for good.
VELOCITY_LAPSE = 0.5
_CREEPING = 0.1  # rad/s
_LOOK_PERIOD = 0.05  # s between looks at what the line leads to, and at whether the arm is still beside it


class ReferenceStage:
    """target → the itinerary's course → the detour → a plan, if there is a planner → the twin.

    A course is where the goal is at each time. The twin is a massless copy of the arm that chases the course within
    the limits, and its motion is the reference. It is tethered: it gets only so far ahead of the real arm.

    With no speed cap and no detour, as in the textbook, the stage is `unsmoothed`: the goal itself is the reference.
    """

    def __init__(self, arm: Arm, state: State) -> None:
        self._arm, self._state = arm, state
        self.twin, self._unsmoothed_reference, self.stated = Twin(arm), Reference(arm.chain), Stated()
        self._itinerary = Itinerary(arm, state, self.twin.motion)
        self._detour = Detour(arm, self._itinerary.joints, self.twin.motion)
        self.planner: Callable[[Course, State], Course] | None = None  # gives the course to follow in place of another
        self._course = self.route = STOP  # the itinerary's, and that after the detour
        self._steered: Course | None = None  # the one that the twin is steered along; None if that is to be redone
        self._user_posture: Vector | None = None
        self._next_look = 0.0
        self._pace = Pace.of_joints(np.zeros(1))
        self._running = self._halted = self._on_detour = False
        self._dropped = False  # whether an interruption has cut a trajectory short
        self._pressing = False  # whether the tip has been given a wrench
        self.goal_moved = -math.inf  # the time at which the goal last moved
        self.on_new_goal: Callable[[], object] = lambda: None  # called at a step, unless it is one of a quick series
        self._last_step_time = -math.inf

    def configure(self, settings: ControllerSettings, pace: Pace, cruise: Vector, model: Arm) -> None:
        stiffened = self._running and self.idle() and (pace.tip.rates > 0)[self._pace.tip.rates == 0].any()
        tip, self._pace = pace.tip, pace
        tip_is_smoothed = tip.straight and (tip.max_speed or tip.max_angular_speed or tip.detour)
        self.unsmoothed = bool(np.isinf(cruise).all()) and not tip_is_smoothed
        self._keeps_limits = pace.known_gains and settings.brake_at_limits
        self.twin.configure(settings, pace, cruise, model, self._state)
        self._itinerary.holds_tip = tip.straight
        self._itinerary.predicts = settings.predict_streams and not self.unsmoothed
        guard = self.twin.motion.guard
        self._detour.configure(tip, self._state.envelope, guard.clearance if guard else None)
        self._restart_line()
        if stiffened:  # With no target, an arm that has been moved by hand stays where it was put.
            self.hold(self.twin.motion.positions.copy())
            self._reset_posture()

    def advance(self, state: State) -> Reference:
        if state.time > self.stated.next_lapse:
            self.stated.lapse(state.time)
        course = self._find_route(state.time)
        if self.planner and not self._halted:
            course = self.planner(course, state)
        if course is not self._steered:
            self._steer(course)
        twin = self.twin
        twin.motion.advance(twin.steering, state.time, state.dt)
        return self._goal_as_reference(course) if self.unsmoothed else twin.motion

    def review(self, state: State, blocked: bool, blocked_by_itself: bool) -> None:
        line = self.twin.steering
        blocked = blocked and state.time > self.goal_moved + PATIENCE  # No way round can keep up with a moving goal.
        if blocked and self._may_detour and self._course.of_tip and at_rest(self.twin.motion, self._arm, _CREEPING):
            self._detour.escape(self._course, blocked_by_itself)
        if not self._course.fixed:
            self.goal_moved = state.time
        if isinstance(line, LineSteering) and self._steered is self._course:
            self._watch_line(self._course, line.progress, state)

    # Commands

    def restart(self, state: State) -> None:
        """Start at rest where the arm is."""
        self.twin.place(state, state.positions, np.zeros(len(self._arm)))
        self._running, self._course = True, STOP
        reason = 'the trajectory was dropped, because control was interrupted' if self._dropped else ''
        self.hold(state.positions, reason)
        self._dropped = False

    def interrupt(self, keep_posture: bool) -> None:
        self._running, self._dropped = False, self._itinerary.clear() or self._dropped
        self.stated.lapse(math.inf)
        self._user_posture = self._user_posture if keep_posture else None

    def halt(self, from_the_arm: bool) -> None:
        """Slow to rest, from the arm's motion or else the twin's, and take no target until `release`."""
        from_the_arm = from_the_arm and not self._halted  # A twin that is halted already has the arm's motion.
        self._halted, self._dropped = True, self._itinerary.clear() or self._dropped
        self.stated.lapse(math.inf)
        if self._running:
            if from_the_arm:
                self.twin.place(self._state, self._state.positions, self._state.velocities)
            self._itinerary.stop()

    def settle(self) -> None:
        """After a stop: a joint that lags, and is still creeping up to the twin, is held where it is instead."""
        state, motion = self._state, self.twin.motion
        creeping = state.velocities * np.sign(motion.error) > AT_REST * self._arm.joint_units
        if creeping.any():
            positions = np.where(creeping, state.positions, motion.positions)
            self.twin.place(state, positions, np.zeros(len(positions)))
            self.hold(positions)

    def release(self) -> None:
        self._halted, self._dropped = False, self._dropped and not self._running

    def wait(self, seconds: float) -> float:
        """Keep a trajectory where it is. Returns the time by which it was put off."""
        return seconds if self._itinerary.leads_away() and self._itinerary.postpone(seconds) else 0.0

    def rewind(self, seconds: float, positions: Vector) -> bool:
        """Take a trajectory up again from an earlier time, at rest at these positions. False if there is none."""
        if rewound := self._itinerary.postpone(seconds):
            self.twin.place(self._state, positions, np.zeros(len(positions)))
        return rewound

    def abandon(self, reason: str) -> None:
        """Give up a trajectory, if there is one."""
        if self._course.kind is Kind.TRAJECTORY:
            self.give_up(reason)

    def give_up(self, reason: str = '') -> None:
        """Stop from the arm's own motion, and forget any lead over it."""
        self._itinerary.clear()
        self.twin.place(self._state, self._state.positions, self._state.velocities)
        self._itinerary.stop(reason)

    def hold(self, positions: Vector, shortfall: str = '') -> None:
        self._itinerary.hold(positions, shortfall)
        self._detour.cancel()
        self._route_early()

    def head_for(self, target: Target) -> None:
        if self._halted:
            return
        velocity = self.stated.twist
        if isinstance(target, JointTarget):
            self.stated.set('velocities', target.velocities, self._state.time + VELOCITY_LAPSE)
            velocity = self.stated.velocities
        self._itinerary.head_for(target, velocity)
        self._route_early()

    def follow(self, motion: Trajectory | TipPath | None, delay: float) -> None:
        if self._halted:
            return
        self.stated.set('velocities', None)
        if motion is None:
            self._itinerary.clear()
            if not self.idle():
                self._itinerary.stop()
        else:
            self._itinerary.follow(motion, delay)
        self._route_early()

    def jog(self, twist: Vector) -> None:
        if self._running and not self._halted:
            self._itinerary.jog(twist)
            self._route_early()

    def set_feedforward(self, name: str, values: Vector, seconds: float) -> None:
        """Give the tip a 'twist' or a 'wrench' for a while."""
        self.stated.set(name, values, self._state.time + seconds)
        self._route_early()

    def set_force_share(self, share: float) -> None:
        """The share of its spring's force that the law's force limit lets through."""
        self._itinerary.force_share = share

    def keep_posture(self, positions: Vector) -> None:
        inside = np.clip(positions, self._state.envelope.lower_limits, self._state.envelope.upper_limits)
        if self._user_posture is not None and np.array_equal(inside, self._user_posture):
            return
        self.twin.posture = self._user_posture = inside
        if self._course.fixed and not self._course.of_tip:  # Where a trajectory has ended, the joints are held.
            self._itinerary.stop()
        self._choose_task()

    # Queries

    def idle(self) -> bool:
        """Whether the arm is only being held where it is, with no target."""
        return self._course.kind is Kind.HOLD and self._course.target is None

    def goal_is_moving(self) -> bool:
        return not self._course.fixed and self._course is not STOP

    def played_for(self) -> float:
        """The time since the latest trajectory began, or 0."""
        return self._itinerary.played_for()

    def keeps(self, motion: Trajectory) -> bool:
        return self._itinerary.keeps(motion)

    def spline_of(self, motion: Trajectory) -> Spline | None:
        return self._itinerary.spline_of(motion)

    def dropped(self) -> str:
        return self._itinerary.dropped()

    def held_back(self) -> bool:
        return self._itinerary.held_back()

    def has_fixed_goal(self) -> bool:
        return self._course.fixed

    def problem(self) -> str:
        line = self.twin.steering
        if isinstance(line, LineSteering) and line.progress < 0.01 and not (self._may_detour or self._pressing):
            return 'the target is unreachable from here: a singularity or a joint limit blocks the way'
        return self._detour.shortfall or self._course.shortfall

    def tip_target(self) -> TipTarget:
        course, tip = self._course, self._pace.tip
        if course.spline is None or not course.of_tip:
            positions = self.twin.motion.positions if course.spline is None else self.sample_joint_goal(course)[0]
            return TipTarget(self._arm.forward_kinematics(positions), POSE if len(self._arm) >= 6 else POSITION)
        pose = course.target.pose if isinstance(course.target, TipTarget) else course.spline.sample(self._state.time)[0]
        seeks = tip.straight and self._turning and any(self._task.sought)
        return TipTarget(pose, self._task.sought if seeks else self._task.primary, tip.frame)

    def sample_joint_goal(self, course: Course) -> tuple[Vector, Vector, Vector]:
        """The positions, velocities and accelerations of a course for the joints, with no smoothing or prediction."""
        assert course.spline is not None
        envelope, (q, v, a) = self._state.envelope, course.spline.sample(self._state.time)
        if isinstance(course.target, JointTarget):
            q, a = course.target.positions, 0 * a
            v = 0 * v if self.stated.velocities is None else self.stated.velocities
        elif course.fixed:
            return q, v, a
        inside = np.minimum(np.maximum(q, envelope.lower_limits), envelope.upper_limits)
        return inside, v * (inside == q), a * (inside == q)

    def nearest_posture(self, target: TipTarget) -> Vector:
        return self._detour.solver.refine(target, self.twin.motion.positions)

    # Inside

    @property
    def _turning(self) -> bool:
        return self._task.orientation_is_secondary and self._detour.turning

    def _route_early(self) -> None:
        """Route a new target at once: between ticks, the first descent of inverse kinematics delays no command."""
        if self._running:
            self._find_route(self._state.time)

    def _find_route(self, time: float) -> Course:
        if self.stated.changed:
            self.stated.changed, self._steered = False, None
            if self._pressing or self.stated.wrench is not None:
                self._restart_line()
        course = self._itinerary.advance(time)
        if course is not self._course:
            self._change_course(course)
        turning, self._detour.planned = self._detour.turning, self.planner is not None
        self.route = self._detour.route(course, self._task, time) if course.of_tip else course
        if self._detour.turning != turning:
            self._steered = None
        return self.route

    def _change_course(self, course: Course) -> None:
        before, self._course, self.goal_moved = self._course, course, self._state.time
        if course.kind is Kind.STEP:
            if self._state.time > self._last_step_time + LONGEST_GAP:
                self.on_new_goal()
            self._last_step_time = self._state.time
        if course.axes != before.axes or (course.kind is Kind.JOG) != (before.kind is Kind.JOG):
            self._choose_task()
        if not course.of_tip:
            self._detour.cancel()
            return
        self._detour.retarget(course, self._task)
        if not before.of_tip or (course.kind is Kind.STEP and not self.unsmoothed):
            self._reset_posture()

    def _reset_posture(self) -> None:
        """The user's posture, or else that in which the move begins: the joints move least, and a loop repeats."""
        self.twin.posture = self.twin.motion.positions.copy() if self._user_posture is None else self._user_posture
        self._steered = None

    def _restart_line(self) -> None:
        self._choose_task()
        if self._course.of_tip and self._pace.tip.straight:
            self._detour.cancel()
            self._detour.retarget(self._course, self._task)

    def _choose_task(self) -> None:
        tip, wrench = self._pace.tip, self.stated.wrench
        self._task = choose_task(self._arm, tip, self._course.axes, wrench, self._user_posture is not None)
        self._pressing, self._steered = wrench is not None, None
        self.twin.motion.binds = self._keeps_limits and not self._pressing
        self._may_detour = tip.detour and not self._pressing and self._course.kind is not Kind.JOG

    def _steer(self, course: Course) -> None:
        if course.of_tip and self._on_detour:  # Any other posture could pull the arm back into the stall.
            self.twin.posture = self.twin.motion.positions.copy()
        self._steered, self._on_detour = course, self._course.of_tip and not course.of_tip
        self.twin.steer(course, self._task, self.stated, self._turning)

    def _watch_line(self, course: Course, progress: float, state: State) -> None:
        if self._may_detour:
            self._detour.watch(course, self._task, progress, state.dt)
        if state.time < self._next_look:
            return
        self._next_look = state.time + _LOOK_PERIOD
        if self.twin.motion.freedom < 1:  # The posture would pull the spare joints back into what they have dodged.
            self._reset_posture()
        if self._pace.tip.straight:
            if self._may_detour:
                self._detour.look_ahead(course)
            if self.twin.join_the_arms_side(state, self._task, self._detour.solver) and not self.unsmoothed:
                self._reset_posture()

    def _goal_as_reference(self, course: Course) -> Reference:
        goal, motion = self._unsmoothed_reference, self.twin.motion
        if course.spline is None or (course.of_tip and not (course.fixed and self._pace.tip.straight)):
            return motion
        if course.of_tip:
            rest = np.zeros(len(self._arm))
            goal.place(motion.positions if self._turning else self.twin.posture, rest, rest)
            given = slice(None) if any(course.axes[3:]) else slice(3, None)  # A point has no orientation.
            goal.pose[:, given] = course.spline.sample(0)[0][:, given]
            goal.twist[:] = 0 if self.stated.twist is None else self.stated.twist
        else:
            goal.place(*self.sample_joint_goal(course))
        goal.axes = motion.axes
        goal.compare(self._state, self._pace.rates)
        return goal
