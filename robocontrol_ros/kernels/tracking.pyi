from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.envelope import Envelope

class Tracker:
    def __init__(
        self, envelope: Envelope, states: Matrix, torques: Matrix, gains: Matrix, dt: float, rate: float
    ) -> None: ...
    def torque(self, time: float, wanted_velocity: Vector) -> Vector: ...
