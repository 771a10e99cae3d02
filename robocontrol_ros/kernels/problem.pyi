from robocontrol_ros.arrays import Vector

class Problem:
    nx: int
    nu: int
    steps: int
    lower_limits: Vector
    upper_limits: Vector
    error: BaseException | None

class PythonProblem(Problem):
    def __init__(self, functions: object, nx: int, nu: int, steps: int) -> None: ...
