"""Impedance control: the tip as a spring of so many newtons a metre."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.contact.force_limit import ForceLimit
from robocontrol_ros.control.contact.spring import Spring, default_stiffness, reference_rate_share
from robocontrol_ros.control.laws.impedance_settings import ImpedanceSettings
from robocontrol_ros.control.laws.tip import TipController, tip_pace
from robocontrol_ros.control.reference.pace import USUAL_RATE, Pace
from robocontrol_ros.control.state import State
from robocontrol_ros.model.singularity import independent_axes


class Impedance(TipController):
    """u = Jᵀ (sat(K (x* − x) + F*) + D (ẋ* − ẋ)) + (M − Jᵀ Λ J) a₀ + M q̈* + c + g.

    Unlike OSC's, the spring is not multiplied by an inertia, so a push F moves the tip by F / K on any arm. D damps
    each of the tip's modes by the same ratio. Spare joints get a₀, less the part that would accelerate the tip.
    """

    settings_type = ImpedanceSettings

    def torque(self, state: State) -> Vector:
        reference, contact = state.reference, self._tip_contact
        K, D = self._spring.stiffness, self._spring.damping
        task, wrench = contact.space.measure(reference), contact.wrench()

        spring = K.dot(task.error)
        spring = contact.limit.saturate(spring if wrench is None else spring + wrench)
        tip = task.jacobian.T.dot(spring + D.dot(task.twist_error))
        posture = task.posture_torque(reference, self.settings.posture_kp, self.settings.posture_kv)
        return tip + posture + state.mass.dot(reference.accelerations) + state.bias

    def adopt(self, settings: ImpedanceSettings) -> None:
        frame_changed = self.started and settings.task_directions != self.settings.task_directions
        super().adopt(settings)
        if frame_changed:
            self._spring.equalize()
        self._tip_contact.configure(self.arm, self._pace(settings).tip, ForceLimit(*settings.force_limits(self.arm)))
        default, movable = default_stiffness(self.arm), self._tip_contact.movable_axes
        stiffness = settings.six_stiffnesses(default) * movable
        self._spring.set_goal(stiffness, settings.given_axes(), default * movable, settings.damping_ratio)
        self._stages.law_review = self._review
        if self.started:
            self._spring.update(self._tip_contact.space, self._tip_contact.pressed, 0.0)

    def begin(self, state: State) -> None:
        self._spring.start(self._tip_contact.space.measure(self._stages.reference.twin.motion))
        self._release_free_axes()
        super().begin(state)

    def stiffness_in_force(self) -> Vector:
        """K's diagonal at this moment. It ramps to a new setting, and is lowered where the loop's delay requires."""
        return self._spring.in_force()

    @cached_property
    def _spring(self) -> Spring:
        return Spring(self._stages.watch.stability)

    def _review(self, state: State) -> None:
        self._stages.watch.stability.measure_delay(self._stages.constraints.expected)
        self._tip_contact.review(lambda: self._spring.damping, saturates=True, floats=self._spring.floats)
        if self._spring.review(self._tip_contact.space, self._tip_contact.pressed, state.dt):
            self._release_free_axes()

    def _release_free_axes(self) -> None:
        """The reference goes with the tip along an axis only once its spring has faded, or the force would jump."""
        pace = self._pace(self.settings)
        self._stages.change_pace(pace)
        self._tip_contact.configure(self.arm, pace.tip, self._tip_contact.limit)

    def _pace(self, settings: ImpedanceSettings) -> Pace:
        default = default_stiffness(self._given_arm)
        asked = settings.six_stiffnesses(default)
        stiff = asked + self._spring.root_stiffness > 0
        rates = np.where(stiff, USUAL_RATE * reference_rate_share(asked, default), 0.0)
        tip = tip_pace(settings, rates, detour=settings.detour)
        floating = tuple(~stiff & independent_axes(self.arm, tip.frame))
        tip = replace(tip, floating=floating, posture_rate=tip.posture_rate if stiff.any() else 0.0)
        return Pace(np.full(len(self.arm), USUAL_RATE * stiff.any()), tip, compliant=True)

    def _default_wanted_velocity(self, state: State) -> Vector:
        return self._tip_contact.wanted_velocity(self._tip_contact.space)

    def _describe_shortfall(self, preface: str = '') -> str:
        spring, space = self._spring, self._tip_contact.space
        if self._stages.supervisor.halted:
            return super()._describe_shortfall()
        if not spring.root_stiffness.any() and self.target is not None:
            return 'stiffness is 0, so the arm floats. It goes to its target when that is raised'
        force = np.linalg.norm(spring.stiffness.dot(space.error)[:3])
        found = super()._describe_shortfall(f'its spring is stretched by {force:.2g} N. If nothing touches it, then ')
        return '; '.join(filter(None, (spring.problem(space), found)))
