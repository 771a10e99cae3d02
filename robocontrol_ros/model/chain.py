"""Folding a tree of links into the serial chain of rigid bodies that the kernels work on."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.errors import ModelError, listing
from robocontrol_ros.geometry import frame_along, inverse
from robocontrol_ros.model.description import Description, Joint, Link
from robocontrol_ros.model.limbs import limbs_of

MAX_JOINTS = 128
ROOT = -1


class ChainError(ModelError):
    """The description is sound, but the base and the tip pick out no chain that can be controlled."""

    def __init__(self, message: str, description: Description) -> None:
        super().__init__(message)
        self.description = description

    def __reduce__(self) -> tuple[Any, ...]:
        return ChainError, (str(self), self.description)


@dataclass(frozen=True)
class Chain:
    """One body for each joint. A body's frame is its link's, turned so that the joint's axis is z."""

    joints: tuple[Joint, ...]
    frames: dict[str, tuple[int, Matrix]]  # each link's body, or ROOT, and its pose in that body, or in the base
    placements: Matrix  # each body's pose in the one before, at q = 0
    masses: Vector
    centres: Matrix
    inertias: Matrix  # about the centres
    tip: Matrix  # in the last body
    gravity: Vector  # in the base's axes
    base: str

    @property
    def prismatic(self) -> list[bool]:
        return [joint.kind == 'prismatic' for joint in self.joints]

    @property
    def continuous(self) -> list[bool]:
        return [joint.kind == 'continuous' for joint in self.joints]

    @property
    def interfaces(self) -> list[str]:
        """Of the commands that a controller can send, those that ros2_control's tags do not rule out."""
        stated = [joint.commands for joint in self.joints if joint.commands is not None]
        return [name for name in ('effort', 'position', 'velocity') if all(name in commands for commands in stated)]

    def with_payload(self, mass: float, centre: Vector) -> 'Chain':
        """With a point mass at `centre` in the tip's frame."""
        masses, centres, inertias = self.masses.copy(), self.centres.copy(), self.inertias.copy()
        payload = (mass, self.tip[:3, :3] @ centre + self.tip[:3, 3], np.zeros((3, 3)))
        masses[-1], centres[-1], inertias[-1] = _merge([(masses[-1], centres[-1], inertias[-1]), payload])
        return replace(self, masses=masses, centres=centres, inertias=inertias)

    def with_joints(self, **columns: Vector) -> 'Chain':
        """With these values, one for each joint, in place of their own."""
        rows: list[dict[str, Any]] = [
            {name: float(x[i]) for name, x in columns.items()} for i in range(len(self.joints))
        ]
        return replace(self, joints=tuple(replace(joint, **row) for joint, row in zip(self.joints, rows)))

    def with_masses_scaled(self, factors: Vector) -> 'Chain':
        return replace(self, masses=self.masses * factors, inertias=self.inertias * factors[:, None, None])


def build_chain(description: Description, base: str, tip: str, gravity: Vector) -> Chain:
    """`gravity` is in the axes of the URDF's root. Joints above the base are taken to be at zero."""
    joints = _chain_joints(description, base, tip)
    for joint in joints:
        _refuse_negative_inertia(description.links[joint.child])
    index = {joint.name: i for i, joint in enumerate(joints)}
    root = inverse(reduce(np.matmul, (joint.origin for joint in description.path_to(base)), np.eye(4)))
    frames = {description.root: (ROOT, root)}
    placements = np.empty((len(joints), 4, 4))
    for joint in description.joints:
        body, parent = frames[joint.parent]
        if joint.name in index:
            turn = frame_along(joint.axis)
            placements[index[joint.name]] = parent @ joint.origin @ turn
            frames[joint.child] = (index[joint.name], np.ascontiguousarray(turn.T))
        else:  # fixed, or off the chain and locked at zero
            frames[joint.child] = (body, parent @ joint.origin)

    parts: list[list[tuple[float, Vector, Matrix]]] = [[] for _ in joints]
    for name, (body, pose) in frames.items():
        link, R = description.links[name], pose[:3, :3]
        if body != ROOT:
            parts[body].append((link.mass, R @ link.centre + pose[:3, 3], R @ link.inertia @ R.T))
    masses, centres, inertias = (np.array(column) for column in zip(*map(_merge, parts)))
    return Chain(
        tuple(joints), frames, placements, masses, centres, inertias, frames[tip][1], root[:3, :3] @ gravity, base
    )


def only_leaf(description: Description, base: str) -> str:
    below = [leaf for leaf in description.leaves if any(joint.parent == base for joint in description.path_to(leaf))]
    leaves = below or [leaf for leaf in description.leaves if leaf != base] or [base]
    if len(leaves) > 1:
        likely = [limb.tip for limb in limbs_of(description, base)]
        guess = f'. The likely one is {likely[0]!r}' if len(likely) == 1 else ''
        raise ChainError(f'name the tip link, as there are several leaves: {listing(leaves, 40)}{guess}', description)
    return leaves[0]


def _chain_joints(description: Description, base: str, tip: str) -> list[Joint]:
    above = {joint.name for joint in description.path_to(base) if joint.kind != 'fixed'}
    path = [joint for joint in description.path_to(tip) if joint.kind != 'fixed']
    if aside := above - {joint.name for joint in path}:
        raise ModelError(
            f'the tip {tip!r} is not below the base {base!r}: {listing(sorted(aside))} would move the base and not the '
            f'tip. Links above the tip: {listing([joint.parent for joint in description.path_to(tip)], 40)}'
        )
    joints = path[len(above) :]
    for joint in joints:
        if not joint.movable or joint.mimics is not None:
            kind = f'a mimic of {joint.mimics!r}' if joint.movable else joint.kind
            raise ChainError(
                f'joint {joint.name!r} on the chain to {tip!r} is {kind}; '
                'only independent revolute, continuous and prismatic joints can be controlled. '
                f'If the arm begins below it, set base_frame to {joint.child!r} or a link after it; '
                f'if it ends above it, make {joint.parent!r} the tip',
                description,
            )
    if not joints:
        raise ModelError(f'no movable joint lies between the root {base!r} and the tip {tip!r}')
    if len(joints) > MAX_JOINTS:
        raise ModelError(f'the chain to {tip!r} has {len(joints)} joints, more than the limit of {MAX_JOINTS}')
    return joints


def _refuse_negative_inertia(link: Link) -> None:
    """Rounding may leave a small moment below zero. A large one, on a link of the chain, is a fault in the torques."""
    if -link.negative_moment > max(0.01 * np.trace(link.inertia), 1e-7):
        raise ModelError(f'link {link.name!r} has a moment of inertia of {link.negative_moment:g}, which is negative')


def _merge(parts: list[tuple[float, Vector, Matrix]]) -> tuple[float, Vector, Matrix]:
    """The mass, centre and central inertia of parts that are fixed together."""
    mass = sum(m for m, _, _ in parts)
    centre = sum((m * c for m, c, _ in parts), np.zeros(3)) / (mass or 1.0)
    inertia = np.zeros((3, 3))
    for m, c, own in parts:
        d = c - centre
        inertia += own + m * (d @ d * np.eye(3) - np.outer(d, d))
    return mass, centre, inertia
