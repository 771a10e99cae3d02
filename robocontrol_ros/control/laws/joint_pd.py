"""Joint PD with the mass matrix and gravity compensation."""

from dataclasses import dataclass

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.control.reference.goal import JointGoal
from robocontrol_ros.control.reference.trajectory import Trajectory
from robocontrol_ros.control.safety import ControllerSettings
from robocontrol_ros.control.state import State
from robocontrol_ros.errors import InputError
from robocontrol_ros.kernels.envelope import Envelope
from robocontrol_ros.settings import Gains, setting


@dataclass(frozen=True)
class JointPdSettings(ControllerSettings):
    kp: Gains = setting(100.0, '1/s²', 'Stiffness. Raise it to settle sooner; lower it if the arm buzzes.', minimum=0)
    kv: Gains | None = setting(None, '1/s', 'Damping. `auto` is 2√kp, which is critical, but never 0.', minimum=0)
    compensate_coriolis: bool = setting(True, '', 'Add c(q, q̇). With a poor model it can add energy.')


def critical_damping(kp: Vector) -> Vector:
    """2√kp. What has no stiffness is still damped, like the stiffest, or it would coast."""
    return 2 * np.sqrt(np.where(kp > 0, kp, kp.max() or JointPdSettings.kp))


class SpringDamper:
    """u = M (q̈* + s kp (q* − q) + kv (q̇* − q̇)) + g + c, so each joint is its own spring and damper.

    The error asks for the velocity (kp / kv) (q* − q). The factor s, 1 near the goal, keeps that under the speed cap.
    """

    def __init__(self, envelope: Envelope, kp: Vector, kv: Vector, coriolis: bool) -> None:
        self._envelope, self._kp, self._kv, self._coriolis = envelope, kp, kv, coriolis
        self._rates = np.divide(kp, kv, out=np.zeros_like(kp), where=kv > 0)
        self._rate = float(self._rates.max())

    def __call__(self, state: State, goal: JointGoal) -> tuple[Vector, Vector]:
        """The torque, and the velocity that it is heading for."""
        error = state.error_to(goal.positions)
        approach = self._rates * error
        s = self._envelope.speed_scale(approach, self._rate)
        if s < 1:
            error, approach = s * error, s * approach
        acceleration = goal.accelerations + self._kp * error + self._kv * (goal.velocities - state.velocities)
        torque = state.mass.dot(acceleration) + state.gravity
        return torque + state.coriolis if self._coriolis else torque, approach + goal.velocities


class JointPd(Controller):
    """Takes joint targets and trajectories, and points and poses through inverse kinematics."""

    settings_type = JointPdSettings

    def prepare(self) -> None:
        self._queued: tuple[Trajectory, float] | None = None

    def adopt(self, settings: JointPdSettings) -> None:
        kp = settings.each('kp', len(self.arm))
        kv = critical_damping(kp) if settings.kv is None else settings.each('kv', len(self.arm))
        super().adopt(settings)
        self._law = SpringDamper(self.envelope, kp, kv, settings.compensate_coriolis)

    def torque(self, state: State) -> Vector:
        torque, self.wanted_velocity = self._law(state, self.goal)
        return torque

    def follow(self, trajectory: Trajectory | None, delay: float = 0.0) -> None:
        """Follow a trajectory whose time 0 is `delay` seconds from now. None stops the arm."""
        if trajectory is not None and trajectory.positions.shape[1] != len(self.arm):
            raise InputError(f'the trajectory has {trajectory.positions.shape[1]} joints, and the arm {len(self.arm)}')
        self.target, self._queued = None, None
        if trajectory is None:
            self.goal.hold(self.state.positions)
        elif self.started:
            self.goal.follow(trajectory, delay)
        else:
            self._queued = trajectory, delay

    def begin(self, state: State) -> None:
        dropped = self.goal.playing
        super().begin(state)
        if dropped:
            self.goal.shortfall = 'the trajectory was dropped, because control was interrupted'
        if self._queued and self.target is None:
            self.goal.follow(*self._queued)
        self._queued = None
