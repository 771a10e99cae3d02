from robocontrol_ros.arrays import Vector

class Problem:
    nx: int
    nu: int
    steps: int
    lower_limits: Vector
    upper_limits: Vector

class PythonProblem(Problem):
    error: BaseException | None
    def __init__(self, functions: object, nx: int, nu: int, steps: int) -> None: ...
