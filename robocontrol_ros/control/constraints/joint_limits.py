"""The URDF's position and speed limits."""

from robocontrol_ros.control.constraints.constraint import Bounds, Constraint
from robocontrol_ros.control.state import State


class JointLimits(Constraint):
    """q̈ ≤ k (v_max − q̇), and likewise below. v_max is the speed limit, or less if the joint has to stop ahead."""

    _bounds: Bounds | None = None

    def bounds(self, state: State) -> Bounds:
        envelope = state.envelope  # Its arrays are refilled in place, so one `Bounds` serves until it is replaced.
        if self._bounds is None or self._bounds.lower is not envelope.least_accelerations:
            self._bounds = Bounds(envelope.least_accelerations, envelope.most_accelerations)
        return self._bounds
