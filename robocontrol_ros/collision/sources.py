"""Which of a URDF's collision geometry counts, where its files are, and where each piece may be."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.collision.obstacles import Obstacle
from robocontrol_ros.errors import ModelError, listing
from robocontrol_ros.geometry import from_rotation_vector
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.chain import ROOT
from robocontrol_ros.model.description import Geometry, Joint
from robocontrol_ros.model.packages import find_mesh
from robocontrol_ros.model.targets import FARTHEST

MOST_BYTES, MOST_BYTES_IN_ALL = 32 * 2**20, 256 * 2**20
MOST_LINKS = 160
_SLAB = 0.5  # m: a smaller box is more likely the robot's own base, which its links pass closely
_SWEEP = 9  # places across a finger's range


@dataclass(frozen=True)
class Source:
    link: str
    pieces: list[tuple[Geometry, Path | None]]
    poses: list[Matrix]  # of the link, in its body's frame


def sources_of(arm: Arm) -> tuple[list[Source], list[str]]:
    """In the order of the chain; and the links that are left out because nothing says where they are."""
    sources, unplaced, frames = [], [], arm.chain.frames
    fixed = set(arm.description.fixed_to(arm.root))
    for name in sorted(frames, key=lambda name: frames[name][0]):
        link = arm.description.links[name]
        if frames[name][0] == ROOT and name not in fixed:
            unplaced += [name] * bool(link.collisions)
        elif link.collision_fault:
            raise ModelError(f'link {name!r}, {link.collision_fault}')
        elif pieces := [
            (each, _file(arm, name, each))
            for each in link.collisions
            if any(each.size) and not _is_slab(arm, name, each)
        ]:
            sources.append(Source(name, pieces, _poses(arm, name)))
    if len(sources) > MOST_LINKS:
        raise ModelError(f'{len(sources)} links have collision geometry, more than the limit of {MOST_LINKS}')
    if sum(path.stat().st_size for path in files_of(sources)) > MOST_BYTES_IN_ALL:
        raise ModelError(f'the collision meshes together are larger than the limit of {MOST_BYTES_IN_ALL >> 20} MB')
    notes = [f'{listing(unplaced, 40)}: joints that are not controlled move them, so where they are is not known']
    return sources, notes * bool(unplaced)


def slabs_of(arm: Arm) -> list[tuple[str, Obstacle]]:
    """Large boxes on the base, as tables and walls are. Spheres would fit them badly, so they count as obstacles."""
    return [
        (name, Obstacle('box', np.abs(each.size), arm.chain.frames[name][1] @ each.origin))
        for name in arm.description.fixed_to(arm.root)
        for each in arm.description.links[name].collisions
        if _is_slab(arm, name, each)
    ]


def _is_slab(arm: Arm, link: str, geometry: Geometry) -> bool:
    large = max(arm.length / 2, _SLAB) < max(geometry.size) < FARTHEST
    return large and geometry.shape == 'box' and arm.chain.frames[link][0] == ROOT


def bearers(arm: Arm) -> set[str]:
    """The links that the first joint stands on. They are its link's neighbours, which others on the base are not."""
    return {joint.parent for joint in arm.description.path_to(arm.chain.joints[0].child)}


def files_of(sources: list[Source]) -> list[Path]:
    return [path for source in sources for _, path in source.pieces if path]


def _file(arm: Arm, link: str, geometry: Geometry) -> Path | None:
    if geometry.shape != 'mesh':
        return None
    if (path := find_mesh(geometry.filename, arm.path)) is None:
        raise ModelError(f'link {link!r}: its mesh {geometry.filename!r:.200} is not found')
    if path.stat().st_size > MOST_BYTES:
        raise ModelError(f'link {link!r}: {path.name} is larger than the limit of {MOST_BYTES >> 20} MB')
    return path.absolute()


def _poses(arm: Arm, link: str) -> list[Matrix]:
    """Joints off the chain, as a gripper's are, may be anywhere in their range. They are taken through it together."""
    body, at_zero = arm.chain.frames[link]
    path = arm.description.path_to(link)
    beyond = [] if body == ROOT else path[[joint.name for joint in path].index(arm.joint_names[body]) + 1 :]
    if not any(joint.movable for joint in beyond):
        return [at_zero]
    poses = []
    for share in np.linspace(0, 1, _SWEEP):
        pose = arm.chain.frames[beyond[0].parent][1]
        for joint in beyond:
            pose = pose @ joint.origin @ _motion(arm, joint, share)
        poses.append(pose)
    return poses


def _motion(arm: Arm, joint: Joint, share: float) -> Matrix:
    motion = np.eye(4)
    if not joint.movable:
        return motion
    name, multiplier, offset = arm.description.leader_of(joint)
    leader = next(each for each in arm.description.joints if each.name == name)
    most = math.pi if leader.kind != 'prismatic' else 1.0 if math.isfinite(leader.upper - leader.lower) else 0.0
    lower, upper = np.clip((leader.lower, leader.upper), -most, most)
    position = offset + multiplier * (lower + share * (upper - lower))
    if joint.kind == 'prismatic':
        motion[:3, 3] = position * joint.axis
    else:
        motion[:3, :3] = from_rotation_vector(position * joint.axis)
    return motion
