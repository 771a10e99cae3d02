"""A link's collision geometry as triangles: an array of shape (count, 3 corners, 3)."""

import io
import math
from itertools import pairwise
from pathlib import Path

import numpy as np

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.errors import ModelError
from robocontrol_ros.files import decode
from robocontrol_ros.model.description import Geometry

MOST_TRIANGLES = 500_000  # in one file
_SIDES = 32


def triangles_of(geometry: Geometry, path: Path | None) -> Matrix:
    """In the geometry's own frame. A round primitive's lie just outside it. `path` is a mesh's file."""
    if path is not None:
        return _read(path) * geometry.size
    if geometry.shape == 'box':
        return _revolved([(0, -0.5), (0.5, -0.5), (0.5, 0.5), (0, 0.5)], 4) * geometry.size
    radius, half = geometry.size[0], geometry.size[1] / 2 if geometry.shape != 'sphere' else 0.0
    if geometry.shape == 'cylinder':
        return _revolved([(0, -half), (radius, -half), (radius, half), (0, half)], _SIDES)
    angles, outer = np.linspace(0, math.pi / 2, _SIDES // 4 + 1), radius / math.cos(math.pi / _SIDES)
    cap = [(outer * math.cos(angle), half + outer * math.sin(angle)) for angle in angles]
    return _revolved([(r, -z) for r, z in reversed(cap)] + cap, _SIDES)


def _revolved(outline: list[tuple[float, float]], sides: int) -> Matrix:
    """An outline of (radius, z), taken round z as a polygon whose sides touch each circle."""
    angles = (np.arange(sides + 1) + 0.5) * 2 * math.pi / sides
    around = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) / math.cos(math.pi / sides)
    rings = [radius * around + (0, 0, z) for radius, z in outline]
    halves = [half for a, b in pairwise(rings) for half in ((a[:-1], a[1:], b[1:]), (a[:-1], b[1:], b[:-1]))]
    return np.concatenate([np.stack(half, axis=1) for half in halves])


def _read(path: Path) -> Matrix:
    reader = {'.stl': _stl, '.obj': _obj, '.dae': _dae}.get(path.suffix.lower())
    if reader is None:
        raise ModelError(f'{path.name} is not STL, OBJ or DAE')
    try:
        triangles = np.concatenate([np.zeros((0, 3, 3)), *reader(path.read_bytes())])
    except Exception as error:  # Each reader has errors of its own.
        raise ModelError(f'{path.name} cannot be read: {str(error)[:200] or type(error).__name__}') from None
    if len(triangles) > MOST_TRIANGLES:
        raise ModelError(f'{path.name} has {len(triangles)} triangles, more than the limit of {MOST_TRIANGLES}')
    if not (len(triangles) and np.isfinite(triangles).all()):
        raise ModelError(f'{path.name} has no triangles, or one that is not finite')
    return triangles


def _stl(data: bytes) -> list[Matrix]:
    """A binary file's header may begin with "solid" as a text file does, so they are told apart by length."""
    import stl

    spare = len(data) - 84 - 50 * int.from_bytes(data[80:84], 'little')
    if len(data) >= 84 and 0 <= spare < 50:
        return [stl.mesh.Mesh.from_file('', False, io.BytesIO(data), stl.Mode.BINARY).vectors.astype(float)]
    lines = [line.strip() for line in decode(data).lower().splitlines()]
    if 'endfacet' not in lines:
        raise ValueError('it is neither text nor as long as its header says')
    facets = [line for line in lines if line and not line.startswith(('solid', 'endsolid'))]  # It may have several.
    text = '\n'.join(['solid all', *facets, 'endsolid all', '']).encode()
    return [stl.mesh.Mesh.from_file('', False, io.BytesIO(text), stl.Mode.ASCII, speedups=False).vectors.astype(float)]


def _obj(data: bytes) -> list[Matrix]:
    vertices: list[list[float]] = []
    faces: list[tuple[int, int, int]] = []
    for line in decode(data).replace('\r\n', '\n').replace('\\\n', ' ').splitlines():
        kind, *words = line.partition('#')[0].split() or ['']
        if kind == 'v':
            vertices.append([float(word) for word in words[:3]])
        elif kind == 'f':
            numbers = (int(word.partition('/')[0]) for word in words)
            first, *others = (number - 1 if number > 0 else len(vertices) + number for number in numbers)
            faces += [(first, a, b) for a, b in pairwise(others)]
    return [np.array(vertices)[np.array(faces)]] if faces else []


def _dae(data: bytes) -> list[Matrix]:
    """Its unit counts and its up axis does not, as in RViz."""
    import collada

    looks = [collada.common.DaeUnsupportedError, collada.common.DaeBrokenRefError]  # mostly of materials and textures
    document, found = collada.Collada(io.BytesIO(data), ignore=looks), []
    for geometry in document.scene.objects('geometry'):
        for primitive in geometry.primitives():
            faces = primitive.triangleset() if hasattr(primitive, 'triangleset') else primitive
            if isinstance(faces, collada.triangleset.BoundTriangleSet) and len(faces):
                found.append(faces.vertex[faces.vertex_index] * (document.assetInfo.unitmeter or 1))
    return found
