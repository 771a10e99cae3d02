"""An arm's links as spheres, and the pairs of links that could meet."""

import json
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.model.chain import ROOT, Chain


@dataclass(frozen=True, eq=False)
class Shapes:
    """A part is a link that has collision geometry. The parts are in the order of the chain."""

    chain: Chain
    links: list[str]
    spheres: list[Matrix]  # for each part, rows of x, y, z and radius, in its body's frame
    bulges: list[float]  # m: about how far each part's spheres stand out of it
    # [i, j], for j after i: the most margin that the two keep. Minus infinity if they are not watched.
    caps: Matrix = field(default_factory=lambda: np.zeros((0, 0)))
    facing: dict[tuple[int, int], list[int]] = field(default_factory=dict)  # i's spheres that count against j; else all
    notes: list[str] = field(default_factory=list)  # on what was left out, and why

    @classmethod
    def from_json(cls, chain: Chain, text: bytes) -> 'Shapes':
        links, spheres, bulges, caps, facing, notes = json.loads(text)
        facing = {(i, j): kept for i, j, kept in facing}
        return cls(chain, links, [np.array(each) for each in spheres], bulges, np.array(caps), facing, notes)

    def to_json(self) -> str:
        spheres, facing = [each.tolist() for each in self.spheres], [(*pair, x) for pair, x in self.facing.items()]
        return json.dumps([self.links, spheres, self.bulges, self.caps.tolist(), facing, self.notes])

    @cached_property
    def bodies(self) -> list[int]:
        return [self.chain.frames[link][0] for link in self.links]

    @property
    def overlap(self) -> float:
        """The most that two parts' spheres can overlap while the links themselves do not."""
        return 3 * max(self.bulges, default=0.0)

    @property
    def balls(self) -> Matrix:
        """The parts' bounding-sphere trees: rows of x, y, z, radius, and the rows of the two children, or -1."""
        return self._trees[0]

    @property
    def parts(self) -> Matrix:
        """Rows of body and root ball."""
        return np.column_stack([self.bodies, np.diag(self.roots)]).astype(float)

    @property
    def roots(self) -> Matrix:
        """[i, j]: the root of the tree that part i has against part j."""
        return self._trees[1]

    @cached_property
    def levers(self) -> Vector:
        """The furthest that any sphere moves for a unit of each joint's travel."""
        chain, levers, beyond = self.chain, np.ones(len(self.chain.joints)), 0.0
        for body in reversed(range(len(levers))):
            own = [spheres for spheres, its in zip(self.spheres, self.bodies) if its == body != ROOT]
            beyond = max([beyond, *(float(np.linalg.norm(spheres[:, :3], axis=1).max()) for spheres in own)])
            joint = chain.joints[body]
            if joint.kind == 'prismatic':
                beyond += min(max(abs(joint.lower), abs(joint.upper)), 2.0)
            else:
                levers[body] = beyond
            beyond += float(np.linalg.norm(chain.placements[body, :3, 3]))
        return levers

    @cached_property
    def _trees(self) -> tuple[Matrix, Matrix]:
        balls: list[list[float]] = []
        roots = np.outer([_grow(spheres, balls) for spheres in self.spheres], np.ones(len(self.links)))
        for (i, j), kept in self.facing.items():
            roots[i, j] = _grow(self.spheres[i][kept], balls)
        return np.array(balls).reshape(-1, 6), roots


def _grow(spheres: Matrix, balls: list[list[float]]) -> int:
    """Add a tree over these spheres, halving them along their longest extent. Returns its root."""
    if len(spheres) == 1:
        balls.append([*spheres[0], -1, -1])
        return len(balls) - 1
    centres, radii = spheres[:, :3], spheres[:, 3:]
    middle = ((centres + radii).max(axis=0) + (centres - radii).min(axis=0)) / 2
    radius = (np.linalg.norm(centres - middle, axis=1) + radii[:, 0]).max()
    ordered = spheres[np.argsort(centres[:, np.ptp(centres, axis=0).argmax()])]
    halves = [_grow(half, balls) for half in (ordered[: len(spheres) // 2], ordered[len(spheres) // 2 :])]
    balls.append([*middle, radius, *halves])
    return len(balls) - 1
