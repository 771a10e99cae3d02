"""How fast it is safe to act on the residual r, which is the torque that the model does not explain."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.state import State

_FASTEST, _SLOWEST = 15.0, 1.0  # 1/s: the band in which a loop with too little inertia swings
_NOISE_FLOOR = 0.05  # rad/s²: an acceleration that is more than noise
_MEMORY, _PRIOR = 30.0, 0.02  # s of such accelerations, and the evidence, in rad²/s³, that the model is right
_MARGIN, _HARMLESS = 0.4, 4.0  # in L = 0.4 kv / (ρ − 1 − 4), below


def low_pass_gain(rate: float | Vector, dt: float) -> float | Vector:
    """The share of the way to its input that x' = rate (input − x) goes in a step, by backward Euler."""
    return dt * rate / (1 + dt * rate)


class HiddenInertia:
    """Finds inertia that the model lacks, as the part of r that goes against the acceleration.

    An estimator of rate L adds an integral term to the law. If a joint has ρ times the inertia that the model gives it,
    the loop is stable only while ρ L kp < (kv + L) (kp + L kv). L = 0.4 kv / (ρ − 5) keeps well inside that for any ρ.

    Coupled joints swing together, with more than the ρ of each. If the inertia A that they lack is diagonal, as
    armature is, Gershgorin's row sums of A^½ M⁻¹ A^½ bound that. For a payload's they are far too high. So they are
    capped at s² / 2, where s is the most that any joint's acceleration has shown: about 3 under a payload, which is
    harmless, and far more under gears.
    """

    def __init__(self, joint_units: Vector) -> None:
        self._units, n = joint_units, len(joint_units)
        self._filters = np.zeros((3, 2, n))  # of q̈ and r: two low-pass stages, and the slow part to take away
        self._sums = np.array([_PRIOR * joint_units**2, np.zeros(n), np.zeros(n)])  # q̈ times q̈, −r and −M⁻¹ r
        self.excess = np.zeros(n)  # ρ − 1

    def update(self, state: State, residual: Vector, acceleration: Vector) -> None:
        first, second, slow = self._filters
        fast = low_pass_gain(_FASTEST, state.dt)
        first += fast * (np.array([acceleration, residual]) - first)
        second += fast * (first - second)
        slow += low_pass_gain(_SLOWEST, state.dt) * (second - slow)
        a, r = second - slow
        excited = np.abs(a) > _NOISE_FLOOR * self._units
        if excited.any():
            inverse = np.linalg.inv(state.mass)
            self._sums += state.dt * excited * (a * np.array([a, -r, -inverse.dot(r)]) - self._sums / _MEMORY)
            lacking, seen = np.maximum(self._sums[1:] / self._sums[0], 0)
            root = np.sqrt(lacking)
            self.excess = np.minimum(root * np.abs(inverse).dot(root), seen.max() ** 2 / 2)

    def safe_rates(self, wanted: float, damping: Vector) -> Vector:
        """L for each joint, under a law whose kv is `damping`."""
        return wanted / np.maximum(1, wanted * (self.excess - _HARMLESS) / (_MARGIN * damping))
