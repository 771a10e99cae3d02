"""A slow approach under a wrench."""

import math

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.state import State

_GROWTH, _SEED = 5.0, 0.02  # 1/s, and the share of the force that growth starts from


class Approach:
    """A force that has met nothing only accelerates the arm. So the tip exerts as much f of it as keeps its speed v
    along the force at `speed`: f' = a (f + f₀) (1 − v / speed).

    In the air f settles at what the damping takes. On a surface it grows to the whole within 0.8 s. Growth in
    proportion to f makes the loop's gain follow the damping, so it suits any arm. A `speed` of 0 is no cap.
    """

    def __init__(self) -> None:
        self.speed, self._force = 0.0, np.zeros(3)

    def exerted(self, wrench: Vector) -> Vector:
        return self._share(wrench[:3]) * wrench if self.speed else wrench

    def review(self, state: State, wrench: Vector | None) -> None:
        if wrench is None:
            self._force[:] = 0
            return
        force, share = wrench[:3], 1.0
        if self.speed and force.any():
            advance = force.dot(state.jacobian[:3].dot(state.velocities)) / math.hypot(*force)
            growth = math.exp(min(_GROWTH * (1 - advance / self.speed) * state.dt, 1))
            share = min(max((self._share(force) + _SEED) * growth - _SEED, 0), 1)
        self._force = share * force

    def _share(self, force: Vector) -> float:
        size = force.dot(force)
        return min(max(self._force.dot(force) / size, 0), 1) if size else 1
