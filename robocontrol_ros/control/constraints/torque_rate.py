"""A limit on how fast the command changes."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.constraints.constraint import Bounds, Constraint, TorqueBounds
from robocontrol_ros.control.output import Output
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State


class TorqueRate(Constraint):
    """|command − the one before| ≤ rate dt. The change of gravity is served first."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._gravity: Vector | None = None  # in the state before

    def configure(self, settings: ControllerSettings) -> None:
        rates = settings.each('max_torque_rate', len(self._output.latest))
        self._rates = np.where(rates > 0, rates, 1e30) if rates.any() else None

    def bounds(self, state: State) -> TorqueBounds | None:
        if self._rates is None:
            return None
        before, room = self._output.total(state), self._rates * state.dt
        carried = state.gravity - self._gravity if self._output.with_gravity and self._gravity is not None else 0.0
        self._gravity = state.gravity.copy()
        return TorqueBounds(before - room, before + room, before + np.minimum(np.maximum(carried, -room), room))


class Headroom(Constraint):
    """|M q̈| ≤ what the torque rate can soon take away again. A loop that asks for more falls behind, and oscillates."""

    def configure(self, settings: ControllerSettings) -> None:
        self._limited = bool(np.any(settings.max_torque_rate))

    def bounds(self, state: State) -> Bounds | None:
        return Bounds(-state.envelope.headrooms, state.envelope.headrooms, state.mass) if self._limited else None
