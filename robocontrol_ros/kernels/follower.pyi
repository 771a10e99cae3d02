from robocontrol_ros.arrays import Vector
from robocontrol_ros.kernels.envelope import Envelope
from robocontrol_ros.kernels.guard import Guard
from robocontrol_ros.kernels.reference import Reference
from robocontrol_ros.kernels.spline import Spline

class Steering: ...

class JointSteering(Steering):
    def __init__(self, goal: Spline, rates: Vector, push: Vector, timed: bool) -> None: ...

class Follower(Reference):
    stretch: float
    freedom: float
    guard: Guard | None
    binds: bool
    approach_speed: float
    def configure(
        self,
        envelope: Envelope,
        law_rates: Vector,
        cruise: Vector,
        hardest: Vector,
        torque_rates: Vector,
        response: float,
    ) -> None: ...
    def advance(self, steering: Steering, time: float, dt: float) -> None: ...
