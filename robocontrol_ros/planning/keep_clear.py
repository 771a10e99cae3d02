"""A cost on coming near anything, which goes into a plan as a user's own costs do."""

from dataclasses import dataclass

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.clearance import Clearance

BAND = 0.02  # m beyond the margin, within which the cost acts


@dataclass(frozen=True)
class KeepClear:
    """½ weight Σ (band − room)², over the contacts of each knot that have less room than its band."""

    clearance: Clearance
    dt: float
    bands: Vector
    weight: float

    def value(self, states: Matrix, torques: Matrix) -> float:
        return self.clearance.penalty(states, self.dt, self.bands, self.weight)

    def expand(self, states: Matrix, torques: Matrix, gradients: Matrix, hessians: Matrix) -> None:
        self.clearance.penalty(states, self.dt, self.bands, self.weight, gradients, hessians)
