"""Motor lag."""

import math

from robocontrol_ros.arrays import Vector


class MotorLag:
    """A torque that follows its command as τ' = (command − τ) / T: over a step, τ ← a τ + (1 − a) command."""

    def __init__(self, time_constant: float, torque: Vector) -> None:
        self.time_constant, self.torque = time_constant, torque.copy()

    def advance(self, command: Vector, dt: float) -> Vector:
        self.torque = self.torque + self.gain(dt) * (command - self.torque)
        return self.torque

    def command_for(self, wanted: Vector, dt: float) -> Vector:
        """(wanted − a τ) / (1 − a): the discrete rule of `lti.compensate` for τ ← wanted, whose Ad is 0 and Bd is 1."""
        return self.torque + (wanted - self.torque) / self.gain(dt)

    def gain(self, dt: float) -> float:
        """1 − a."""
        return -math.expm1(-dt / self.time_constant)
