"""A slow approach under a wrench."""

import math

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.state import State

_GROWTH, _SEED = 5.0, 0.02  # 1/s, and the share of the wrench that growth starts from


class Approach:
    """A force that has met nothing only accelerates the arm. So the tip exerts the share s of it that keeps its speed
    v along the force at `speed`: s' = a (s + s₀) (1 − v / speed).

    In the air s settles at what the damping takes. On a surface it grows to 1 within 0.8 s. Growth in proportion to s
    makes the loop's gain follow the damping, so it suits any arm. A `speed` of 0 leaves s at 1.
    """

    def __init__(self) -> None:
        self.speed, self._share = 0.0, 0.0

    def exerted(self, wrench: Vector) -> Vector:
        return self._share * wrench if self.speed else wrench

    def review(self, state: State, wrench: Vector | None) -> None:
        if wrench is None or not self.speed:
            self._share = float(wrench is not None)
            return
        force = wrench[:3]
        advance = force.dot(state.jacobian[:3].dot(state.velocities)) / (math.hypot(*force) or 1)
        growth = math.exp(min(_GROWTH * (1 - advance / self.speed) * state.dt, 1))
        self._share = min(max((self._share + _SEED) * growth - _SEED, 0), 1)
