from robocontrol_ros.arrays import Vector

class Saturation:
    added: Vector
    asked: Vector
    latest: Vector
    force: float
    moment: float
    force_share: float
    moment_share: float
    is_set: bool
    acts: bool
    def __init__(self, force: float, moment: float) -> None: ...
    def saturate(self, wrench: Vector) -> Vector: ...
