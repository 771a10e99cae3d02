"""Operational space control: the tip as a spring and damper, whatever the joints have to do for it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_array
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.control.laws.joint_pd import SpringDamper, critical_damping
from robocontrol_ros.control.reference.detour import ARRIVED, Detour
from robocontrol_ros.control.safety import ControllerSettings
from robocontrol_ros.control.state import State
from robocontrol_ros.errors import InputError
from robocontrol_ros.geometry import orthonormalize
from robocontrol_ros.kernels.osc import OperationalSpace
from robocontrol_ros.model.targets import AXES, FARTHEST, POSE, POSITION, JointTarget, Target, TipTarget
from robocontrol_ros.settings import Gains, Numbers, Words, setting

_THRESHOLDS = {'smooth': 0.05, 'truncate': 0.005}
_EXACT = 1e-2  # rad
# 1/s² and 1/s: a detour's gains, which do not depend on how the task's are tuned.
_DETOUR_KP, _DETOUR_KV = 100.0, 20.0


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
    singularity: str = setting('smooth', '', 'How J M⁻¹ Jᵀ is inverted near a singularity.', choices=tuple(_THRESHOLDS))
    singular_threshold: float | None = setting(
        None,
        '',
        "`auto` is 0.05 of the scaled Jacobian's singular values for smooth, 0.005 of J M⁻¹ Jᵀ's for truncate.",
        minimum=1e-9,
    )
    detour: bool = setting(True, '', 'With smooth: go round in joint space when a singularity or limit blocks the way.')
    compensate_coriolis: bool = setting(True, '', 'Add c(q, q̇) and the term in dJ/dt.')
    lapse_time: float = setting(0.25, 's', 'How long a twist or wrench lasts when no other follows.', minimum=0)


class Osc(Controller):
    """u = Jᵀ Λ (s kp (x* − x) + kv (ẋ* − ẋ) − J̇ q̇) + (I − Jᵀ Λ J M⁻¹) u₀ + Jᵀ F* + c + g,  Λ = (J M⁻¹ Jᵀ)⁻¹.

    Λ is the inertia felt at the tip, so every axis responds alike. u₀ is a joint PD toward the posture, and its
    projection cannot accelerate the tip. s ≤ 1 caps the speed.

    Near a singularity J M⁻¹ Jᵀ = U S Uᵀ has a value near zero. `truncate` inverts each to 1/s, or to 0 below a
    threshold. `smooth` tapers the inverse to zero, and fades the force along each direction by σ²/σ₀², where σ is a
    singular value of J in arm lengths and radians. That measure does not depend on what the arm weighs.
    """

    settings_type = OscSettings

    def prepare(self) -> None:
        n = len(self.arm)
        self._law = OperationalSpace(self.envelope, self.arm.length)
        self._detour = Detour(self.arm, self.goal)
        self._detour_law = SpringDamper(self.envelope, np.full(n, _DETOUR_KP), np.full(n, _DETOUR_KV), True)
        self._asked = self._task = TipTarget(np.eye(4))
        self._posture: Vector | None = None  # as the user set it
        self._wrench: Vector | None = None
        self._judged, self._turning = -1, False  # a revision of the goal, and whether its orientation counts
        self._twist_until = self._wrench_until = math.inf

    def adopt(self, settings: OscSettings) -> None:
        if settings.axes is not None and not 0 < len(settings.axes) == len(set(settings.axes)):
            raise InputError(f'axes must name one axis or more, each once, not {list(settings.axes)}')
        kp = _per_axis(settings, 'kp')
        kv = critical_damping(kp) if settings.kv is None else _per_axis(settings, 'kv')
        frame = task_frame(settings.task_directions)
        super().adopt(settings)
        self._kp, self._kv, self._frame = kp, kv, frame
        law = self._law
        law.smooth, law.coriolis = settings.singularity == 'smooth', settings.compensate_coriolis
        law.threshold = settings.singular_threshold or _THRESHOLDS[settings.singularity]
        law.max_speed, law.max_angular_speed = settings.max_speed, settings.max_angular_speed
        law.posture_kp, law.posture_kv = settings.posture_kp, settings.posture_kv
        law.frame[:] = frame
        self._may_detour = settings.detour and law.smooth
        self._detour.give_way()
        self._choose_task()

    def torque(self, state: State) -> Vector:
        if state.time > self._twist_until or state.time > self._wrench_until:
            self._lapse(state.time)
        astray = self._guided and not self._detour.active and self._guide(state)
        torque, self.wanted_velocity = self._law.torque(), self._law.wanted_velocity
        if self._wrench is not None:
            self.exerted = state.jacobian.T @ self._wrench
            torque += self.exerted
        may_stall = self._may_detour and self._wrench is None and self.target is not None
        if self._detour.update(state, self._law.progress * (not astray) if may_stall else 1.0, self._sought):
            self._law.posture[:] = self.goal.positions
        if weight := self._detour.weight:
            around, velocity = self._detour_law(state, self.goal)
            torque += weight * (around - torque)
            self.wanted_velocity = self.wanted_velocity + weight * (velocity - self.wanted_velocity)
        return torque

    def set_target(self, target: Target | ArrayLike) -> None:
        """A point or a 4x4 pose; or a `JointTarget`, which sets the posture and leaves the tip's target as it is."""
        if not isinstance(target, JointTarget):
            super().set_target(target)
            return
        positions = as_array(target.positions, 'the posture', (len(self.arm),))
        self._posture = np.clip(positions, self.envelope.lower_limits, self.envelope.upper_limits)
        self._law.posture[:] = self._posture
        self._choose_task()

    def set_twist(self, twist: ArrayLike) -> None:
        """The desired tip velocity ẋ*: linear, then angular, in the root's axes. It lapses unless it is set again."""
        self._law.twist[:] = _six(twist, 'the twist')
        self._twist_until = self.state.time + self.settings.lapse_time

    def set_wrench(self, wrench: ArrayLike) -> None:
        """The force, then the moment, for the tip to exert, in the root's axes. It lapses unless it is set again."""
        values = _six(wrench, 'the wrench')
        self._wrench, self.exerted = values if values.any() else None, None
        self._wrench_until = self.state.time + self.settings.lapse_time
        if values.any():
            self._detour.give_way()
        self._choose_task()

    def begin(self, state: State) -> None:
        self._law.posture[:] = state.positions if self._posture is None else self._posture
        self._asked = TipTarget(state.pose.copy())
        self._detour.reset()
        self._choose_task()
        super().begin(state)

    def interrupt(self, keep_target: bool = True) -> None:
        super().interrupt(keep_target)
        self._lapse(math.inf)
        self._posture = self._posture if keep_target else None

    def aim(self, target: Target) -> None:
        assert isinstance(target, TipTarget)
        before, self._asked = self._sought, target
        self._choose_task()
        self._detour.retarget(before, self._sought)
        if self._guided:
            self.goal.head_for(self._sought)
        elif self._posture is not None:
            self._law.posture[:] = self._posture

    def tip_target(self) -> TipTarget:
        return self._sought if self._guided and self._turning else self._task

    def joint_reference(self) -> Vector:
        return self._law.posture

    def problem(self) -> str:
        if self._detour.active:
            return self.goal.shortfall
        if not self._may_detour and self._law.progress < 0.01:
            return 'the target is unreachable from here: a singularity or a joint limit blocks the way'
        return ''

    def _guide(self, state: State) -> bool:
        """With too few joints, turn the tip through the posture. True if it is in place, but in the wrong posture.

        Unless `axes` asks for orientation, a pose that the arm cannot take exactly counts as a point.
        """
        goal = self.goal
        if goal.revision != self._judged:
            angle = self._sought.miss(self.arm.forward_kinematics(goal.positions))[1]
            self._judged, self._turning = goal.revision, self.settings.axes is not None or angle < _EXACT
        if goal.pending or not self._turning:
            return False
        self._law.posture[:] = goal.positions
        if np.abs(state.error_to(goal.positions) / self.arm.joint_units).max() < 2 * ARRIVED:
            return False
        return self._task.miss(state.pose)[0] < 0.01 * self.arm.length

    def _choose_task(self) -> None:
        """Work out the axes that the law controls, from the settings, the target and the number of joints."""
        n, named = len(self.arm), self.settings.axes
        chosen = POSE if named is None else [axis in named for axis in AXES]
        wanted = [bool(a and b) for a, b in zip(chosen, self._asked.axes)]
        if not any(wanted):  # a point, for a controller of orientation alone
            wanted = list(POSITION)
        # With too few joints position comes first, and orientation follows through the posture.
        short = sum(wanted) > n and any(wanted[:3]) and any(wanted[3:])
        axes = [*wanted[:3], False, False, False] if short else wanted
        self._guided = short and self._posture is None
        stiff = self._kp > 0
        self._task = TipTarget(self._asked.pose, tuple(axes), self._frame)
        self._sought = TipTarget(self._asked.pose, tuple((stiff & wanted).tolist()), self._frame)
        self._law.target[:] = self._asked.pose
        self._law.choose(np.logical_or(axes, self._pressed_axes()), self._kp * axes, self._kv)

    def _pressed_axes(self) -> Vector:
        """An axis that a wrench acts along is only damped, so that the posture's spring stays out of the force."""
        if self._wrench is None:
            return np.zeros(6, bool)
        parts = np.abs(self._wrench.reshape(2, 3) @ self._frame[:3, :3])
        return (parts > 0.01 * parts.max(axis=1, keepdims=True)).ravel()

    def _lapse(self, time: float) -> None:
        if time > self._twist_until:
            self._law.twist[:], self._twist_until = 0, math.inf
        if time > self._wrench_until:
            self._wrench, self.exerted, self._wrench_until = None, None, math.inf
            self._choose_task()


def task_frame(directions: Numbers | None) -> Matrix:
    """A right-handed frame, by Gram-Schmidt: x along the first direction, and y in the plane of the first two."""
    frame = np.eye(4)
    if directions is None:
        return frame
    if len(directions) not in (6, 9):
        raise InputError(f'task_directions must have 6 or 9 values, three for each vector, not {len(directions)}')
    try:
        x, y = orthonormalize(np.reshape(directions, (-1, 3)))[:2]
    except InputError as error:
        raise InputError(f'task_directions: {error}') from None
    frame[:3, :3] = np.column_stack([x, y, np.cross(x, y)])
    return frame


def _per_axis(settings: OscSettings, name: str) -> Vector:
    values = np.array(getattr(settings, name), dtype=float, ndmin=1)
    if settings.axes is None or len(values) != len(settings.axes):
        return settings.each(name, 6, 'axis')
    gains = np.full(6, values.max())
    gains[[AXES.index(axis) for axis in settings.axes]] = values
    return gains


def _six(values: ArrayLike, name: str) -> Vector:
    six = as_array(values, name, (6,))
    if np.abs(six).max() > FARTHEST:
        raise InputError(f'{name} has a value beyond the limit of {FARTHEST:g}')
    return six
