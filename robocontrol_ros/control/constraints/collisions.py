"""The arm's own links, the floor and obstacles."""

import numpy as np

from robocontrol_ros.control.constraints.constraint import Bounds, Constraint
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.guard import Guard


class Collisions(Constraint):
    """a (q̇ + τ q̈) ≥ −α h, a control barrier for each pair of shapes that are close.

    h is the distance that would be left after braking, and a is ∂h/∂q. So h may shrink only in proportion to itself.
    """

    guard: Guard | None = None  # None while nothing is avoided

    def bounds(self, state: State) -> Bounds | None:
        guard = self.guard
        if guard is None or not (count := guard.update(state.envelope, state.time)):
            return None
        return Bounds(guard.lower[:count], np.inf, guard.rows[:count])
