"""The wrench at the tip that joint torques stand for."""

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.singularity import independent_axes

_LOST = 0.02  # a singular value, in arm lengths and radians


class TipWrench:
    """The F that fits τ = Jᵀ F best, in the root's axes.

    Where too few joints cannot tell a force from a moment, it is a force. Near a singularity the joints feel nothing
    of a force along the lost direction, so that part fades to zero.
    """

    def __init__(self, arm: Arm) -> None:
        self._units, self._scale = arm.joint_units, np.array(independent_axes(arm)) / np.repeat([arm.length, 1.0], 3)

    def of(self, jacobian: Matrix, torque: Vector) -> Vector:
        U, values, Vt = np.linalg.svd(self._scale[:, None] * jacobian * self._units, full_matrices=False)
        return self._scale * U.dot(values / np.maximum(values, _LOST) ** 2 * Vt.dot(torque * self._units))
