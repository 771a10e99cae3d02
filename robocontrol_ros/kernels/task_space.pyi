from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.dynamics import Dynamics
from robocontrol_ros.kernels.reference import Axes, Reference

class TaskSpace:
    jacobian: Matrix
    inertia: Matrix
    mobility: Matrix
    error: Vector
    twist_error: Vector
    acceleration: Vector
    drift: Vector
    def __init__(
        self, model: Dynamics, units: Vector, smooth: bool, threshold: float, axes: Axes | None = None
    ) -> None: ...
    def measure(self, reference: Reference) -> TaskSpace: ...
    def heading(self, reference: Reference, rates: Vector, posture_rate: float, extra: Vector | None) -> Vector: ...
    def posture_torque(self, reference: Reference, kp: float, kv: float) -> Vector: ...
    def mobilities(self) -> Vector: ...
    def modes(self, roots: Vector, coupled: bool) -> tuple[Vector, Matrix]: ...
