"""The simulated arm behind a driver that takes positions or velocities."""

import math

import numpy as np

from robocontrol_ros.model.arm import Arm
from robocontrol_ros.simulation.plant import Plant, PlantSettings


class ServoPlant(Plant):
    """Each joint follows its command with the lag `actuator_time_constant`, within its position and speed limits.

    The servos are infinitely stiff: masses, friction, pushes and the plane do not matter.
    """

    def __init__(self, arm: Arm, interface: str, settings: PlantSettings | None = None) -> None:
        super().__init__(arm, settings)
        self._interface = interface
        self._most = arm.velocity_limits if interface == 'velocity' else np.full(len(arm), np.inf)
        self._held = self.velocities.copy() if interface == 'velocity' else self.positions.copy()

    def _move(self, dt: float, was_braked: bool) -> None:
        arm, q, v, lag = self.arm, self.positions, self.velocities, self.settings.actuator_time_constant
        share = 1 - math.exp(-dt / lag) if lag else 1.0
        wanted = share * (self._held - q) / dt if self._interface == 'position' else v + share * (self._held - v)
        wanted = np.clip(wanted, -arm.velocity_limits, arm.velocity_limits)
        v[:] = np.clip(wanted, *((stop - q) / dt for stop in arm.stops))
        q += dt * v
