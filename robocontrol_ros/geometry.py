"""Homogeneous transforms in 2D and 3D, rotations, and Gram-Schmidt.

T = [R d; 0 1] takes a point from a child frame to its parent, and chains multiply: `parent_child @ child_tool`.
Rotations are written out here because importing SciPy's would add half to a node's memory.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_array
from robocontrol_ros.errors import InputError
from robocontrol_ros.kernels import dynamics

__all__ = [
    'apply',
    'basis_weights',
    'inverse',
    'orthogonalize',
    'orthonormalize',
    'planar_transform',
    'pose_error',
    'transform',
]

# A vector whose part outside the others' span is below this share of its length is rounding error.
_DEPENDENT = 1e-13


def planar_transform(angle: float, x: float = 0.0, y: float = 0.0) -> Matrix:
    """The 3x3 transform of a frame at (x, y), turned by `angle`."""
    angle, x, y = as_array([angle, x, y], 'angle, x and y', (3,))
    c, s = math.cos(angle), math.sin(angle)
    return np.array([[c, -s, x], [s, c, y], [0, 0, 1]])


def transform(xyz: ArrayLike = (0, 0, 0), rpy: ArrayLike = (0, 0, 0)) -> Matrix:
    """The 4x4 transform of a URDF origin: roll, pitch and yaw about the parent's fixed x, y and z."""
    x, y, z = as_array(xyz, 'xyz', (3,))
    angles = as_array(rpy, 'rpy', (3,))
    (cr, cp, cy), (sr, sp, sy) = np.cos(angles), np.sin(angles)
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr, x],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr, y],
            [-sp, cp * sr, cp * cr, z],
            [0, 0, 0, 1],
        ]
    )


def inverse(pose: ArrayLike) -> Matrix:
    """[Rᵀ −Rᵀd; 0 1], for a 3x3 or a 4x4 transform."""
    T = as_array(pose, 'pose', (3, 3), (4, 4))
    result = np.eye(len(T))
    result[:-1, :-1] = T[:-1, :-1].T
    result[:-1, -1] = -T[:-1, :-1].T @ T[:-1, -1]
    return result


def apply(pose: ArrayLike, point: ArrayLike) -> Vector:
    """R p + d: a point of the child frame, in the parent."""
    T = as_array(pose, 'pose', (3, 3), (4, 4))
    return T[:-1, :-1] @ as_array(point, 'point', (len(T) - 1,)) + T[:-1, -1]


def pose_error(target: ArrayLike, actual: ArrayLike) -> Vector:
    """p* − p, then the rotation vector of R* Rᵀ, which is right up to and at 180°."""
    return dynamics.pose_error(as_array(target, 'target', (4, 4)), as_array(actual, 'actual', (4, 4)))


def from_quaternion(xyzw: ArrayLike) -> Matrix:
    """The 3x3 rotation of a quaternion of any length but zero."""
    q = as_array(xyzw, 'the quaternion', (4,))
    length = math.hypot(*q)
    if not 1e-9 < length < 1e9:
        raise InputError(f'the quaternion has length {length:g}, so it is no rotation; the identity is w = 1')
    return rotation_of(*(q / length).tolist())


def rotation_of(x: Any, y: Any, z: Any, w: Any) -> Matrix:
    """Of a unit quaternion. If its parts are arrays, their axis comes last."""
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    )


def _half_angle(x: float, y: float, z: float) -> tuple[float, float, float, float]:
    angle = math.hypot(x, y, z)
    s = math.sin(angle / 2) / angle if angle else 0.5
    return s * x, s * y, s * z, math.cos(angle / 2)


_IDENTITY = np.eye(4)


def to_quaternion(pose: Matrix) -> tuple[float, float, float, float]:
    """The rotation of a contiguous 4x4 pose, as x, y, z, w."""
    return _half_angle(*dynamics.pose_error(pose, _IDENTITY)[3:].tolist())


def from_rotation_vector(vector: Vector) -> Matrix:
    return from_quaternion(_half_angle(*vector))


def frame_along(z: Vector) -> Matrix:
    """A 4x4 rotation whose third axis is the unit vector z."""
    x = np.eye(3)[np.argmin(np.abs(z))]
    x = x - (x @ z) * z
    x /= np.linalg.norm(x)
    T = np.eye(4)
    T[:3, :3] = np.column_stack([x, np.cross(z, x), z])
    return T


def _gram_schmidt(vectors: ArrayLike) -> tuple[Matrix, Vector]:
    """Unit rows, and the length of each vector's part outside the span of those before it."""
    rows = as_array(vectors, 'vectors')
    if rows.ndim != 2 or not rows.size:
        raise InputError(f'vectors must be the rows of a matrix, not an array of shape {rows.shape}')
    lengths = np.zeros(len(rows))
    for i, u in enumerate(rows):
        size = np.abs(u).max() or 1.0
        u /= size  # so that squares neither overflow nor vanish
        before = np.linalg.norm(u)
        # The modified form, twice: one pass leaves vectors that are 1e-8 apart orthogonal only to 1e-8.
        for _ in range(2):
            for unit in rows[:i]:
                u -= (unit @ u) * unit
        after = np.linalg.norm(u)
        if after <= _DEPENDENT * before:
            cause = 'depends on the ones before it' if before else 'is zero'
            raise InputError(f'vector {i} (counting from 0) {cause}')
        u /= after
        lengths[i] = after * size
    return rows, lengths


def orthonormalize(vectors: ArrayLike) -> Matrix:
    """Orthogonal unit rows, of which the first k span what the first k rows of `vectors` do."""
    return _gram_schmidt(vectors)[0]


def orthogonalize(vectors: ArrayLike) -> Matrix:
    """uᵢ = vᵢ − Σⱼ (uⱼ·vᵢ / uⱼ·uⱼ) uⱼ, as rows that keep their lengths."""
    units, lengths = _gram_schmidt(vectors)
    return units * lengths[:, None]


def basis_weights(basis: ArrayLike, vector: ArrayLike) -> Vector:
    """wᵢ = uᵢ·v / uᵢ·uᵢ, the weights of a vector in a basis of orthogonal rows."""
    units, lengths = _gram_schmidt(basis)
    if not np.allclose(as_array(basis, 'basis') / lengths[:, None], units, rtol=0, atol=1e-6):
        raise InputError('the rows of basis must be orthogonal; pass them through orthogonalize first')
    return units @ as_array(vector, 'vector', units.shape[1:]) / lengths
