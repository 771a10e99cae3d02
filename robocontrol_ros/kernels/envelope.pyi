from robocontrol_ros.arrays import Vector
from robocontrol_ros.kernels.dynamics import Dynamics

class Envelope:
    lower_limits: Vector
    upper_limits: Vector
    speed_limits: Vector
    cruise_speeds: Vector
    headrooms: Vector
    def __init__(self, model: Dynamics, effort: Vector, units: Vector) -> None: ...
    def update(self, period: float) -> bool: ...
    def speed_scale(self, velocity: Vector, rate: float) -> float: ...
