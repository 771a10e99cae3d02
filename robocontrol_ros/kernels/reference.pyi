from collections.abc import Sequence

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.dynamics import Chain, Dynamics

class Axes:
    form: int
    count: int
    def __init__(self, chosen: Sequence[bool], stiff: Sequence[bool], frame: Matrix, length: float) -> None: ...

NO_AXES: Axes

class Reference:
    positions: Vector
    velocities: Vector
    accelerations: Vector
    error: Vector
    velocity_error: Vector
    heading: Vector
    pose: Matrix
    twist: Vector
    tip_acceleration: Vector
    axes: Axes
    def __init__(self, chain: Chain) -> None: ...
    def compare(self, arm: Dynamics, rates: Vector) -> None: ...
    def place(self, positions: Vector, velocities: Vector, accelerations: Vector) -> None: ...
