from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.dynamics import Dynamics
from robocontrol_ros.kernels.penalty import LimitPenalty
from robocontrol_ros.kernels.problem import Problem
from robocontrol_ros.kernels.reach_cost import StateCost

class ReachProblem(Problem):
    cost: StateCost
    penalty: LimitPenalty
    effort: Vector
    resting: Vector
    acceleration: Matrix
    torque_by_state: Matrix
    torque_by_acceleration: Matrix
    bounded: bool
    yields: bool
    def __init__(self, model: Dynamics, damping: Vector, units: Vector, steps: int, dt: float) -> None: ...
    def set_terms(self, *terms: object) -> None: ...
    def follow(self, accelerations: Matrix, states: Matrix, controls: Matrix) -> float: ...
