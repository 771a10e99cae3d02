"""The arm's own links, the floor and obstacles."""

import numpy as np

from robocontrol_ros.control.constraints.constraint import Bounds, Constraint
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.guard import Guard


class Collisions(Constraint):
    """a (q̇ + τ q̈) ≥ −α h: the room h that would be left after braking may shrink only so fast. a is ∂h/∂q."""

    guard: Guard | None = None  # None while nothing is avoided

    def bounds(self, state: State) -> Bounds | None:
        guard = self.guard
        if guard is None or not (count := guard.update(state.envelope, state.time)):
            return None
        return Bounds(guard.lower[:count], np.inf, guard.rows[:count])
