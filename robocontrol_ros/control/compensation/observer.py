"""A disturbance observer: the torque that the model does not explain."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.state import State


class DisturbanceObserver:
    """d' = L (M q̈ + c + g − u − d), integrated so that q̈ is never needed.

    Subtracting d from the command removes the steady error of a payload or a wrong mass. Unlike the integral of the
    error, d does not wind up on a long move or under saturation, because u is the torque that was really sent.
    """

    def __init__(self, estimate: Vector, bandwidth: float, bound: Vector) -> None:
        self._estimate, self._bandwidth, self._bound = estimate, bandwidth, bound
        self._before: tuple[Vector, Vector] | None = None

    def reset(self) -> None:
        self._before = None

    def correct(self, state: State) -> None:
        if self._before is None:
            return
        velocities, net = self._before
        surprise = state.mass @ (state.velocities - velocities) - state.dt * (net + self._estimate)
        gain = self._bandwidth / (1 + self._bandwidth * state.dt)
        np.minimum(np.maximum(self._estimate + gain * surprise, -self._bound), self._bound, out=self._estimate)

    def expect(self, state: State, applied: Vector) -> None:
        """Note the torque that acts on the rigid bodies from now until the next state."""
        self._before = state.velocities.copy(), applied - state.gravity - state.coriolis
