"""Joint PD with the mass matrix and gravity compensation."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.control.reference.pace import Pace, approach_rates
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State
from robocontrol_ros.settings import Gains, setting


@dataclass(frozen=True)
class JointPdSettings(ControllerSettings):
    kp: Gains = setting(100.0, '1/s²', 'Stiffness. Raise it to settle sooner; lower it if the arm buzzes.', minimum=0)
    kv: Gains | None = setting(None, '1/s', 'Damping. `auto` is 2√kp, which is critical, but never 0.', minimum=0)
    compensate_coriolis: bool = setting(True, '', 'Add c(q, q̇). With a poor model it can add energy.')


def critical_damping(kp: Vector) -> Vector:
    """2√kp. Where kp is 0 the damping is that of the highest kp, or the joint would coast."""
    return 2 * np.sqrt(np.where(kp > 0, kp, kp.max() or JointPdSettings.kp))


class JointPd(Controller):
    """u = M (q̈* + kp (q* − q) + kv (q̇* − q̇)) + c + g, so each joint is its own spring and damper."""

    settings_type: ClassVar[type[ControllerSettings]] = JointPdSettings

    def torque(self, state: State) -> Vector:
        reference, (kp, kv) = state.reference, self._gains
        acceleration = reference.accelerations + kp * reference.error + kv * reference.velocity_error
        return state.mass.dot(acceleration) + (state.bias if self.settings.compensate_coriolis else state.gravity)

    def adopt(self, settings: JointPdSettings) -> None:
        super().adopt(settings)
        self._gains = _gains(settings, len(self.arm))

    def _pace(self, settings: JointPdSettings) -> Pace:
        return Pace.of_joints(approach_rates(*_gains(settings, len(self.arm))))

    def _default_wanted_velocity(self, state: State) -> Vector | None:
        return state.reference.heading


def _gains(settings: JointPdSettings, joints: int) -> tuple[Vector, Vector]:
    kp = settings.each('kp', joints)
    return kp, critical_damping(kp) if settings.kv is None else settings.each('kv', joints)
