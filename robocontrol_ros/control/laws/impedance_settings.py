"""The settings of impedance control."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.laws.osc_settings import OscSettings
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import tip_strength
from robocontrol_ros.settings import Gains, Numbers, setting, setting_like


@dataclass(frozen=True)
class ImpedanceSettings(ControllerSettings):
    _: KW_ONLY
    stiffness: Gains | None = setting(
        None,
        'N/m and N·m/rad',
        "Along the task frame's x, y and z, then about them. Of two values, one is for moving and one for turning. "
        'One is for moving, and leaves turning as `auto` or softer. 0 is free, and `auto` suits the arm.',
        minimum=0,
    )
    damping_ratio: float = setting(1.0, '', '1 is critical, and less overshoots.', minimum=0.1, maximum=10)
    max_force: float | None = setting(
        None,
        'N',
        "The most force that the tip exerts at rest. `auto` is the strongest joint's at full reach. 0 is no limit.",
        minimum=0,
    )
    max_moment: float | None = setting(
        None, 'N·m', "The same, for the moment. `auto` is half the weakest joint's.", minimum=0
    )
    approach_speed: float = setting_like(OscSettings, 'approach_speed')
    task_directions: Numbers | None = setting_like(OscSettings, 'task_directions')
    max_speed: float = setting_like(OscSettings, 'max_speed')
    max_angular_speed: float = setting_like(OscSettings, 'max_angular_speed')
    posture_kp: float = setting_like(OscSettings, 'posture_kp')
    posture_kv: float = setting_like(OscSettings, 'posture_kv')
    detour: bool = setting(True, '', 'Go round in joint space when a singularity or limit blocks the way.')
    lapse_time: float = setting_like(OscSettings, 'lapse_time')

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.stiffness is not None and np.size(self.stiffness) not in (1, 2, 6):
            raise InputError(
                f'stiffness has {np.size(self.stiffness)} values; give six, for x, y, z, rx, ry and rz, '
                'or two, for moving and for turning, or one'
            )

    def force_limits(self, arm: Arm) -> tuple[float, float]:
        """`max_force` and `max_moment`, with `auto` resolved."""
        force, moment = tip_strength(arm)
        force = force if self.max_force is None else self.max_force
        return force, moment if self.max_moment is None else self.max_moment

    def six_stiffnesses(self, default: Vector) -> Vector:
        """K's diagonal. One value sets the three translations, and softens the rotations in proportion."""
        given = np.array(default if self.stiffness is None else self.stiffness, float, ndmin=1)
        if len(given) == 1:
            return np.repeat([given[0], default[3] * min(1, given[0] / default[0])], 3)
        return np.repeat(given, 6 // len(given))

    def given_axes(self) -> np.ndarray:
        """Six flags: whether the user chose the axis's stiffness."""
        return np.repeat([self.stiffness is not None, np.size(self.stiffness or 0) > 1], 3)
