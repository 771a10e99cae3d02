"""The URDF's effort limits."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.constraints.constraint import Constraint, TorqueBounds
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State


class EffortLimits(Constraint):
    """|u| ≤ limit. Where the driver adds gravity, the command u − g has to fit as well."""

    def __init__(self, limits: Vector) -> None:
        self._limits = limits

    def configure(self, settings: ControllerSettings) -> None:
        self._bounds = TorqueBounds(-self._limits, self._limits, scaled=settings.scale_effort)
        self._with_gravity = settings.compensate_gravity

    def bounds(self, state: State) -> TorqueBounds:
        if self._with_gravity:
            return self._bounds
        g, bounds = state.gravity, self._bounds
        lower = np.minimum(g, bounds.lower + np.maximum(g, 0))
        upper = np.maximum(g, bounds.upper + np.minimum(g, 0))
        return TorqueBounds(lower, upper, scaled=bounds.scaled)
