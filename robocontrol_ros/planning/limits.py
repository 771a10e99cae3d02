"""The limits that a plan keeps."""

from dataclasses import dataclass

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.arm import Arm

# The penalty aims this far inside a limit: in radians for a position, as a share for a speed or an effort.
_POSITION_MARGIN, _MARGIN = 5e-4, 1e-3


@dataclass(frozen=True)
class Limits:
    """Infinity is no limit."""

    effort: Vector
    lowest: Vector  # of the state (q, v)
    highest: Vector

    @classmethod
    def of(cls, arm: Arm, which: object) -> 'Limits':
        """All of the URDF's if true, none if false, or its 'effort' limits alone."""
        if not (isinstance(which, bool | int | np.bool_) or (isinstance(which, str) and which == 'effort')):
            raise InputError(f"limits must be True, False or 'effort', not {which!r}")
        if which and which != 'effort':
            return cls.between(arm, arm.lower_limits, arm.upper_limits, arm.velocity_limits)
        free = np.full(2 * len(arm), np.inf)
        return cls(arm.effort_limits if which else free[: len(arm)], -free, free)

    @classmethod
    def between(cls, arm: Arm, lower: Vector, upper: Vector, speed: Vector) -> 'Limits':
        return cls(arm.effort_limits, np.concatenate([lower, -speed]), np.concatenate([upper, speed]))

    def admitting(self, start: Vector) -> 'Limits':
        """Widened to take in a start that is outside them."""
        return Limits(self.effort, np.minimum(self.lowest, start), np.maximum(self.highest, start))

    def excess(self, states: Matrix) -> Vector:
        """How far each position and speed goes past its limit."""
        excess = np.maximum(self.lowest - states.min(axis=0), states.max(axis=0) - self.highest)
        return np.where(excess > 1e-6, excess, 0.0)

    def inner(self, joint_units: Vector) -> tuple[Vector, Vector, Vector]:
        """The least and the most of (q, v, u) for the penalty to aim at, and the unit that it measures each in."""
        lowest, highest = np.concatenate([self.lowest, -self.effort]), np.concatenate([self.highest, self.effort])
        units = np.where(highest < np.inf, highest, 1.0)
        units[: len(joint_units)] = joint_units
        margin = np.repeat([_POSITION_MARGIN, _MARGIN, _MARGIN], len(joint_units)) * units
        margin = np.minimum(margin, (highest - lowest) / 2)
        return lowest + margin, highest - margin, units
