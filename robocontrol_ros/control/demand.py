"""What the law hands to the compensation, and what that hands to the constraints."""

from dataclasses import dataclass

from robocontrol_ros.arrays import Vector


@dataclass(slots=True)
class Demand:
    """What a law asks of the rigid bodies."""

    torque: Vector  # gravity included
    wanted_velocity: Vector | None = None  # of the joints; friction is compensated at this velocity
    exerted: Vector | None = None  # the part of the torque that is meant to press on something


@dataclass(slots=True)
class Request:
    """What is asked of the motors, and what it would do: q̈ = gain M⁻¹ (torque − bias)."""

    torque: Vector  # gravity included
    bias: Vector  # the torque that would leave the velocities as they are
    holding: Vector  # the part that bears the arm's weight and its load
    exerted: Vector | None = None  # the part that presses on something, which the bias includes
    gain: float = 1.0  # the share of a change in the command that a lagging motor makes within a tick
