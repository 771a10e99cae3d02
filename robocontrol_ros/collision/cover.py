"""Spheres that cover a surface, and bulge only a little beyond the solid inside it."""

import math

import numpy as np
from scipy.ndimage import distance_transform_edt

from robocontrol_ros.arrays import Matrix

_MOST_SPHERES = 150  # for one link; beyond that they may bulge more
_MOST_VOXELS, _MOST_PIECES = 1.5e6, 3e5
_CANDIDATES, _SAMPLES = 2500, 5000
_BATCH = 20_000


def cover(triangles: Matrix, bulge: float) -> tuple[Matrix, float]:
    """Rows of x, y, z and radius; and the bulge that they needed. Each piece of the surface is wholly in one sphere."""
    extent = np.ptp(triangles.reshape(-1, 3), axis=0)
    area = np.linalg.norm(np.cross(*(triangles[:, 1:] - triangles[:, :1]).transpose(1, 0, 2)), axis=1).sum() / 2
    pitch = max(bulge / 2, (np.prod(extent + bulge) / _MOST_VOXELS) ** (1 / 3), math.sqrt(2 * area / _MOST_PIECES))
    pieces, random = _cut(triangles, 2 * pitch), np.random.default_rng(0)
    points = np.concatenate([pieces.mean(axis=1), *pieces.transpose(1, 0, 2), *_middles(pieces)])
    inner, samples = _inscribed(points, pitch, random)
    bulge = max(bulge, 2 * pitch)
    while (centres := _greedy(inner, samples, bulge - pitch / 2)) is None:
        bulge *= 1.3
    return _fitted(centres, pieces), bulge


def _cut(triangles: Matrix, longest: float) -> Matrix:
    """Halve each triangle's longest edge until none is longer than this."""
    done = []
    while len(triangles):
        edges = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2)
        long = edges.max(axis=1) > longest
        done.append(triangles[~long])
        first = edges[long].argmax(axis=1)
        a, b, c = (triangles[long][np.arange(len(first)), (first + k) % 3] for k in range(3))
        triangles = np.concatenate([np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)])
    return np.concatenate(done)


def _middles(triangles: Matrix) -> Matrix:
    return ((triangles + np.roll(triangles, 1, axis=1)) / 2).transpose(1, 0, 2)


def _inscribed(points: Matrix, pitch: float, random: np.random.Generator) -> tuple[Matrix, Matrix]:
    """Some of the largest spheres that fit inside, and an even sample of the surface.

    A voxel is inside if the surface lies on both sides of it along two axes. That holds for meshes with holes, too.
    """
    corner = points.min(axis=0) - 1.5 * pitch
    cells = ((points - corner) / pitch).astype(int)
    surface = np.zeros(cells.max(axis=0) + 2, bool)
    surface[tuple(cells.T)] = True
    enclosed = np.zeros(surface.shape, int)
    for axis in range(3):
        before, after = (np.logical_or.accumulate(each, axis) for each in (surface, np.flip(surface, axis)))
        enclosed += before & np.flip(after, axis)
    depth = distance_transform_edt(enclosed >= 2)
    ridge = np.argwhere((depth > 0) & (np.linalg.norm(np.gradient(depth), axis=0) < 0.85))
    depths = depth[tuple(ridge.T)]
    chosen = np.argsort(random.random(len(ridge)) / depths)[:_CANDIDATES]
    inner = np.column_stack([corner + (ridge[chosen] + 0.5) * pitch, (depths[chosen] - 1) * pitch])
    one_a_cell = np.unique(np.ravel_multi_index(tuple(cells.T), surface.shape), return_index=True)[1]
    return inner, points[random.permutation(one_a_cell)[:_SAMPLES]]


def _greedy(inner: Matrix, samples: Matrix, bulge: float) -> Matrix | None:
    """Take the sphere that covers most of what is left, again and again. None if that takes too many."""
    covers = _distances(samples, inner[:, :3]) <= inner[:, 3] + bulge
    gains, left, chosen = covers.sum(axis=0), np.ones(len(samples), bool), list[Matrix]()
    while left.any():
        if len(chosen) == _MOST_SPHERES:
            return None
        if gains.any():
            sphere, taken = inner[gains.argmax()], left & covers[:, gains.argmax()]
        else:
            sphere = np.append(samples[left.argmax()], 0)
            taken = left & (np.linalg.norm(samples - sphere[:3], axis=1) <= bulge)
        chosen.append(sphere)
        gains, left = gains - covers[taken].sum(axis=0), left & ~taken
    return np.array(chosen)


def _fitted(inner: Matrix, pieces: Matrix) -> Matrix:
    """Give each piece to the sphere that it makes bulge least, and each sphere the radius that its pieces need."""
    radii = np.full(len(inner), -1.0)
    for batch in np.array_split(pieces, 1 + len(pieces) // _BATCH):
        needed = np.maximum.reduce([_distances(corners, inner[:, :3]) for corners in batch.transpose(1, 0, 2)])
        best = (needed - inner[:, 3]).argmin(axis=1)
        np.maximum.at(radii, best, needed[np.arange(len(batch)), best])
    return np.column_stack([inner[:, :3], radii + 1e-6])[radii >= 0]


def _distances(a: Matrix, b: Matrix) -> Matrix:
    return np.sqrt(np.maximum((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T, 0))
