"""The motions of an identification, and how far they go."""

from dataclasses import dataclass, replace

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.collision.snapshot import Snapshot
from robocontrol_ros.control.limits import usable_accelerations
from robocontrol_ros.control.reference.trajectory import Trajectory
from robocontrol_ros.control.state import State
from robocontrol_ros.model.arm import Arm

# Distances are in radians. For a prismatic joint, this many metres count as one, or the arm's length if that is less.
_SLIDE = 0.3
_SLOW_SWING, _FAST_SWING, _ROOM, FARTHEST = 0.2, 0.04, 0.3, 0.38
_SHAKE_SPEED = 0.25  # rad/s
_SLOWEST, _FASTEST, _OVERTONE = 0.3, 0.42, 4.3  # Hz for the first joint and the last; the fast sine's multiple of that
_EASE = 1.0  # s
FITTED, HELD_OUT = 10.0, 6.0  # s of sines
_SMALLER = (1.0, 0.75, 0.55, 0.4)


@dataclass(frozen=True)
class Range:
    """Where each joint is to move, given where it starts, its limits, its speed cap and its strength."""

    start: Vector
    radian: Vector  # each joint's travel that counts as one
    centre: Vector  # the start, or a little further from a limit
    swing: Vector  # the share of the full swings that there is room and speed for
    tempo: Vector  # the share of the full rates that the acceleration and jerk limits allow
    shake_speed: Vector

    @classmethod
    def about(cls, arm: Arm, start: Vector, cruise: Vector, scene: Snapshot | None) -> 'Range':
        radian = np.minimum(arm.joint_units, np.where(arm.chain.prismatic, _SLIDE, 1.0))
        margin = np.minimum(0.04 * radian, (arm.upper_limits - arm.lower_limits) / 8)
        low = np.maximum(arm.lower_limits + margin, start - _ROOM * radian)
        high = np.minimum(arm.upper_limits - margin, start + _ROOM * radian)
        hardest = (2 * np.pi * _FASTEST) ** 2 * (_SLOW_SWING + _OVERTONE**2 * _FAST_SWING) * radian
        tempo = np.minimum(1, np.sqrt(0.8 * usable_accelerations(arm) / hardest))
        fastest = 2 * np.pi * _FASTEST * tempo * (_SLOW_SWING + _OVERTONE * _FAST_SWING) * radian
        full = (_SLOW_SWING + _FAST_SWING) * radian
        swing = np.clip(np.minimum((high - low) / (2 * full), 0.8 * cruise / fastest), 0, 1)
        centre = np.clip(start, low + swing * full, np.maximum(high - swing * full, low))
        shake_speed = np.minimum(_SHAKE_SPEED * tempo * radian, 0.3 * cruise)
        largest = cls(start.copy(), radian, centre, swing, tempo, shake_speed)
        ranges = [replace(largest, swing=share * swing) for share in _SMALLER]
        free = [each for each in ranges if not each.contact(scene)]
        return next((each for each in free if each._is_easy_for(arm)), ranges[-1])

    def contact(self, scene: Snapshot | None) -> str:
        """The first two things that would touch, if any would."""
        if scene is None:
            return ''
        scene.clearance.allow_overlaps(self.start)
        return scene.contact_along(np.vstack([self.start, self.postures()]))

    def postures(self) -> Matrix:
        """Samples of both motions."""
        return np.vstack([self.sines(reverse).positions[::8] for reverse in (False, True)])

    def sines(self, reverse: bool) -> Trajectory:
        """Two for each joint, at rates of its own. `reverse` gives another motion, which ends at the start."""
        duration = HELD_OUT if reverse else FITTED
        t = np.arange(0, duration + 1e-9, 0.02)[:, None]
        rates = 2 * np.pi * self.tempo * np.linspace(_SLOWEST, _FASTEST, len(self.start))[:: -1 if reverse else 1]
        waves = _SLOW_SWING * np.sin(rates * t) + _FAST_SWING * np.sin((_OVERTONE - 0.6 * reverse) * rates * t)
        rising, falling = (np.sin(np.pi / 2 * np.minimum(1, x * self.tempo / _EASE)) ** 2 for x in (t, duration - t))
        positions = self.centre + rising * falling * self.swing * self.radian * waves * (-1 if reverse else 1)
        positions += reverse * (1 - falling) * (self.start - self.centre)
        return Trajectory(t[:, 0], positions, np.gradient(positions, t[:, 0], axis=0))

    def _is_easy_for(self, arm: Arm) -> bool:
        """Whether gravity leaves each joint at least half of the spare effort that it has at the start."""
        most = (np.abs(arm.gravity(self.start)) + arm.effort_limits) / 2
        return all((np.abs(arm.gravity(q)) <= most).all() for q in self.postures())


class Shake:
    """Gets each joint moving, whatever its friction and inertia.

    It is a relay on s = q̇ + 3 (q − centre), whose torque grows while it gets nowhere. It reverses when s reaches the
    shake's speed, so it bounds its own speed and travel.
    """

    _PULL, _GROWTH = 3.0, 3.0  # 1/s
    _PATIENCE, _RAMP = 0.25, 0.06  # s: for a stroke before the relay grows, and for a reversal
    _EFFORT_SHARE = 0.6  # of what gravity leaves

    def __init__(self, room: Range, state: State, efforts: Vector, torque_rates: Vector) -> None:
        self._room, self._efforts, n = room, efforts, len(efforts)
        self._largest = torque_rates * self._RAMP  # Any more could not be reversed in time.
        self.size = room.shake_speed / state.mobilities()
        self.reversals = np.zeros(n, int)
        self._side, self._level, self._stroke = np.where(room.centre < room.start, -1.0, 1.0), np.zeros(n), np.zeros(n)

    def advance(self, state: State) -> None:
        done = self._side * self._surface(state) > self._room.shake_speed
        self._side[done] *= -1
        self.reversals += done
        self._stroke = np.where(done, 0, self._stroke + state.dt)
        most = np.clip(self._EFFORT_SHARE * (self._efforts - np.abs(state.gravity)), 0, self._largest)
        self.size = np.minimum(self.size * (1 + self._GROWTH * state.dt * (self._stroke > self._PATIENCE)), most)
        self._toward(self._side, state)

    def brake(self, state: State) -> None:
        """Stops a joint that the law, which does not know its inertia, cannot."""
        self._toward(-0.4 * np.clip(state.velocities / self._room.shake_speed, -1, 1), state)

    @property
    def velocity(self) -> Vector:
        """The velocity that the relay asks for."""
        return self._level * self._room.shake_speed

    @property
    def damping(self) -> Vector:
        """The relay's torque for each unit of that velocity."""
        return self.size / self._room.shake_speed

    def _toward(self, level: Vector, state: State) -> None:
        ramp = 2 * state.dt / self._RAMP
        self._level += np.clip(level - self._level, -ramp, ramp)

    def _surface(self, state: State) -> Vector:
        return state.velocities - self._PULL * state.error_to(self._room.centre)
