from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.dynamics import Dynamics

class Plane:
    force: Vector
    def __init__(self, n: int, frame: Matrix, friction: float) -> None: ...

class Integrator:
    def __init__(
        self,
        model: Dynamics,
        damping: Vector,
        friction: Vector,
        stiction: float,
        lower: Vector,
        upper: Vector,
        plane: Plane | None,
    ) -> None: ...
    def advance(self, torque: Vector, wrench: Vector | None, duration: float) -> bool: ...
