"""How a stream of goals is moving, for MPC to look ahead along."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.goal import JointGoal
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.envelope import Envelope
from robocontrol_ros.model.arm import Arm

STREAM_GAP = 0.15  # s: goals further apart than this are separate targets
SMOOTHING = 0.02  # s


class GoalMotion:
    """The goal's velocity is the one that it states, else that of its last few changes. It lapses when they stop."""

    def __init__(self, arm: Arm, envelope: Envelope) -> None:
        self._envelope = envelope
        self._plausible = np.minimum(arm.velocity_limits, 2 * np.pi * arm.joint_units)
        self._positions, self._velocity = np.zeros(len(arm)), np.zeros(len(arm))
        self._revision, self._time, self._lapse = -1, -np.inf, -np.inf
        self.jumps = 0  # how many goals have not continued a stream

    def update(self, goal: JointGoal, time: float) -> None:
        if goal.revision == self._revision:
            return
        dt, change = time - self._time, goal.positions - self._positions
        streaming = dt < STREAM_GAP and (np.abs(change) <= self._plausible * (dt + SMOOTHING)).all()
        if goal.velocities.any():
            self._velocity = np.clip(goal.velocities, -self._plausible, self._plausible)
        elif streaming:
            self._velocity = self._velocity + (change - self._velocity * dt) / (SMOOTHING + dt)
        else:
            self._velocity = 0 * change
        self.jumps += not streaming
        self._revision, self._positions, self._time = goal.revision, goal.positions, time
        self._lapse = time + (min(STREAM_GAP, 3 * dt + SMOOTHING) if streaming else STREAM_GAP)

    def nearby(self, state: State, rate: float) -> tuple[Vector, Vector]:
        """The goal, brought near enough that an approach at `rate` keeps the cruise speed, and its velocity."""
        if state.time > self._lapse:
            self._velocity = 0 * self._velocity
        error = state.error_to(self._positions + (state.time - self._time if self._velocity.any() else 0) * self._velocity)
        return state.positions + error * self._envelope.speed_scale(rate * error, rate), self._velocity
