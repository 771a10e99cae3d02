"""The base class of constraints, and the two kinds of bounds that one can return."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State
from robocontrol_ros.errors import InputError


class Bounds:
    """lower ≤ matrix q̈ ≤ upper, on the joints' acceleration. Infinity is no bound, and no matrix is the identity.

    Where bounds conflict, those without a matrix win.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike, matrix: ArrayLike | None = None) -> None:
        try:
            self.matrix: Matrix | None = None if matrix is None else np.atleast_2d(np.asarray(matrix, float))
            low, high = np.asarray(lower, float), np.asarray(upper, float)
            rows = max(low.size, high.size) if self.matrix is None else len(self.matrix)
            self.lower, self.upper = (
                np.ascontiguousarray(x) if x.shape == (rows,) else np.full(rows, x) for x in (low, high)
            )
        except (TypeError, ValueError) as error:
            raise InputError(f'Bounds needs a number, or one for each row, as lower and as upper: {error}') from None


@dataclass(slots=True)
class TorqueBounds:
    """lower ≤ torque ≤ upper, gravity included. These are what the motors can do, so they come before any `Bounds`.

    A torque outside them is scaled toward `origin`, and so keeps its direction. Without `scaled`, each joint's torque
    is clipped instead. An effort limit has no `origin`, and scales toward the torque that holds the arm's weight. A
    rate limit's `origin` is the torque of the tick before.
    """

    lower: Vector
    upper: Vector
    origin: Vector | None = None
    scaled: bool = True


class Constraint:
    """Subclass this, write `bounds`, and append one to a controller's `constraints`."""

    def bounds(self, state: State) -> Bounds | TorqueBounds | None:
        """What is allowed in this state. None allows anything."""
        raise NotImplementedError

    def configure(self, settings: ControllerSettings) -> None:
        """Called when the controller's settings change."""
