"""The point attractor: a goal that jumps goes in, and a smooth reference comes out."""

from typing import Protocol

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.attractor_settings import STEP, AttractorSettings
from robocontrol_ros.geometry import from_rotation_vector, pose_error
from robocontrol_ros.model.targets import TipTarget


class Axes(Protocol):
    """Three independent axes. A state is two rows: positions, and velocities."""

    def place(self, state: Matrix) -> None: ...

    def step(self, goal: Vector) -> Matrix:
        """The state after `STEP`."""


class ExactAxes:
    def __init__(self, settings: AttractorSettings) -> None:
        from robocontrol_ros.lti import discretize  # SciPy, which nodes that only read the settings can do without

        self._A, self._B = discretize(*settings.system(), STEP)
        self._state = np.zeros((2, 3))

    def place(self, state: Matrix) -> None:
        self._state = state.copy()

    def step(self, goal: Vector) -> Matrix:
        self._state = self._A @ self._state + self._B * goal
        return self._state


class PointAttractor:
    """ẍ = α (β (x* − x) − ẋ) on each axis of position, and of the rotation vector from the goal's orientation."""

    def __init__(self, settings: AttractorSettings) -> None:
        if settings.backend == 'spiking':
            from robocontrol_ros.control.spiking import SpikingAxes

            self._axes: list[Axes] = [SpikingAxes(settings), SpikingAxes(settings)]
        else:
            self._axes = [ExactAxes(settings), ExactAxes(settings)]
        self.goal: TipTarget | None = None
        self._position, self._rotation = np.zeros((2, 3)), np.zeros((2, 3))
        self._unspent_time = 0.0

    def aim(self, goal: TipTarget, tip: Matrix, restart: bool = False) -> None:
        """Go on from the present reference if there is one, else from `tip`, at rest."""
        fresh = restart or self.goal is None
        if fresh:
            self._position = np.array([tip[:3, 3], np.zeros(3)])
            self._axes[0].place(self._position)
        if goal.has_orientation:
            turning = not fresh and self.goal is not None and self.goal.has_orientation
            pose, twist = self.reference() if turning else (tip.copy(), np.zeros(6))
            turn = pose_error(pose, goal.pose)[3:]
            self._rotation = np.array([turn, np.linalg.solve(_left_jacobian(turn), twist[3:])])
            self._axes[1].place(self._rotation)
        self.goal = goal

    def advance(self, dt: float) -> None:
        if self.goal is None:
            return
        steps, self._unspent_time = divmod(self._unspent_time + dt + 1e-12, STEP)
        for _ in range(int(steps)):
            self._position = self._axes[0].step(self.goal.pose[:3, 3])
            if self.goal.has_orientation:
                self._rotation = self._axes[1].step(np.zeros(3))

    def reference(self) -> tuple[Matrix, Vector]:
        """The pose, and its linear and angular velocity."""
        assert self.goal is not None
        pose, angular = self.goal.pose.copy(), np.zeros(3)
        pose[:3, 3] = self._position[0]
        if self.goal.has_orientation:
            turn, rate = self._rotation
            pose[:3, :3], angular = from_rotation_vector(turn) @ pose[:3, :3], _left_jacobian(turn) @ rate
        return pose, np.concatenate([self._position[1], angular])


def _left_jacobian(r: Vector) -> Matrix:
    """The matrix that turns the rate of a rotation vector into the angular velocity."""
    angle = max(float(np.linalg.norm(r)), 1e-4)
    x, y, z = r
    K = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + (1 - np.cos(angle)) / angle**2 * K + (angle - np.sin(angle)) / angle**3 * K @ K
