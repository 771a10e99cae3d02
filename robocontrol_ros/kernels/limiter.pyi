from robocontrol_ros.arrays import Vector
from robocontrol_ros.kernels.envelope import Envelope

class Limiter:
    compensate_friction: bool
    compensate_gravity: bool
    scale_effort: bool
    saturated: int
    braked: int
    faults: int
    disturbance: Vector
    dry_friction: Vector
    def __init__(self, envelope: Envelope, damping: Vector, friction: Vector) -> None: ...
    def enforce(self, torque: Vector, wanted_velocity: Vector | None, exerted: Vector | None, dt: float) -> Vector: ...
