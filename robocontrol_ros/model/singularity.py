"""How near an arm is to a singularity."""

from functools import lru_cache

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.model.arm import Arm

NEAR_SINGULAR = 0.05  # a singular value, in arm lengths and radians


def singular_values(arm: Arm, jacobian: Matrix, axes: tuple[bool, ...], frame: Matrix | None = None) -> Vector:
    """Of a Jacobian along the chosen axes of a frame, in arm lengths and radians. The last is 0 at a singularity.

    Directions that the arm never has, such as a planar arm's normal, are left out.
    """
    here, ordinary = np.linalg.svd(_scaled(arm, [jacobian, _ordinary_jacobian(arm)], axes, frame), compute_uv=False)
    return here[: max(1, int((ordinary > 1e-7).sum()))]


def independent_axes(arm: Arm, frame: Matrix | None = None) -> tuple[bool, ...]:
    """A frame's x, y and z, and each rotation about them that the joints can make besides those before it."""
    rows, axes = _scaled(arm, [_ordinary_jacobian(arm)], (True,) * 6, frame)[0], [True] * 3
    for k in range(3, 6):
        before, after = (np.linalg.matrix_rank(rows[: k + 1][[*axes, last]], 1e-7) for last in (False, True))
        axes.append(bool(after > before))
    return tuple(axes)


def on_other_sides(arm: Arm, q: Vector, other: Vector, axes: tuple[bool, ...], frame: Matrix) -> bool:
    """Whether a singularity lies between two postures, so that some joint motion moves their tips opposite ways."""
    first, second = _scaled(arm, [arm.jacobian(q), arm.jacobian(other)], axes, frame)
    return bool(np.linalg.det(first @ second.T + 1e-9 * np.eye(len(first))) < 0)


def _scaled(arm: Arm, jacobians: list[Matrix], axes: tuple[bool, ...], frame: Matrix | None) -> Matrix:
    stack = np.array(jacobians)
    if frame is not None:
        stack = (frame[:3, :3].T @ stack.reshape(len(stack), 2, 3, -1)).reshape(stack.shape)
    return (stack * arm.joint_units / np.repeat([arm.length, 1.0], 3)[:, None])[:, list(axes)]


@lru_cache(maxsize=4)
def _ordinary_jacobian(arm: Arm) -> Matrix:
    return arm.jacobian(arm.spread_postures(1)[0])
