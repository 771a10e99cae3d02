from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.dynamics import Dynamics

class StateCost:
    target: Matrix
    goal: Vector
    running: Vector
    final: Vector
    def __init__(self, model: Dynamics) -> None: ...
