"""How near an arm is to a singularity."""

from functools import lru_cache

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.model.arm import Arm


def singular_values(arm: Arm, jacobian: Matrix, axes: tuple[bool, ...], frame: Matrix | None = None) -> Vector:
    """Of a Jacobian along the chosen axes of a frame, in arm lengths and radians. The last is 0 at a singularity.

    Directions that the arm never has, such as a planar arm's normal, are left out.
    """
    jacobians = np.array([jacobian, _ordinary_jacobian(arm)])
    if frame is not None:
        jacobians = (frame[:3, :3].T @ jacobians.reshape(2, 2, 3, -1)).reshape(2, 6, -1)
    scaled = jacobians * arm.joint_units / np.repeat([arm.length, 1.0], 3)[:, None]
    here, ordinary = np.linalg.svd(scaled[:, list(axes)], compute_uv=False)
    return here[: max(1, int((ordinary > 1e-7).sum()))]


@lru_cache(maxsize=4)
def _ordinary_jacobian(arm: Arm) -> Matrix:
    return arm.jacobian(arm.spread_postures(1)[0])
