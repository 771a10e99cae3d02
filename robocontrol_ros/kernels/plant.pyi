from robocontrol_ros.arrays import Vector
from robocontrol_ros.kernels.dynamics import Dynamics

class Integrator:
    def __init__(
        self, model: Dynamics, damping: Vector, friction: Vector, stiction: float, lower: Vector, upper: Vector
    ) -> None: ...
    def advance(self, torque: Vector, wrench: Vector | None, duration: float) -> bool: ...
