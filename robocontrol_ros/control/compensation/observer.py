"""A disturbance observer: the torque that the model does not explain."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.state import State


class DisturbanceObserver:
    """d' = L (M q̈ + c + g − u − d), integrated so that q̈ is never needed.

    Subtracting d from the command removes the steady error of a payload or a wrong mass. Unlike the integral of the
    error, d does not wind up on a long move or under saturation, because u is the torque that was really sent.
    """

    def __init__(self, bandwidth: float, bound: Vector) -> None:
        self._bandwidth, self._bound = bandwidth, bound
        self._before: tuple[Vector, Vector] | None = None  # the velocities, and all torque but the motors'

    def reset(self) -> None:
        self._before = None

    def corrected(self, state: State, estimate: Vector, motors: Vector) -> Vector:
        """`motors` is their torque since the state before."""
        if self._before is None:
            return estimate
        velocities, others = self._before
        surprise = state.mass @ (state.velocities - velocities) - state.dt * (motors + others + estimate)
        gain = self._bandwidth / (1 + self._bandwidth * state.dt)
        return np.minimum(np.maximum(estimate + gain * surprise, -self._bound), self._bound)

    def expect(self, state: State, known: Vector) -> None:
        """Note what else is known to act on the rigid bodies from now until the next state."""
        self._before = state.velocities.copy(), known - state.gravity - state.coriolis
