from robocontrol_ros.arrays import Vector
from robocontrol_ros.kernels.dynamics import Dynamics

class Delay:
    states: int
    def __init__(self, model: Dynamics, units: Vector) -> None: ...
    def update(self, acceleration: Vector, dt: float) -> None: ...
