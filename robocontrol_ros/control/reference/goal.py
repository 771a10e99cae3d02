"""Turning any kind of target into joint positions to head for."""

import math

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.reference.trajectory import Playback, Trajectory
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.envelope import Envelope
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.ik import InverseKinematics, Search, describe_miss
from robocontrol_ros.model.targets import JointTarget, Target, TipTarget

# s. A stream of joint targets that stops in mid-move would otherwise leave the arm (kv / kp) q̇* off its last.
VELOCITY_LAPSE = 0.5


class JointGoal:
    """`positions`, `velocities` and `accelerations` to follow, kept inside the joint limits.

    A place for the tip goes through inverse kinematics, one descent a tick, and the old goal holds until that ends.
    """

    positions: Vector
    velocities: Vector
    accelerations: Vector
    _lapse: float

    def __init__(self, arm: Arm, envelope: Envelope) -> None:
        self._arm, self._lower, self._upper = arm, envelope.lower_limits, envelope.upper_limits
        self._ik = InverseKinematics(arm, self._lower, self._upper)
        self._rest = np.zeros(len(arm))
        self.revision = 0  # counts the goals that there have been
        self._playback: tuple[Playback, float] | None = None
        self.hold(self._rest)

    @property
    def pending(self) -> bool:
        """Whether a target has yet to become the goal."""
        return self._waiting is not None or self._search is not None

    @property
    def playing(self) -> bool:
        return self._playback is not None

    def hold(self, positions: Vector) -> None:
        self._waiting: Target | tuple[Trajectory, float] | None = None
        self._search: tuple[TipTarget, Search] | None = None
        self._playback = None
        self._adopt(positions.copy(), self._rest)

    def head_for(self, target: Target) -> None:
        self._waiting = target
        if isinstance(target, JointTarget):
            self._search = None

    def follow(self, trajectory: Trajectory, delay: float) -> None:
        self._waiting, self._search = (trajectory, delay), None

    def update(self, state: State) -> None:
        if self._waiting is not None and self._search is None:
            self._begin(self._waiting, state)
        if self._search is not None:
            self._continue(*self._search)
        if self._playback is not None:
            self._play(*self._playback, state.time)
        elif state.time > self._lapse:
            self.velocities, self._lapse = self._rest, math.inf

    def _begin(self, target: Target | tuple[Trajectory, float], state: State) -> None:
        self._waiting = self._playback = None
        # From the goal while the arm keeps up with it, so that a stream of targets stays on one branch.
        near = np.abs(state.error_to(self.positions) / self._arm.joint_units).max() < 0.5
        start = (self.positions, self.velocities) if near else (state.positions, state.velocities)
        if isinstance(target, TipTarget):
            self._search = target, self._ik.search(target, start[0])
            self.velocities = self.accelerations = self._rest
        elif isinstance(target, JointTarget):
            inside = np.minimum(np.maximum(target.positions, self._lower), self._upper)
            beyond = (target.positions < self._arm.lower_limits) | (target.positions > self._arm.upper_limits)
            self._adopt(inside, np.where(inside == target.positions, target.velocities, 0.0))
            self._lapse = state.time + VELOCITY_LAPSE
            if beyond.any():
                self.shortfall = f'the target of {self._arm.joint_names[int(beyond.argmax())]!r} is past its limit'
        else:
            trajectory, delay = target
            self._adopt(*(values.copy() for values in start))
            self._playback = Playback(trajectory, -delay, start, self._arm.chain.continuous), state.time + delay

    def _continue(self, target: TipTarget, search: Search) -> None:
        try:
            next(search)
        except StopIteration as finished:
            self._search = None
            self._adopt(finished.value.positions, self._rest)
            if not finished.value.reached:
                self.unreachable = True
                self.shortfall = describe_miss(self._arm, target, self.positions)

    def _play(self, playback: Playback, origin: float, time: float) -> None:
        q, v, a = playback.sample(time - origin)
        self.positions = np.minimum(np.maximum(q, self._lower), self._upper)
        free = self.positions == q
        self.velocities, self.accelerations = v * free, a * free
        if time - origin >= playback.end:
            self._playback = None

    def _adopt(self, positions: Vector, velocities: Vector) -> None:
        self.positions, self.velocities, self.accelerations = positions, velocities, self._rest
        self.unreachable, self._lapse = False, math.inf
        self.shortfall = ''  # why the goal is not the target, if it is not
        self.revision += 1
