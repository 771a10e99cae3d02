from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.envelope import Envelope

class OperationalSpace:
    smooth: bool
    coriolis: bool
    threshold: float
    max_speed: float
    max_angular_speed: float
    posture_kp: float
    posture_kv: float
    progress: float
    target: Matrix
    frame: Matrix
    twist: Vector
    posture: Vector
    wanted_velocity: Vector
    def __init__(self, envelope: Envelope, length: float) -> None: ...
    def choose(self, axes: ArrayLike, kp: Vector, kv: Vector) -> None: ...
    def torque(self) -> Vector: ...
