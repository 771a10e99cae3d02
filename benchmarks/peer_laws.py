"""Two other projects' control laws, in NumPy, at the gains that they ship with. They know only the URDF.

Both leave gravity to the robot's driver, so here it is added last.
"""

from typing import ClassVar

import numpy as np

from robocontrol_ros import Arm, geometry
from robocontrol_ros.arrays import Vector


class CrispImpedance:
    """crisp_controllers' Cartesian impedance: u = Jᵀ (K e − D J v + F) + N (k (q₀ − q) − d v) + c, with e clipped."""

    STIFFNESS = np.repeat([500.0, 30.0], 3)  # N/m and N m/rad
    DAMPING = 2 * np.sqrt(STIFFNESS)
    LARGEST_ERROR = np.repeat([0.1, 0.5], 3)  # m and rad
    POSTURE_STIFFNESS, POSTURE_DAMPING = 1.0, 2.0
    SMOOTHING = 0.9  # share of the way to the target that the set point goes in a tick
    LARGEST_CHANGE = 0.5  # N m in a tick

    def __init__(self, arm: Arm, home: Vector) -> None:
        self.arm, self.home = arm, home
        self.target = self.set_point = arm.forward_kinematics(home)
        self.torque, self.wrench, self.stiffness = np.zeros(len(arm)), np.zeros(6), np.diag(self.STIFFNESS)

    def set_target(self, target: np.ndarray) -> None:
        """A pose, or a point, which leaves the orientation free."""
        self.target = target

    def set_wrench(self, wrench: Vector) -> None:
        self.wrench = np.array(wrench)

    def free_along(self, normal: Vector) -> None:
        """Take the spring out of one direction, and leave its damper."""
        self.stiffness[:3, :3] -= self.STIFFNESS[0] * np.outer(normal, normal)

    def tick(self, q: Vector, v: Vector, dt: float) -> Vector:
        pose, J = self.arm.forward_kinematics(q), self.arm.jacobian(q)
        self._smooth(self.target if self.target.ndim == 2 else _moved_to(pose, self.target))
        error = geometry.pose_error(self.set_point, pose).clip(-self.LARGEST_ERROR, self.LARGEST_ERROR)
        task = J.T @ (self.stiffness @ error - self.DAMPING * (J @ v) + self.wrench)
        wanted = task + self._posture(q, v, J) + self.arm.coriolis(q, v)
        self.torque += (wanted - self.torque).clip(-self.LARGEST_CHANGE, self.LARGEST_CHANGE)
        return self.torque + self.arm.gravity(q)

    def _smooth(self, target: np.ndarray) -> None:
        advance = self.SMOOTHING * geometry.pose_error(target, self.set_point)
        self.set_point = _moved_to(self.set_point, self.set_point[:3, 3] + advance[:3])
        self.set_point[:3, :3] = geometry.from_rotation_vector(advance[3:])[:3, :3] @ self.set_point[:3, :3]

    def _posture(self, q: Vector, v: Vector, J: np.ndarray) -> Vector:
        if len(q) <= 6:
            return np.zeros(len(q))
        spring = self.POSTURE_STIFFNESS * (self.home - q) - self.POSTURE_DAMPING * v
        felt_at_tip = np.linalg.solve(J @ J.T + 1e-6 * np.eye(6), J @ spring)
        return spring - J.T @ felt_at_tip


class FrankaJointPd:
    """Franka's joint impedance example: u = K (q* − q) − D v + c. q* is from our inverse kinematics."""

    STIFFNESS = np.array([600.0, 600, 600, 600, 250, 150, 50])  # N m/rad
    DAMPING = np.array([50.0, 50, 50, 20, 20, 20, 10])  # N m s/rad
    # The gains are for seven joints. A shorter arm takes the shoulder's and the wrist's.
    JOINTS: ClassVar = {7: [0, 1, 2, 3, 4, 5, 6], 6: [0, 1, 2, 4, 5, 6], 5: [0, 1, 2, 5, 6]}

    def __init__(self, arm: Arm, home: Vector) -> None:
        self.arm, self.goal = arm, home
        self.K, self.D = self.STIFFNESS[self.JOINTS[len(arm)]], self.DAMPING[self.JOINTS[len(arm)]]

    def set_target(self, target: np.ndarray) -> None:
        self.goal = self.arm.inverse_kinematics(target, self.goal)

    def tick(self, q: Vector, v: Vector, dt: float) -> Vector:
        return self.K * (self.goal - q) - self.D * v + self.arm.coriolis(q, v) + self.arm.gravity(q)


def _moved_to(pose: np.ndarray, point: Vector) -> np.ndarray:
    moved = pose.copy()
    moved[:3, 3] = point
    return moved
