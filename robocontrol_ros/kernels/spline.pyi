from collections.abc import Sequence

from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector

class Space:
    width: int
    poses: bool
    def __init__(self, turns: Sequence[bool] | None) -> None: ...
    def difference(self, a: Matrix, b: Matrix) -> Vector: ...
    def add(self, start: Matrix, step: Vector) -> Matrix: ...

class Spline:
    delay: float
    space: Space
    def __init__(
        self,
        space: Space,
        times: ArrayLike,
        values: ArrayLike,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
        start: tuple[float, Matrix, Vector] | None = None,
        coasts: bool = False,
    ) -> None: ...
    def sample(self, time: float) -> tuple[Matrix, Vector, Vector]: ...
    def sample_ahead(self, time: float, step: float, offsets: Matrix, values: Matrix, velocities: Matrix) -> None: ...
