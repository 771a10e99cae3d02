"""From each kind of target to a course, and from one course to the next as time passes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.reference.course import STOP, Course, Kind, fixed_at
from robocontrol_ros.control.reference.stream import Stream, timeout_for
from robocontrol_ros.control.reference.trajectory import TipPath, Trajectory
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.follower import Follower
from robocontrol_ros.kernels.reference import Reference
from robocontrol_ros.kernels.spline import Space, Spline
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import POSE, JointTarget, Target, TipTarget
from robocontrol_ros.planning.timing import AT_REST

_SWING = 0.2  # rad: a start velocity of this over a segment's duration swings out by a seventh of it
_SHORTEST_JOG_PERIOD = 0.04  # s: a faster sender is waited for as long as this one, as a hiccup would halt the arm
_HELD_BACK = 0.8  # share of the tether
_MOST_SCHEDULED = 1000  # trajectories


@dataclass(frozen=True)
class _Playback:
    course: Course
    spline: Spline
    start: float
    end: float
    target: Target
    motion: Trajectory | TipPath


class Itinerary:
    """Keeps the `course` in force, and those scheduled. A new motion replaces all that is due from its start on."""

    def __init__(self, arm: Arm, state: State, reference: Follower) -> None:
        self._arm, self._state, self._reference = arm, state, reference
        self.joints, self._poses = Space(arm.chain.continuous), Space(None)
        self._tip_units = np.repeat([arm.length, 1.0], 3)
        self._streams = {
            'joints': Stream(self.joints, arm.joint_units),
            'trajectory points': Stream(self.joints, arm.joint_units),
            'poses': Stream(self._poses, self._tip_units),
            'points': Stream(self._poses, np.repeat([arm.length, np.inf], 3)),
        }
        self.holds_tip = False  # whether it is the tip that is held still, or the joints
        self.predicts = True  # whether streams are extrapolated
        self.force_share = 1.0  # of the spring's force, what the law's force limit lets through
        self.course = STOP
        self.time = 0.0  # of the reference
        self._scheduled: list[tuple[float, Callable[[], object], object]] = []  # trajectories that have yet to start
        self._expires = math.inf  # when the course ends
        self._then: Callable[[], None] = self.stop  # what follows it
        self._playback: _Playback | None = None  # the trajectory that is being followed, or held at its end
        self._last_jog_time, self._hold_at, self._stop_reason = -math.inf, reference.positions, ''

    def advance(self, time: float) -> Course:
        while self._scheduled and self._scheduled[0][0] <= time + 1e-9:
            self._scheduled.pop(0)[1]()
        if time >= self._expires:
            self._then()
        if self.course is STOP and at_rest(self._reference, self._arm):
            self.hold(self._hold_at, self._stop_reason)
        self.time = time
        return self.course

    def clear(self) -> bool:
        """Forget what is due, and what has been streaming. True if that cuts a trajectory short."""
        unfinished, self._scheduled = bool(self._scheduled) or self.course.kind is Kind.TRAJECTORY, []
        self._only_stream('')
        return unfinished

    def postpone(self, seconds: float) -> bool:
        """Put the latest trajectory off, but not to before its start. False if it would be over all the same."""
        if (playback := self._playback) is None or self.time - seconds >= playback.end + playback.spline.delay:
            return False
        playback.spline.delay = min(playback.spline.delay + seconds, self.time - playback.start)
        self._resume(playback)
        return True

    def held_back(self) -> bool:
        """Whether the reference is at the end of its tether, or further ahead than the force limit has use for."""
        return self._reference.stretch > _HELD_BACK or self.force_share < 1

    def played_for(self) -> float:
        return self.time - self._playback.start if self._playback else 0.0

    def keeps(self, motion: Trajectory) -> bool:
        """Whether the trajectory is due, under way or held at its end, and nothing is due to replace it."""
        return self._scheduled[-1][2] is motion if self._scheduled else self.spline_of(motion) is not None

    def spline_of(self, motion: Trajectory) -> Spline | None:
        return self._playback.spline if self._playback and self._playback.motion is motion else None

    def dropped(self) -> str:
        """Why the arm is being stopped or held, where nobody asked for that."""
        if self.course is STOP:
            return self._stop_reason
        return self.course.shortfall if self.course.target is None else ''

    def leads_away(self) -> bool:
        """Whether a trajectory is under way that will not come back to where the arm is, as a tap on a table does."""
        if (playback := self._playback) is None:
            return False
        space, here = playback.spline.space, self._state.pose if playback.course.of_tip else self._state.positions
        units = self._tip_units / np.array(playback.course.axes).clip(1e-9) if space.poses else self._arm.joint_units
        now, end = (space.difference(playback.spline.sample(t)[0], here) / units for t in (self.time, math.inf))
        return bool(end @ end >= now @ now)

    def hold(self, positions: Vector, shortfall: str = '') -> None:
        place = (self._poses, self._arm.forward_kinematics(positions)) if self.holds_tip else (self.joints, positions)
        self._set_course(Course(Kind.HOLD, fixed_at(*place), shortfall=shortfall))

    def stop(self, shortfall: str = '') -> None:
        """Slow down, and hold there. If the arm is being held back, the reference gives up its lead."""
        if self.course is not STOP:
            self._set_course(STOP)
            self._stop_reason = shortfall
            self._hold_at = (self._state if self.held_back() else self._reference).positions

    def head_for(self, target: Target, stated: Vector | None) -> None:
        """A step, or the next sample of a stream. `stated` is its velocity, if the sender gives that."""
        self._scheduled = []
        state, axes = self._state, POSE if isinstance(target, JointTarget) else target.axes
        if isinstance(target, JointTarget):
            stream, sample, arm = self._stream('joints'), target.positions, (state.positions, state.velocities)
            if isinstance(self.course.target, JointTarget) and np.array_equal(sample, self.course.target.positions):
                stream.reset()  # It is only sent again to renew its velocities.
        else:
            stream, sample = self._stream('poses' if target.has_orientation else 'points'), target.pose
            arm = state.pose, state.jacobian.dot(state.velocities)
        motion = stream.add(sample, self.time, stated) if self.predicts else None
        if (stated is not None or stream.echo.moves_by_itself(sample, self.time, *arm)) and motion:
            course = Course(Kind.STREAM, motion, axes, target, timed=stated is not None)
            hold_last_sample = partial(self._set_fixed_goal, Kind.HOLD, target)
            self._set_course(course, self.time + timeout_for(stream.period), hold_last_sample)
        else:
            self._set_fixed_goal(Kind.STEP, target)

    def follow(self, motion: Trajectory | TipPath, delay: float) -> None:
        """The motion's time 0 is `delay` from now. Until then, the arm goes on as it was."""
        origin = self.time + delay
        play = partial(self._play, motion, origin)
        if isinstance(motion, Trajectory) and len(motion.times) == 1 and motion.velocities is None:
            play = partial(self._play_point, motion, origin)
        earlier = [entry for entry in self._scheduled[-_MOST_SCHEDULED:] if entry[0] < origin]
        self._scheduled = [*earlier, (origin, play, motion)]

    def jog(self, twist: Vector) -> None:
        """The goal keeps to the line that the jog began on, but not ahead of the reference, so it cannot wind up."""
        direction, jogging = twist / self._tip_units, self.course.spline if self.course.kind is Kind.JOG else None
        if direction @ direction < 1e-18:
            if jogging:
                self.stop()
            return
        self.clear()
        pose = self._reference.pose.copy()
        if self.force_share < 1:
            pose[:3, 3] += (1 - self.force_share) * (self._state.pose[:3, 3] - pose[:3, 3])
        if jogging:
            goal, goal_twist, _ = jogging.sample(self.time)
            if np.allclose(_unit(goal_twist / self._tip_units), _unit(direction), rtol=0, atol=0.05):
                behind = self._poses.difference(pose, goal) / self._tip_units
                pose = self._poses.add(goal, (behind @ direction) / (direction @ direction) * twist)
        period, self._last_jog_time = max(self.time - self._last_jog_time, _SHORTEST_JOG_PERIOD), self.time
        course = Course(Kind.JOG, Spline(self._poses, (self.time,), pose[None], twist[None], coasts=True))
        self._set_course(course, self.time + timeout_for(period), self.stop)

    def _set_course(self, course: Course, expires: float = math.inf, then: Callable[[], None] | None = None) -> None:
        self.course, self._expires, self._then = course, expires, then or self.stop
        self._playback = None

    def _resume(self, playback: _Playback) -> None:
        self._set_course(playback.course, playback.end + playback.spline.delay, partial(self._finish, playback))
        self._playback = playback

    def _finish(self, playback: _Playback) -> None:
        self._set_fixed_goal(Kind.HOLD, playback.target)
        self._playback = playback

    def _only_stream(self, key: str) -> None:
        """One kind of target ends a stream of any other."""
        for other, stream in self._streams.items():
            if other != key:
                stream.reset()

    def _stream(self, key: str) -> Stream:
        self._only_stream(key)
        return self._streams[key]

    def _set_fixed_goal(self, kind: Kind, target: Target) -> None:
        if not isinstance(target, JointTarget):
            self._set_course(Course(kind, fixed_at(self._poses, target.pose), target.axes, target))
            return
        arm, envelope, q = self._arm, self._state.envelope, target.positions
        inside = np.minimum(np.maximum(q, envelope.lower_limits), envelope.upper_limits)
        beyond = (q < arm.lower_limits) | (q > arm.upper_limits)
        shortfall = f'the target of {arm.joint_names[int(beyond.argmax())]!r} is past its limit' if beyond.any() else ''
        self._set_course(Course(kind, fixed_at(self.joints, inside), target=target, shortfall=shortfall))

    def _play(self, motion: Trajectory | TipPath, origin: float) -> None:
        times = motion.times + origin
        if isinstance(motion, TipPath):
            start = self._start(self._poses, origin, times[0], motion.poses[0])
            spline = Spline(self._poses, times, motion.poses, start=start)
            course = Course(Kind.TRAJECTORY, spline, motion.axes)
            end: Target = TipTarget(motion.poses[-1], motion.axes)
        else:
            start = self._start(self.joints, origin, times[0], motion.positions[0])
            spline = Spline(self.joints, times, motion.positions, motion.velocities, motion.accelerations, start)
            course, end = Course(Kind.TRAJECTORY, spline, timed=True), JointTarget(motion.positions[-1])
        self._resume(_Playback(course, spline, start[0], times[-1], end, motion))

    def _play_point(self, point: Trajectory, origin: float) -> None:
        """A point with no velocity is stopped at, unless it is one of a stream; then it is passed at the stream's."""
        time, stream = origin + point.times[0], self._stream('trajectory points')
        if not (motion := self.predicts and stream.add(point.positions[0], time)):
            self._play(point, origin)
            return
        position, velocity, _ = motion.sample(time)
        start = self._start(self.joints, origin, time, position)
        if time - start[0] > stream.period:  # A cubic that arrives any faster sets out the wrong way.
            most = 3 * self.joints.difference(position, start[1]) / (time - start[0])
            velocity = np.clip(velocity, np.minimum(most, 0), np.maximum(most, 0))
        spline = Spline(self.joints, (time,), position[None], velocity[None], start=start, coasts=True)
        course = Course(Kind.STREAM, spline, timed=True)
        self._set_course(course, self.time + timeout_for(stream.period), partial(self._play, point, origin))

    def _start(self, space: Space, origin: float, first_time: float, first: Matrix) -> tuple[float, Matrix, Vector]:
        """The reference at the start, but no faster than a cubic can leave at without overshooting the first point."""
        reference, time = self._reference, max(origin, self.time)
        value, velocity = (
            (reference.pose, reference.twist) if space.poses else (reference.positions, reference.velocities)
        )
        value = space.add(value, (time - self.time) * velocity)
        if (h := first_time - time) > 0:
            ahead = 3 * space.difference(first, value)
            velocity = np.clip(velocity, (np.minimum(ahead, 0) - _SWING) / h, (np.maximum(ahead, 0) + _SWING) / h)
        return time, value, velocity.copy()


def at_rest(reference: Reference, arm: Arm, below: float = AT_REST) -> bool:
    return bool((np.abs(reference.velocities) < below * arm.joint_units).all())


def _unit(vector: Vector) -> Vector:
    return vector / np.linalg.norm(vector)
