"""Weighing what the tip carries."""

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.compensation.residual import low_pass_gain
from robocontrol_ros.control.state import State
from robocontrol_ros.model.arm import Arm

RATE = 6.0  # 1/s
_REACH = 0.25  # arm lengths from the tip, within which a payload's centre lies
_DAMPING = 1e-3  # for what this posture does not show, such as the centre's height


class PayloadEstimator:
    """An observer that may explain the residual only as a mass near the tip.

    A table pushes up, which no payload does, so there the estimate falls to nothing and stays. It is of the mass beyond
    `declared`, which the model has already.
    """

    def __init__(self, arm: Arm) -> None:
        self._gravity, self._reach = arm.chain.gravity, _REACH * arm.length
        self._limits = arm.effort_limits
        self.declared = 0.0
        self.load = np.zeros(4)  # the mass, and its first moment in the tip's axes over the reach

    @property
    def mass(self) -> float:
        return self.declared + float(self.load[0])

    def regressor(self, state: State) -> Matrix:
        """Y, such that a load's weight puts the torque Y load on the joints."""
        x, y, z = self._gravity * self._reach
        moments = np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]]).dot(state.pose[:3, :3])
        return np.column_stack([self._gravity.dot(state.jacobian[:3]), state.jacobian[3:].T.dot(moments)])

    def update(self, state: State, residual: Vector, rates: Vector) -> Vector:
        """Move toward the least-squares fit at each joint's rate. Returns the estimate's torque on the joints."""
        Y = self.regressor(state)
        load = self.load + self.fit(state, Y, low_pass_gain(rates, state.dt) * (residual - Y.dot(self.load)))
        load[0] = max(load[0], -self.declared)
        load[1:] *= min(1, (self.declared + load[0]) / (np.linalg.norm(load[1:]) + 1e-12))
        torque = Y.dot(load)
        # A push from above is like a weight, so what the motors cannot carry is not believed.
        if load[0] < self.load[0] or (np.abs(state.gravity - torque) < self._limits).all():
            self.load = load
            return torque
        return Y.dot(self.load)

    @staticmethod
    def fit(state: State, Y: Matrix, torque: Vector, damping: float = _DAMPING) -> Vector:
        """The load whose weight comes nearest to a torque. Each joint counts by how readily it gives way."""
        weighted = Y.T * state.mobilities()
        normal = weighted.dot(Y)
        return np.linalg.solve(normal + (damping * np.trace(normal) + 1e-300) * np.eye(4), weighted.dot(torque))
