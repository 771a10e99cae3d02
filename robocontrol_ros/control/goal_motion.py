"""How a stream of goals is moving, for MPC to look ahead along."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.reference.goal import JointGoal
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.envelope import Envelope
from robocontrol_ros.model.arm import Arm

STREAM_GAP = 0.15  # s: goals further apart than this are separate targets
SMOOTHING = 0.02  # s, of the velocity
ACCELERATION_SMOOTHING = 0.05  # s


class GoalMotion:
    """The goal's velocity is the one that it states, else that of its last few changes. It lapses when they stop."""

    def __init__(self, arm: Arm, envelope: Envelope) -> None:
        self._envelope = envelope
        self._plausible = np.minimum(arm.velocity_limits, 2 * np.pi * arm.joint_units)
        self._positions, self._velocity = np.zeros(len(arm)), np.zeros(len(arm))
        self._acceleration, self._lag = np.zeros(len(arm)), 0.0
        self._revision, self._time, self._lapse = -1, -np.inf, -np.inf
        self.jumps = 0  # how many goals have not continued a stream

    def update(self, goal: JointGoal, time: float) -> None:
        if goal.revision == self._revision:
            return
        dt, change = time - self._time, goal.positions - self._positions
        streaming = dt < STREAM_GAP and (np.abs(change) <= self._plausible * (dt + SMOOTHING)).all()
        before, self._lag = self._velocity, 0.0
        if goal.velocities.any():
            self._velocity = np.clip(goal.velocities, -self._plausible, self._plausible)
        elif streaming:
            self._velocity, self._lag = _rate(self._velocity, change, dt, SMOOTHING), SMOOTHING + dt / 2
        else:
            self._velocity = 0 * change
        self._acceleration = (
            _rate(self._acceleration, self._velocity - before, dt, ACCELERATION_SMOOTHING) if streaming else 0 * change
        )
        self.jumps += not streaming
        self._revision, self._positions, self._time = goal.revision, goal.positions, time
        self._lapse = time + (min(STREAM_GAP, 3 * dt + SMOOTHING) if streaming else STREAM_GAP)

    def nearby(self, state: State, bandwidth: float) -> tuple[Vector, Vector]:
        """The goal, brought near enough to keep the cruise speed, and its velocity.

        A regulator of bandwidth ω trails an accelerating goal by a / ω², so the goal is put that far ahead.
        """
        ahead, velocity = self._positions, 0 * self._velocity
        if state.time <= self._lapse:
            velocity = self._velocity + self._lag * self._acceleration
            ahead = ahead + (state.time - self._time) * velocity + self._acceleration / bandwidth**2
        error, rate = state.error_to(ahead), bandwidth / 2
        return state.positions + error * self._envelope.speed_scale(rate * error, rate), velocity


def _rate(estimate: Vector, change: Vector, dt: float, smoothing: float) -> Vector:
    """A derivative through a low-pass filter."""
    return estimate + (change - estimate * dt) / (smoothing + dt)
