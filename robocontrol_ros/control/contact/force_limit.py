"""A limit on what the tip exerts at rest."""

import math

import numpy as np

from robocontrol_ros.arrays import Vector

_BLOCKED = 0.25  # share of the limit


class ForceLimit:
    """The force and the moment are each scaled down to their limit, so each keeps its direction. 0 is no limit.

    Damping is left out of it, or an arm at the limit would bounce.
    """

    def __init__(self, force: float, moment: float) -> None:
        self.is_set = bool(force or moment)
        self._force, self._moment = force or math.inf, moment or math.inf
        self.force_share = self.moment_share = 1.0
        self.added: Vector | None = None  # a wrench that is added after the law, and counts too
        self.asked = np.zeros(6)  # the latest wrench, with what is added
        self.latest: Vector | None = None  # and as it was let through

    def saturate(self, wrench: Vector) -> Vector:
        total = wrench if self.added is None else wrench + self.added
        self.asked = total
        x, y, z, rx, ry, rz = total.tolist()
        force, moment = math.hypot(x, y, z), math.hypot(rx, ry, rz)
        if force <= self._force and moment <= self._moment:
            self.force_share = self.moment_share = 1.0
        else:
            self.force_share, self.moment_share = 1 / max(1, force / self._force), 1 / max(1, moment / self._moment)
            wrench = wrench - (1 - self.shares()) * total
        self.latest = wrench
        return wrench

    def blockage(self, wrench: Vector) -> float:
        """0 for a force up to the limit, and 1 for one so far beyond it that the tip is surely blocked."""
        return min(max(math.hypot(*wrench[:3]) / self._force - 1, 0) / _BLOCKED, 1)

    def direction(self) -> Vector:
        """Of the latest force, as a unit wrench."""
        return np.concatenate([self.asked[:3] / math.hypot(*self.asked[:3]), np.zeros(3)])

    @property
    def acts(self) -> bool:
        return self.force_share < 1 or self.moment_share < 1

    def shares(self) -> Vector:
        return np.array([self.force_share] * 3 + [self.moment_share] * 3)

    def problem(self) -> str:
        found = [f'max_force, {self._force:.3g} N'] * (self.force_share < 1)
        found += [f'max_moment, {self._moment:.3g} N·m'] * (self.moment_share < 1)
        return f'the tip is held to {", and ".join(found)}' if found else ''
