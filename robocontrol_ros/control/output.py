"""The output stage: what does this driver take?"""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.state import State
from robocontrol_ros.model.arm import Arm


class Output:
    """Torque with gravity, or without it for a driver that adds its own. The constraints allow for that."""

    def __init__(self, arm: Arm) -> None:
        self.with_gravity = True
        self.latest = np.zeros(len(arm))  # the latest command
        self._limits = arm.effort_limits

    def command(self, state: State, torque: Vector) -> Vector:
        self.latest = torque if self.with_gravity else self.clipped_command(state, torque)
        return self.latest

    def clipped_command(self, state: State, torque: Vector) -> Vector:
        """The command for a torque, within the effort limits even if it has not been through the constraints."""
        return np.minimum(np.maximum(torque - self.added(state), -self._limits), self._limits)

    def total(self, state: State) -> Vector:
        """The latest command, with what the driver adds."""
        return self.latest + self.added(state)

    def added(self, state: State) -> Vector | float:
        """What the driver adds to a command."""
        return 0.0 if self.with_gravity else state.gravity
