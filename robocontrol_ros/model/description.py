"""A robot as its URDF states it: a tree of links and joints."""

import math
from dataclasses import dataclass, field

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.errors import ModelError, listing, suggestion


@dataclass(frozen=True)
class Geometry:
    origin: Matrix
    shape: str  # box, cylinder, capsule, sphere or mesh
    size: tuple[float, ...]  # x, y, z; radius and length, for two kinds; radius; or the mesh's scale
    color: tuple[float, ...] | None  # red, green, blue and alpha, from 0 to 1
    filename: str = ''


@dataclass(frozen=True)
class Link:
    name: str
    mass: float = 0.0
    centre: Vector = field(default_factory=lambda: np.zeros(3))
    inertia: Matrix = field(default_factory=lambda: np.zeros((3, 3)))  # about the centre, in the link's axes
    visuals: tuple[Geometry, ...] = ()
    collisions: tuple[Geometry, ...] = ()
    collision_fault: str = ''  # why a <collision> is missing from them
    negative_moment: float = 0.0  # the least of ixx, iyy and izz, if it is below zero; `inertia` has zero for it


@dataclass(frozen=True)
class Joint:
    name: str
    kind: str
    parent: str
    child: str
    origin: Matrix
    axis: Vector
    lower: float = -math.inf  # The soft limits, where they are inside the stops.
    upper: float = math.inf
    effort: float = math.inf
    velocity: float = math.inf
    damping: float = 0.0
    friction: float = 0.0
    mimics: str | None = None
    warnings: tuple[str, ...] = ()
    armature: float = 0.0  # which no URDF states
    multiplier: float = 1.0  # A mimic's position is this times its leader's, plus the offset.
    offset: float = 0.0
    lower_stop: float = -math.inf  # The limits of <limit>, which the simulated joint cannot pass.
    upper_stop: float = math.inf
    acceleration: float = math.inf
    deceleration: float = math.inf
    jerk: float = math.inf
    commands: tuple[str, ...] | None = None  # its command interfaces, if a <ros2_control> tag has the joint

    @property
    def movable(self) -> bool:
        return self.kind in ('revolute', 'continuous', 'prismatic')


class Description:
    """A checked tree. `joints` lists each joint after its parent's. `warnings` are about the file as a whole."""

    def __init__(self, name: str, links: list[Link], joints: list[Joint], warnings: list[str]) -> None:
        self.name, self.warnings = name, warnings
        self.links = {link.name: link for link in links}
        _refuse_repeats('link', [link.name for link in links])
        _refuse_repeats('joint', [joint.name for joint in joints])
        self._above: dict[str, Joint] = {}
        below: dict[str, list[Joint]] = {name: [] for name in self.links}
        for joint in joints:
            for end in (joint.parent, joint.child):
                if end not in self.links:
                    raise ModelError(f'joint {joint.name!r} names a missing link {end!r}.{suggestion(end, self.links)}')
            if joint.child in self._above:
                other = self._above[joint.child].name
                raise ModelError(f'a loop: link {joint.child!r} is the child of both {other!r} and {joint.name!r}')
            self._above[joint.child] = joint
            below[joint.parent].append(joint)

        roots = sorted(name for name in self.links if name not in self._above)
        if len(roots) > 1:
            raise ModelError(f'has {len(roots)} root links, but a URDF is one tree: {listing(roots)}')
        self.joints: list[Joint] = []
        waiting = [joint for root in roots for joint in reversed(below[root])]
        while waiting:
            self.joints.append(waiting.pop())
            waiting += reversed(below[self.joints[-1].child])
        if len(self.joints) < len(joints):
            unreached = {joint.name for joint in joints} - {joint.name for joint in self.joints}
            raise ModelError(f'a loop: these joints do not lead back to a root link: {listing(sorted(unreached))}')
        self.root = roots[0]
        self.leaves = sorted(name for name, children in below.items() if not children)

    def require_link(self, name: str) -> None:
        if not isinstance(name, str) or name not in self.links:
            raise ModelError(f'no link {name!r}.{suggestion(str(name), self.links)} Leaves: {listing(self.leaves)}.')

    def fixed_to(self, link: str) -> list[str]:
        """The links that no joint moves against this one, from the highest down."""
        while link in self._above and self._above[link].kind == 'fixed':
            link = self._above[link].parent
        found = {link: None}
        for joint in self.joints:
            if joint.kind == 'fixed' and joint.parent in found:
                found[joint.child] = None
        return list(found)

    def leader_of(self, joint: Joint) -> tuple[str, float, float]:
        """The joint that a mimic follows in the end, with its multiplier and offset. Any other leads itself."""
        named, multiplier, offset = {each.name: each for each in self.joints}, 1.0, 0.0
        del named[joint.name]  # Each is followed once, in case they go round in a circle.
        while leader := named.pop(joint.mimics or '', None):
            joint, multiplier, offset = leader, multiplier * joint.multiplier, offset + multiplier * joint.offset
        return joint.name, multiplier, offset

    def path_to(self, link: str) -> list[Joint]:
        """The joints from the root to a link, fixed ones included."""
        self.require_link(link)
        path = []
        while link != self.root:
            path.append(self._above[link])
            link = path[-1].parent
        return path[::-1]


def _refuse_repeats(kind: str, names: list[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise ModelError(f'two {kind}s are named {name!r}')
        seen.add(name)
