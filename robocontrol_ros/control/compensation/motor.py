"""Motor lag, and its inverse."""

import math

import numpy as np

from robocontrol_ros.arrays import Vector


class MotorLag:
    """A torque that follows its command as τ' = (command − τ) / T: over a step, τ ← a τ + (1 − a) command."""

    def __init__(self, time_constant: float, torque: Vector) -> None:
        self.time_constant, self.torque = time_constant, torque.copy()

    def advance(self, command: Vector, dt: float) -> Vector:
        self.torque = self.after(command, dt)
        return self.torque

    def after(self, command: Vector, dt: float) -> Vector:
        return self.torque + (1 - math.exp(-dt / self.time_constant)) * (command - self.torque)

    def command_for(self, wanted: Vector, dt: float, limits: Vector) -> Vector:
        """(wanted − a τ) / (1 − a), or as far that way as the limits allow.

        This is the discrete rule of `lti.compensate` for the system τ ← wanted, whose Ad is 0 and Bd is 1.
        """
        step = (wanted - self.torque) / (1 - math.exp(-dt / self.time_constant))
        return step_within(self.torque, step, limits - np.sign(step) * self.torque)


def step_within(start: Vector, step: Vector, room: Vector) -> Vector:
    """start + s step, with the largest s up to 1 that moves no joint further than its `room`."""
    size = np.abs(step)
    tight = size > np.maximum(room, 0)
    return start + step * (max(0.0, float((room[tight] / size[tight]).min())) if tight.any() else 1.0)
