"""How RViz and the browser draw the force on the tip."""

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import tip_strength

COLOR = (124, 58, 237)
_SHORTEST = 0.03  # arm lengths


def force_arrow(arm: Arm, tip: Vector, force: Vector) -> Matrix | None:
    """The arrow's tail, on the tip, and its head, at most an arm's length away. None for a slight force."""
    size = float(np.linalg.norm(force))
    length = np.tanh(2 * size / tip_strength(arm)[0])
    return np.array([tip, tip + arm.length * length * force / size]) if length > _SHORTEST else None
