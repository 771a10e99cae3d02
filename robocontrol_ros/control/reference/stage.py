"""The reference stage."""

import math
from collections.abc import Callable

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.limits import torque_rates
from robocontrol_ros.control.reference.course import STOP, Course, Kind
from robocontrol_ros.control.reference.detour import Detour
from robocontrol_ros.control.reference.itinerary import Itinerary
from robocontrol_ros.control.reference.pace import Pace
from robocontrol_ros.control.reference.task import choose_task
from robocontrol_ros.control.reference.trajectory import TipPath, Trajectory
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.follower import Follower, JointSteering, Steering
from robocontrol_ros.kernels.line import LineSteering
from robocontrol_ros.kernels.reference import NO_AXES, Reference
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import effort_scale
from robocontrol_ros.model.singularity import on_other_sides
from robocontrol_ros.model.targets import POSE, POSITION, JointTarget, Target, TipTarget

# s. A stream of joint targets that stops in mid-move would otherwise leave the arm (kv / kp) q̇* off its last.
VELOCITY_LAPSE = 0.5
# The reference closes its distance at twice the law's rate, up to this many 1/s, as it has no delay to be wary of.
_FASTEST_RATE = 20.0
_LEAST_RESPONSE = 30.0  # 1/s, of its velocity
_HARDEST = 25.0  # rad/s²
# What it may use of the torque's rate of change: effort limits a second, and the share of a stated limit. Of that, a
# share goes to the joints' damping.
_EFFORTS_A_SECOND, _RATE_SHARE, _DAMPING_SHARE = 6.0, 0.5, 0.25
_LOOK_PERIOD, _APART = 0.05, 0.05  # s between looks at whether twin and arm have parted, by how many rad


