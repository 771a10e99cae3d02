from robocontrol_ros.arrays import Matrix, Vector

class LimitPenalty:
    lowest: Vector
    highest: Vector
    units: Vector
    multipliers: Matrix
    width: float
    size: int
    hinged: bool
    def __init__(self, n: int, steps: int) -> None: ...
    def update(self, states: Matrix, controls: Matrix) -> float: ...
