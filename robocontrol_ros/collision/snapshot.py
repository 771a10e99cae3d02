"""A scene as it was at one moment, to ask about postures and paths."""

from dataclasses import dataclass

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.clearance import Clearance

_STRIDE = 0.01  # m between looks along a path


@dataclass(frozen=True)
class Snapshot:
    clearance: Clearance
    links: list[str]
    names: list[str | None]

    def contact_at(self, q: Vector) -> str:
        """The two things that would touch in a posture, if any would."""
        return describe(self.links, self.names, *self.clearance.tightest(q)[1:])

    def contact_along(self, path: Matrix) -> str:
        """The first two things that would touch along a path of postures, if any would."""
        return describe(self.links, self.names, *self.clearance.free_share(np.ascontiguousarray(path), _STRIDE)[1:])


def describe(links: list[str], names: list[str | None], part: int, other: int) -> str:
    """`names` are those of the obstacles' rows, of which the first is the floor's."""
    row = other - len(links)
    if part < 0:
        return ''
    if row < 0:
        return f'{links[part]!r} would touch {links[other]!r}'
    name = names[row] if row < len(names) else None
    return f'{links[part]!r} would touch {f"the obstacle {name!r:.80}" if row else "the floor"}'