class ReferenceStage:
    """target → course → detour → plan, if there is a planner → the smooth reference.

    The reference is a massless twin of the arm, which wants the velocity v* + r (x* − x) for a goal at x*. A goal for
    the tip gives that through J⁺, which moves the joints least. The twin's velocity, its torque M q̈ and that torque's
    rate are each capped by one factor for all joints, so that it keeps its direction. It is tethered: it waits when its
    lead over the arm would have the law ask for more than the speed caps.

    With no speed cap and no detour, as in the textbook, the goal itself is the reference.
    """

    def __init__(self, arm: Arm, state: State) -> None:
        self._arm, self._state = arm, state
        self.smooth, self._raw = Follower(arm.chain), Reference(arm.chain)
        self._itinerary = Itinerary(arm, state, self.smooth)
        self._detour = Detour(arm, self._itinerary.joints, self.smooth)
        self.planner: Callable[[Course, State], Course] | None = None  # gives the course to follow in place of another
        self._course = self.route = STOP  # the itinerary's, and that after the detour
        self._steered: Course | None = None
        self._steering = Steering()
        self.posture = np.zeros(len(arm))  # that spare joints keep near
        self._given_posture: Vector | None = None
        self.stated: dict[str, Vector] = {}  # the 'twist', 'wrench' and joint 'velocities' that have not lapsed
        self._lapses: dict[str, float] = {}
        self._next_lapse, self._next_look = math.inf, 0.0
        self._running = self._dropped = self._detoured = False

    def configure(self, settings: ControllerSettings, pace: Pace, cruise: Vector) -> None:
        arm, tip, self._pace = self._arm, pace.tip, pace
        self._unsmoothed = np.isinf(cruise).all() and not (
            tip.straight and (tip.max_speed or tip.max_angular_speed or tip.detour)
        )
        rates = np.minimum(_EFFORTS_A_SECOND * effort_scale(arm), _RATE_SHARE * torque_rates(arm, settings))
        hardest = np.minimum(_HARDEST * arm.joint_units, _DAMPING_SHARE * rates / np.maximum(arm.damping, 1e-12))
        response = max(_LEAST_RESPONSE, 3 * min(2 * max(pace.rates.max(), tip.posture_rate), _FASTEST_RATE))
        self.smooth.configure(self._state.envelope, pace.rates, cruise, hardest, rates, response)
        self._itinerary.holds_tip = tip.straight
        self._itinerary.predicts = settings.predict_streams and not self._unsmoothed
        self._detour.configure(tip, self._state.envelope)
        self._rethink()

    # One tick

    def advance(self, state: State) -> Reference:
        time = state.time
        if time > self._next_lapse:
            self._lapse(time)
        course = self._find_route(time)
        if self.planner:
            course = self.planner(course, state)
        if course is not self._steered:
            self._steer(course)
        self.smooth.advance(self._steering, time, state.dt)
        if isinstance(self._steering, LineSteering):
            if self._may_detour:
                self._detour.watch(course, self._task, self._steering.progress, state.dt)
            if time >= self._next_look:
                self._next_look = time + _LOOK_PERIOD
                self._stay_on_the_arms_side(state)
        return self._unfiltered(course) if self._unsmoothed else self.smooth

    # What it is told

    def restart(self, state: State) -> None:
        """At rest where the arm is."""
        rest = np.zeros(len(self._arm))
        self.smooth.place(state.positions, rest, rest)
        self.posture = state.positions.copy() if self._given_posture is None else self._given_posture
        self._running, self._steered = True, None
        self.hold(state.positions, 'the trajectory was dropped, because control was interrupted' * self._dropped)
        self._dropped = False

    def interrupt(self, keep_posture: bool) -> None:
        self._running, self._dropped = False, self._itinerary.clear() or self._dropped
        self._lapse(math.inf)
        self._given_posture = self._given_posture if keep_posture else None

    def hold(self, positions: Vector, shortfall: str = '') -> None:
        self._itinerary.hold(positions, shortfall)
        self._detour.cancel()
        self._take_up()

    def head_for(self, target: Target) -> None:
        if isinstance(target, JointTarget):
            self.state_for('velocities', target.velocities, VELOCITY_LAPSE)
        self._itinerary.head_for(target, self.stated.get('velocities' if isinstance(target, JointTarget) else 'twist'))
        self._take_up()

    def follow(self, motion: Trajectory | TipPath | None, delay: float) -> None:
        if motion is None:
            self._itinerary.stop(at_arm=True)
        else:
            self._itinerary.follow(motion, delay)
        self._take_up()

    def jog(self, twist: Vector) -> None:
        self._itinerary.jog(twist)
        self._take_up()

    def keep_posture(self, positions: Vector) -> None:
        envelope = self._state.envelope
        self.posture = self._given_posture = np.clip(positions, envelope.lower_limits, envelope.upper_limits)
        if self._running and not self._course.of_tip:  # A course for the joints leaves none to spare.
            self._itinerary.stop(at_arm=False)
        self._choose_task()

    def state_for(self, name: str, values: Vector, seconds: float) -> None:
        """Give one of `stated` for a while. Zeros are none."""
        had = self.stated.pop(name, None) is not None
        if values.any():
            self.stated[name], self._lapses[name] = values, self._state.time + seconds
            self._next_lapse = min(self._next_lapse, self._lapses[name])
        elif not had:
            return
        self._steered = None
        if name == 'wrench':
            self._rethink()

    # What it tells

    @property
    def idle(self) -> bool:
        """Whether it only holds the arm where it came to be."""
        return self._course.kind is Kind.HOLD and self._course.target is None

    def problem(self) -> str:
        blocked = isinstance(self._steering, LineSteering) and self._steering.progress < 0.01 and not self._may_detour
        if blocked and 'wrench' not in self.stated:
            return 'the target is unreachable from here: a singularity or a joint limit blocks the way'
        return self._detour.shortfall or self._course.shortfall

    def tip_target(self) -> TipTarget:
        course, tip = self._course, self._pace.tip
        if course.spline is None or not course.of_tip:
            positions = self.smooth.positions if course.spline is None else self.joint_goal(course)[0]
            return TipTarget(self._arm.forward_kinematics(positions), POSE if len(self._arm) >= 6 else POSITION)
        pose = course.target.pose if isinstance(course.target, TipTarget) else course.spline.sample(self._state.time)[0]
        turned = tip.straight and self._task.turns_second and self._detour.turning
        return TipTarget(pose, self._task.sought if turned else self._task.primary, tip.frame)

    def joint_goal(self, course: Course) -> tuple[Vector, Vector, Vector]:
        """The positions, velocities and accelerations of a course for the joints, with no smoothing or prediction."""
        assert course.spline is not None
        envelope, (q, v, a) = self._state.envelope, course.spline.sample(self._state.time)
        if isinstance(course.target, JointTarget):
            q, v, a = course.target.positions, self.stated.get('velocities', 0 * v), 0 * a
        elif course.fixed:
            return q, v, a
        inside = np.minimum(np.maximum(q, envelope.lower_limits), envelope.upper_limits)
        return inside, v * (inside == q), a * (inside == q)

    def nearest_posture(self, target: TipTarget) -> Vector:
        return self._detour.solver.refine(target, self.smooth.positions)

    # Inside

    def _take_up(self) -> None:
        """Between ticks, the first descent of inverse kinematics delays no command."""
        if self._running:
            self._find_route(self._state.time)

    def _find_route(self, time: float) -> Course:
        course = self._itinerary.advance(time)
        if course is not self._course:
            self._change_course(course)
        self.route = self._detour.route(course, self._task, time) if self._of_tip else course
        return self.route

    def _change_course(self, course: Course) -> None:
        before, self._course = self._course, course
        if course.axes != before.axes or course.kind is Kind.JOG or before.kind is Kind.JOG:
            self._choose_task()
        self._of_tip = course.of_tip
        if not self._of_tip:
            self._detour.cancel()
            return
        self._detour.retarget(course, self._task)
        if self._given_posture is not None and (course.fixed or not before.of_tip):
            self.posture = self._given_posture
        elif not before.of_tip or (course.kind is Kind.STEP and not self._unsmoothed):
            self.posture = self.smooth.positions.copy()

    def _rethink(self) -> None:
        """The task may have changed, so a line starts afresh."""
        self._choose_task()
        self._of_tip = self._course.of_tip
        if self._of_tip and self._pace.tip.straight:
            self._detour.cancel()
            self._detour.retarget(self._course, self._task)

    def _choose_task(self) -> None:
        tip, wrench = self._pace.tip, self.stated.get('wrench')
        self._task = choose_task(self._arm, tip, self._course.axes, wrench, self._given_posture is not None)
        self._may_detour = tip.detour and wrench is None and self._course.kind is not Kind.JOG
        self._steered = None

    def _steer(self, course: Course) -> None:
        if course.of_tip and self._detoured:
            self.posture = self.smooth.positions.copy()
        self._steered, self._detoured = course, self._of_tip and not course.of_tip
        self.smooth.axes = self._raw.axes = self._task.axes if course.of_tip else NO_AXES
        if course.spline is None:
            self._steering = Steering()
            return
        # A stated velocity shifts a fixed goal by (kv / kp) v*, as it would under the law alone.
        push = self.stated.get('twist' if course.of_tip else 'velocities') if course.fixed else None
        push = push if course.of_tip or course.target else None
        haste, tip = 2 if push is None else 1, self._pace.tip
        push = np.zeros(course.spline.space.width) if push is None else push
        rates = np.minimum(haste * (tip.rates if course.of_tip else self._pace.rates), _FASTEST_RATE)
        if not course.of_tip:
            self._steering = JointSteering(course.spline, rates, push, course.timed)
            return
        spare = self.posture, min(2 * tip.posture_rate, _FASTEST_RATE), self._task.turns_second and self._detour.turning
        self._steering = LineSteering(
            course.spline, rates, push, course.timed, *spare, tip.max_speed, tip.max_angular_speed
        )

    def _stay_on_the_arms_side(self, state: State) -> None:
        """A law for the tip is content with an elbow that was pushed through straight, so the twin goes there too."""
        twin, tip = self.smooth, self._pace.tip
        if not tip.straight or np.abs(twin.error).max() < _APART:
            return
        if on_other_sides(self._arm, state.positions, twin.positions, self._task.primary, tip.frame):
            mirrored = self._detour.solver.refine(TipTarget(twin.pose, self._task.primary, tip.frame), state.positions)
            twin.place(mirrored, state.velocities, 0 * mirrored)
            twin.compare(state, self._pace.rates)
            self.posture, self._steered = mirrored if self._given_posture is None else self.posture, None

    def _unfiltered(self, course: Course) -> Reference:
        raw = self._raw
        if course.spline is None or (course.of_tip and not (course.fixed and self._pace.tip.straight)):
            return self.smooth
        if course.of_tip:
            turning, rest = self._task.turns_second and self._detour.turning, np.zeros(len(self._arm))
            raw.place(self.smooth.positions if turning else self.posture, rest, rest)
            raw.pose[:], raw.twist[:] = course.spline.sample(0)[0], self.stated.get('twist', 0)
        else:
            raw.place(*self.joint_goal(course))
        raw.compare(self._state, self._pace.rates)
        return raw

    def _lapse(self, time: float) -> None:
        for name in [name for name in self.stated if time > self._lapses[name]]:
            self.state_for(name, np.zeros(1), 0)
        self._next_lapse = min((self._lapses[name] for name in self.stated), default=math.inf)
