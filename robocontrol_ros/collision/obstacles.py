"""An obstacle, and how one is written as a parameter."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_array
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.geometry import transform
from robocontrol_ros.model.targets import FARTHEST, TipTarget

SIZES = {'box': ('x', 'y', 'z'), 'sphere': ('radius',), 'cylinder': ('radius', 'length')}
_FORM = "'NAME: box X Y Z at X Y Z', with sphere RADIUS or cylinder RADIUS LENGTH instead, and 'rpy R P Y' to turn it"


@dataclass(frozen=True, eq=False, init=False)
class Obstacle:
    """A 'box', 'sphere' or 'cylinder', sized as in a URDF. `pose`, a point or a 4x4, is its centre's in the root."""

    shape: str
    size: Vector
    pose: Matrix

    def __init__(self, shape: str, size: ArrayLike, pose: ArrayLike) -> None:
        if not (isinstance(shape, str) and shape in SIZES):
            raise InputError(f'an obstacle cannot be a {shape!r:.60}. Use: {listing(SIZES)}.')
        values = as_array(size, f"a {shape}'s size").ravel()
        if len(values) != len(SIZES[shape]) or not 0 <= values.min() <= values.max() <= FARTHEST or not values.any():
            raise InputError(f"a {shape}'s size is its {listing(SIZES[shape])}, in metres, not {values.tolist()!s:.80}")
        for name, value in (('shape', shape), ('size', values), ('pose', TipTarget.of(pose).pose)):
            object.__setattr__(self, name, value)

    @property
    def extents(self) -> Vector:
        """The obstacle's size along its own x, y and z."""
        if self.shape == 'box':
            return self.size
        return np.array([2 * self.size[0], 2 * self.size[0], self.size[1] if len(self.size) > 1 else 2 * self.size[0]])


@lru_cache(maxsize=2)  # Every change of a parameter asks again, in a running loop.
def parse_obstacles(texts: tuple[str, ...]) -> dict[str, Obstacle]:
    obstacles = {}
    for text in filter(str.strip, texts):
        try:
            name, obstacle = _parse(text)
        except ValueError as error:
            cause = error if isinstance(error, InputError) else f'write it as {_FORM}'
            raise InputError(f'fixed_obstacles: {text!r:.100}: {cause}') from None
        if name in obstacles:
            raise InputError(f'fixed_obstacles: two are named {name!r:.60}')
        obstacles[name] = obstacle
    return obstacles


def _parse(text: str) -> tuple[str, Obstacle]:
    name, rest = text.split(':')
    (name,), (solid, place) = name.split(), ' '.join(rest.split()).split(' at ')
    (shape, *size), (xyz, turned, rpy) = solid.split(), place.partition(' rpy ')
    (x, y, z), (roll, pitch, yaw) = map(float, xyz.split()), map(float, rpy.split() if turned else '000')
    return name, Obstacle(shape, [float(word) for word in size], transform((x, y, z), (roll, pitch, yaw)))
