from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.dynamics import Dynamics

class StateCost:
    targets: Matrix
    goals: Matrix
    running: Vector
    final: Vector
    def __init__(self, model: Dynamics, steps: int) -> None: ...
    def aim_at_goals(self) -> None: ...
