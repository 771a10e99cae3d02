"""A limit on how fast the command changes."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.constraints.constraint import Bounds, Constraint, TorqueBounds
from robocontrol_ros.control.output import Output
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State


class TorqueRate(Constraint):
    """|command − the one before| ≤ rate dt. The change in the gravity torque has first claim on that."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._previous_gravity: Vector | None = None

    def configure(self, settings: ControllerSettings) -> None:
        rates = settings.each('max_torque_rate', len(self._output.latest))
        self._rates = np.where(rates > 0, rates, 1e30) if rates.any() else None

    def bounds(self, state: State) -> TorqueBounds | None:
        if self._rates is None:
            return None
        previous, largest_step = self._output.total(state), self._rates * state.dt
        origin = previous
        if self._output.with_gravity and self._previous_gravity is not None:
            gravity_step = state.gravity - self._previous_gravity
            origin = previous + np.minimum(np.maximum(gravity_step, -largest_step), largest_step)
        self._previous_gravity = state.gravity.copy()
        return TorqueBounds(previous - largest_step, previous + largest_step, origin)


class Headroom(Constraint):
    """|M q̈| ≤ the torque that the rate limit can soon remove again. With more, the loop falls behind and oscillates."""

    def configure(self, settings: ControllerSettings) -> None:
        self._limited = bool(np.any(settings.max_torque_rate))

    def bounds(self, state: State) -> Bounds | None:
        return Bounds(-state.envelope.headrooms, state.envelope.headrooms, state.mass) if self._limited else None
