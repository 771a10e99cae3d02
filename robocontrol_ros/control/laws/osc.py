"""Operational space control: the tip as a spring and damper, whatever the joints have to do for it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Vector, as_array
from robocontrol_ros.control.contact.force_limit import ForceLimit
from robocontrol_ros.control.demand import Demand
from robocontrol_ros.control.laws.osc_settings import THRESHOLDS, OscSettings, task_gains
from robocontrol_ros.control.laws.tip import TipController, tip_pace
from robocontrol_ros.control.reference.pace import Pace, approach_rates
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.reference import Axes
from robocontrol_ros.kernels.task_space import TaskSpace
from robocontrol_ros.model.targets import AXES, JointTarget, Target

_FADE_TIME = 0.15  # s: the time constant of a bumpless transfer


class Osc(TipController):
    """u = Jᵀ Λ (ẍ − J a₀) + M a₀ + c + g + Jᵀ F*: the tip gets ẍ, and the spare joints what is left of a₀.

    Λ = (J M⁻¹ Jᵀ)⁻¹ is the inertia felt at the tip, so every axis responds alike. A trajectory or a detour is for
    the joints and leaves the tip no axes: then Λ is zero, and a₀ is a joint PD with the tip's gains.

    Near a singularity J M⁻¹ Jᵀ = U S Uᵀ has a value near zero. `truncate` inverts each to 1/s, or to 0 below a
    threshold. `smooth` tapers the inverse to zero, and fades the force along each direction by σ²/σ₀², where σ is a
    singular value of J in arm lengths and radians. That measure does not depend on what the arm weighs.
    """

    settings_type = OscSettings
    _previous_axes: Axes | None = None
    _transfer_torque: Vector | None = None

    def torque(self, state: State) -> Vector:
        reference = state.reference
        kp, kv, posture_kp, posture_kv = self._gains if reference.axes.count else self._joint_gains
        task = self._task_space.measure(reference)
        J, with_coriolis = task.jacobian, self.settings.compensate_coriolis

        tip = task.acceleration + kp * task.error + kv * task.twist_error
        if with_coriolis:
            tip -= task.drift
        posture = reference.accelerations + posture_kp * reference.error + posture_kv * reference.velocity_error
        force = task.inertia.dot(tip - J.dot(posture))
        torque = J.T.dot(force) + state.mass.dot(posture) + (state.bias if with_coriolis else state.gravity)

        wrench = self._tip_contact.wrench()
        return torque if wrench is None else torque + J.T.dot(wrench)

    def set_target(self, target: Target | ArrayLike) -> None:
        """A point or a 4x4 pose; or a `JointTarget`, which sets the posture and leaves the tip's target as it is."""
        if isinstance(target, JointTarget):
            self._stages.reference.keep_posture(as_array(target.positions, 'the posture', (len(self.arm),)))
        else:
            super().set_target(target)

    def joint_reference(self) -> Vector:
        return self._stages.reference.twin.posture

    def adopt(self, settings: OscSettings) -> None:
        super().adopt(settings)
        kp, kv = task_gains(settings)
        ones = np.ones(len(self.arm))
        self._gains = kp, kv, settings.posture_kp * ones, settings.posture_kv * ones
        self._joint_gains = kp, kv, kp.max() * ones, kv[kp.argmax()] * ones  # while the tip has no axes
        threshold = settings.singular_threshold or THRESHOLDS[settings.singularity]
        self._task_space = TaskSpace(self.state, self.arm.joint_units, settings.singularity == 'smooth', threshold)
        self._tip_contact.configure(
            self.arm, self._pace(settings).tip, ForceLimit(settings.max_force, settings.max_moment)
        )
        self._stages.law_review = self._review

    def begin(self, state: State) -> None:
        self._previous_axes = self._transfer_torque = None
        super().begin(state)

    def _demand(self, state: State) -> Demand:
        """The law's torque, kept within the force limit, and with no jump when the controlled axes change."""
        reference, previous = state.reference, self._previous_axes
        self._previous_axes = axes = reference.axes
        if previous is not None and previous.form != axes.form and not self._stages.reference.unsmoothed:
            self._start_transfer(state, previous)
        excess = self._torque_beyond_limit(state) if self._tip_contact.limit.is_set else None
        demand = super()._demand(state)
        if excess is not None:
            demand.torque -= excess
        if (transfer := self._transfer_torque) is not None:
            demand.torque += transfer
            faded = transfer.dot(transfer) <= 1e-16
            self._transfer_torque = None if faded else transfer * math.exp(-state.dt / _FADE_TIME)
        return demand

    def _start_transfer(self, state: State, previous_axes: Axes) -> None:
        """Bumpless transfer: other axes give another torque for the same error. The difference is added, and fades."""
        axes, state.reference.axes = state.reference.axes, previous_axes
        previous_torque = Osc.torque(self, state)
        state.reference.axes = axes
        jump = previous_torque - Osc.torque(self, state)
        self._transfer_torque = jump if self._transfer_torque is None else jump + self._transfer_torque

    def _torque_beyond_limit(self, state: State) -> Vector:
        """The part of the torque at rest that the force limit does not allow."""
        reference, contact = state.reference, self._tip_contact
        kp, _, posture_kp, _ = self._gains if reference.axes.count else self._joint_gains
        task, tip = self._task_space.measure(reference), contact.space.measure(reference)
        posture = posture_kp * reference.error
        force = task.inertia.dot(kp * task.error - task.jacobian.dot(posture))
        acceleration = tip.mobility.dot(task.jacobian.T.dot(force) + state.mass.dot(posture))
        spring, feedforward = tip.inertia.dot(acceleration), contact.wrench()
        wrench = pressing = spring if feedforward is None else spring + feedforward
        if blockage := contact.limit.blockage(wrench):
            # Λ turns the force aside, and tilts the tip. So a blocked tip presses straight at its target instead.
            linear, straight = acceleration[:3], acceleration / tip.mobilities() * contact.movable_axes
            straight[:3] = linear * linear.dot(tip.inertia[:3, :3].dot(linear)) / (linear.dot(linear) + 1e-300)
            pressing = wrench + blockage * (straight - spring)
        return tip.jacobian.T.dot(wrench - contact.limit.saturate(pressing))

    def _review(self, state: State) -> None:
        contact = self._tip_contact
        if contact.needs_review():
            contact.review(lambda: contact.space.inertia * self._gains[1], saturates=contact.limit.is_set)

    def _pace(self, settings: OscSettings) -> Pace:
        tip = tip_pace(
            settings,
            approach_rates(*task_gains(settings)),
            detour=settings.detour and settings.singularity == 'smooth',
            axes=None if settings.axes is None else tuple(axis in settings.axes for axis in AXES),
        )
        force_limited = bool(settings.max_force or settings.max_moment)
        return Pace(np.full(len(self.arm), tip.rates.max()), tip, force_limited=force_limited)

    def _default_wanted_velocity(self, state: State) -> Vector:
        contact = self._tip_contact
        if state.reference.axes.count:
            return contact.wanted_velocity(self._task_space)
        return contact.wanted_velocity(contact.space) if contact.limit.acts else state.reference.heading
