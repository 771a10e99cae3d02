"""The settings of operational space control, and the gains that they stand for."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.laws.joint_pd import critical_damping
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.singularity import NEAR_SINGULAR
from robocontrol_ros.model.targets import AXES
from robocontrol_ros.settings import Gains, Numbers, Words, setting

THRESHOLDS = {'smooth': NEAR_SINGULAR, 'truncate': 0.005}


@dataclass(frozen=True)
class OscSettings(ControllerSettings):
    kp: Gains = setting(100.0, '1/s²', 'Stiffness: one value, six, or one for each of `axes`.', minimum=0)
    kv: Gains | None = setting(None, '1/s', 'Damping. `auto` is 2√kp, which is critical, but never 0.', minimum=0)
    axes: Words | None = setting(
        None, '', 'The axes to control. `auto` is all six for six or more joints, else x, y and z.', choices=AXES
    )
    task_directions: Numbers | None = setting(
        None, '', "Two or three vectors, in a row, that span the task frame's x, y and z. `auto` is the root's axes."
    )
    max_speed: float = setting(0.5, 'm/s', 'Speed of the tip toward its target. 0 is no cap.', minimum=0)
    max_angular_speed: float = setting(1.5, 'rad/s', 'The same, for turning.', minimum=0)
    posture_kp: float = setting(100.0, '1/s²', 'Stiffness of the posture that spare joints keep.', minimum=0)
    posture_kv: float = setting(20.0, '1/s', 'Damping of the spare joints.', minimum=0)
    singularity: str = setting('smooth', '', 'How J M⁻¹ Jᵀ is inverted near a singularity.', choices=tuple(THRESHOLDS))
    singular_threshold: float | None = setting(
        None,
        '',
        "`auto` is 0.05 of the scaled Jacobian's singular values for smooth, 0.005 of J M⁻¹ Jᵀ's for truncate.",
        minimum=1e-9,
    )
    detour: bool = setting(True, '', 'With smooth: go round in joint space when a singularity or limit blocks the way.')
    compensate_coriolis: bool = setting(True, '', 'Add c(q, q̇) and the term in dJ/dt.')
    lapse_time: float = setting(0.25, 's', 'How long a twist or wrench lasts when no other follows.', minimum=0)
    _: KW_ONLY
    max_force: float = setting(0.0, 'N', 'The most force that the tip exerts at rest. 0 is no limit.', minimum=0)
    max_moment: float = setting(0.0, 'N·m', 'The same, for the moment.', minimum=0)
    approach_speed: float = setting(
        0.0, 'm/s', 'A slower speed toward a target, and under a wrench that has met nothing. 0 is none.', minimum=0
    )


def task_gains(settings: OscSettings) -> tuple[Vector, Vector]:
    """kp and kv for all six axes."""
    if settings.axes is not None and not 0 < len(settings.axes) == len(set(settings.axes)):
        raise InputError(f'axes must name one axis or more, each once, not {list(settings.axes)}')
    kp = _per_axis(settings, 'kp')
    return kp, critical_damping(kp) if settings.kv is None else _per_axis(settings, 'kv')


def _per_axis(settings: OscSettings, name: str) -> Vector:
    values = np.array(getattr(settings, name), dtype=float, ndmin=1)
    if settings.axes is None or len(values) != len(settings.axes):
        return settings.each(name, 6, 'axis')
    gains = np.full(6, values.max())
    gains[[AXES.index(axis) for axis in settings.axes]] = values
    return gains
