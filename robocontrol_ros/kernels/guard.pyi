from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.clearance import Clearance
from robocontrol_ros.kernels.envelope import Envelope

class Guard:
    rows: Matrix
    lower: Vector
    count: int
    part: int
    other: int
    clearance: Clearance
    def __init__(
        self, clearance: Clearance, length: float, effort_share: float, hardest: float, caution: float
    ) -> None: ...
    def update(self, envelope: Envelope, time: float) -> int: ...
    def allows(self, velocity: Vector) -> bool: ...
    def holds_back(self, acceleration: Vector) -> bool: ...
