"""From collision geometry to `Shapes`. It runs as a process of its own, so that a node never holds the meshes."""

import pickle
import sys

import numpy as np

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.collision.cover import cover
from robocontrol_ros.collision.pairs import choose_pairs
from robocontrol_ros.collision.shapes import Shapes
from robocontrol_ros.collision.sources import Source
from robocontrol_ros.collision.triangles import triangles_of
from robocontrol_ros.errors import ModelError
from robocontrol_ros.model.arm import Arm

_BULGE = 0.008  # arm lengths
_LARGEST = 10  # arm lengths across


def fit(arm: Arm, sources: list[Source]) -> Shapes:
    spheres, bulges = zip(*(_spheres(arm, source) for source in sources))
    return choose_pairs(arm, Shapes(arm.chain, [source.link for source in sources], list(spheres), list(bulges)))


def _spheres(arm: Arm, source: Source) -> tuple[Matrix, float]:
    try:
        own = np.concatenate([_moved(triangles_of(each, path), each.origin) for each, path in source.pieces])
    except ModelError as error:
        raise ModelError(f'link {source.link!r}: {error}') from None
    if (across := np.ptp(own.reshape(-1, 3), axis=0).max()) > _LARGEST * max(arm.length, 1):
        raise ModelError(f'link {source.link!r} is {across:.3g} m across. Is its mesh in millimetres, with no scale?')
    return cover(np.concatenate([_moved(own, pose) for pose in source.poses]), _BULGE * arm.length)


def _moved(points: Matrix, pose: Matrix) -> Matrix:
    return points @ pose[:3, :3].T + pose[:3, 3]


def main() -> None:
    """The arm and its sources come on standard input, and the answer goes out as JSON."""
    try:
        print(fit(*pickle.load(sys.stdin.buffer)).to_json())
    except ModelError as error:
        sys.exit(str(error))


if __name__ == '__main__':
    main()
