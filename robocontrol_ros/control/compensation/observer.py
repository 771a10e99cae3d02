"""A disturbance observer."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.compensation.residual import low_pass_gain

_OVERSHOOT = 0.03  # rad
_OVERSHOOT_FADE_RATE, _FADE_RATE = 2.0, 10.0  # 1/s


class DisturbanceObserver:
    """d' = L (r − d): the residual r through a low-pass filter, and within a bound.

    Subtracting d from the command removes the steady error of a payload or a wrong mass. Unlike the integral of the
    error, d does not wind up on a long move or under saturation, because r is from the torque that was really sent.
    """

    def __init__(self, joints: int) -> None:
        self.estimate, self.bound = np.zeros(joints), np.zeros(joints)

    def update(self, residual: Vector, rates: Vector, dt: float) -> None:
        estimate = self.estimate + low_pass_gain(rates, dt) * (residual - self.estimate)
        self.estimate = np.minimum(np.maximum(estimate, -self.bound), self.bound)

    def fade_overshoot(self, error: Vector, dt: float) -> None:
        """Fade an estimate that has driven its joint well past the reference. `error` is q* − q, in radians.

        An observer that has slowed down would otherwise go on pushing with what it took to break the joint loose.
        """
        self.estimate /= 1 + dt * _OVERSHOOT_FADE_RATE * (error * np.sign(self.estimate) > _OVERSHOOT)

    def fade(self, dt: float) -> None:
        """Fade the whole estimate, while the tip's force is at its limit."""
        self.estimate /= 1 + dt * _FADE_RATE

    @property
    def at_bound(self) -> np.ndarray:
        return (np.abs(self.estimate) >= 0.99 * self.bound) & (self.bound > 0)
