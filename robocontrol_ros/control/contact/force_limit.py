"""A limit on what the tip exerts at rest."""

import math

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.kernels.saturation import Saturation

_BLOCKED = 0.25  # share of the limit


class ForceLimit(Saturation):
    """The force and the moment are each scaled down to their limit, so each keeps its direction.

    Damping is left out of it, or an arm at the limit would bounce.
    """

    def blockage(self, wrench: Vector) -> float:
        """0 for a force up to the limit, and 1 for one so far beyond it that the tip is surely blocked."""
        return min(max(math.hypot(*wrench[:3]) / self.force - 1, 0) / _BLOCKED, 1)

    def direction(self) -> Vector:
        """Of the latest force, as a unit wrench."""
        return np.concatenate([self.asked[:3] / math.hypot(*self.asked[:3]), np.zeros(3)])

    def shares(self) -> Vector:
        return np.array([self.force_share] * 3 + [self.moment_share] * 3)

    def problem(self) -> str:
        found = [f'max_force, {self.force:.3g} N'] * (self.force_share < 1)
        found += [f'max_moment, {self.moment:.3g} N·m'] * (self.moment_share < 1)
        return f'the tip is held to {", and ".join(found)}' if found else ''
