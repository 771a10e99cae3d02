"""Velocities and wrenches that a sender states beside its target."""

import math

from robocontrol_ros.arrays import Vector


class Stated:
    """Each of the three is None once it has timed out, or if it is all zeros. The reader resets `changed`."""

    twist: Vector | None = None  # of the tip
    velocities: Vector | None = None  # of the joints
    wrench: Vector | None = None

    def __init__(self) -> None:
        self.next_lapse, self.changed = math.inf, False
        self._lapses: dict[str, float] = {}

    def set(self, name: str, values: Vector | None, until: float = math.inf) -> None:
        values = values if values is not None and values.any() else None
        self.changed = self.changed or values is not getattr(self, name)
        setattr(self, name, values)
        self._lapses[name] = math.inf if values is None else until
        self.next_lapse = min(self._lapses.values())

    def lapse(self, time: float) -> None:
        for name, until in self._lapses.items():
            if time > until:
                self.set(name, None)
