from robocontrol_ros.arrays import Vector
from robocontrol_ros.kernels.dynamics import Dynamics

class Envelope:
    lower_limits: Vector
    upper_limits: Vector
    headrooms: Vector
    least_accelerations: Vector
    most_accelerations: Vector
    contact_response: float
    def __init__(
        self,
        model: Dynamics,
        lower: Vector,
        upper: Vector,
        speed: Vector,
        effort: Vector,
        headroom: Vector,
        units: Vector,
    ) -> None: ...
    def expect(self, acceleration: Vector) -> None: ...
    def forget(self) -> None: ...
    def update(self, dt: float, lag: float) -> None: ...
