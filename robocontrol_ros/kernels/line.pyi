from robocontrol_ros.arrays import Vector
from robocontrol_ros.kernels.follower import Steering
from robocontrol_ros.kernels.spline import Spline

class LineSteering(Steering):
    progress: float
    def __init__(
        self,
        goal: Spline,
        rates: Vector,
        push: Vector,
        timed: bool,
        jog: bool,
        posture: Vector,
        posture_rate: float,
        turning: bool,
        max_speed: float,
        max_angular_speed: float,
    ) -> None: ...
