"""Which pairs of an arm's links are watched, found by trying postures."""

from dataclasses import replace

import numpy as np

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.collision.shapes import Shapes
from robocontrol_ros.collision.sources import bearers
from robocontrol_ros.kernels.clearance import Clearance
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.chain import ROOT

_POSTURES = 2000
_FAR, _CLOSE = 8.0, 3.5  # bulges


def choose_pairs(arm: Arm, shapes: Shapes) -> Shapes:
    """Watch all pairs but neighbours, those that never come near, and those that mostly touch.

    The links on either side of a short one, as in a wrist, are close in every posture and touch in only some. Of those,
    only the spheres count that get nearer than is usual.
    """
    rank = np.unique(shapes.bodies, return_inverse=True)[1]  # A body with no shapes does not part two neighbours.
    apart = rank[None] - rank[:, None] > 1
    fixtures = [body == ROOT and link not in bearers(arm) for body, link in zip(shapes.bodies, shapes.links)]
    apart[fixtures] = rank > 0
    postures, bulge = arm.spread_postures(_POSTURES), float(np.median(shapes.bulges))
    shapes = replace(shapes, caps=np.where(apart, np.inf, -np.inf))
    facing = {}
    for i, j in np.argwhere(apart & ((usual := _gaps(shapes, postures, bulge)[1]) < _CLOSE * bulge)).tolist():
        nearest = _nearest_by_sphere(arm, shapes, i, j, postures)
        facing[i, j], facing[j, i] = (np.flatnonzero(each < min(usual[i, j] - bulge, 0.0)).tolist() for each in nearest)
        apart[i, j] = bool(facing[i, j])
    facing = {pair: kept for pair, kept in facing.items() if kept}
    shapes = replace(shapes, caps=np.where(apart, np.inf, -np.inf), facing=facing)

    least, usual = _gaps(shapes, postures, bulge)
    touching, watched = apart & (usual <= 0), apart & (usual > 0) & (least < _FAR * bulge)
    caps = np.where(usual < _CLOSE * bulge, np.maximum(usual - bulge, 0), np.inf)
    notes = [
        f'{shapes.links[i]} against {shapes.links[j]}: they touch in most postures' for i, j in np.argwhere(touching)
    ]
    return replace(shapes, caps=np.where(watched, caps, -np.inf), notes=notes)


def _gaps(shapes: Shapes, postures: Matrix, bulge: float) -> tuple[Matrix, Matrix]:
    """Each pair's least gap over the postures, and its median gap."""
    clearance = Clearance(shapes.chain, shapes, np.zeros((0, 0)), shapes.caps)
    gaps = np.array([clearance.gaps(q, (_FAR + 1) * bulge) for q in postures], np.float32)
    return gaps.min(axis=0), np.median(gaps, axis=0).astype(float)


def _nearest_by_sphere(arm: Arm, shapes: Shapes, i: int, j: int, postures: Matrix) -> tuple[Matrix, Matrix]:
    """For each sphere of either part, the least gap to the other part."""
    (a, b), frames = (shapes.spheres[k] for k in (i, j)), arm.chain.frames
    least = np.full((len(a), len(b)), np.inf)
    links = shapes.links[i], shapes.links[j]
    unplaced = [np.linalg.inv(frames[link][1]) for link in links]
    for q in postures:
        first, second = (arm.forward_kinematics(q, link) @ back for link, back in zip(links, unplaced))
        pose = np.linalg.solve(first, second)
        centres = b[:, :3] @ pose[:3, :3].T + pose[:3, 3]
        np.minimum(least, (centres**2).sum(axis=1) - 2 * a[:, :3] @ centres.T, out=least)
    gaps = np.sqrt(np.maximum(least + (a[:, :3] ** 2).sum(axis=1)[:, None], 0)) - a[:, 3:] - b[:, 3]
    return gaps.min(axis=1), gaps.min(axis=0)
