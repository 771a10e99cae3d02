"""The stages that surround a control law."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.avoidance import Avoidance
from robocontrol_ros.control.compensation.stage import Compensation
from robocontrol_ros.control.constraints.effort import EffortLimits
from robocontrol_ros.control.constraints.joint_limits import JointLimits
from robocontrol_ros.control.constraints.solver import Constraints
from robocontrol_ros.control.constraints.torque_rate import Headroom, TorqueRate
from robocontrol_ros.control.fallback import FALLBACK_KV, Softening
from robocontrol_ros.control.limits import cruise_speeds, envelope_of
from robocontrol_ros.control.output import Output
from robocontrol_ros.control.reference.pace import USUAL_RATE, Pace
from robocontrol_ros.control.reference.stage import ReferenceStage
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.shortfall import Shortfall
from robocontrol_ros.control.state import State
from robocontrol_ros.control.supervisor import Mode, Supervisor
from robocontrol_ros.control.watch.stage import Watch
from robocontrol_ros.model.arm import Arm

_HIGHEST_HOLD_KV = 60.0  # 1/s
_LEARNING_AFTER_FAULT = 0.25  # share of the estimators' rates


class Stages:
    """Makes, configures and restarts the stages together. `Controller.tick` runs them."""

    def __init__(self, arm: Arm, state: State) -> None:
        self._arm, self._state = arm, state
        self.supervisor = Supervisor(self._retune)
        self.reference = ReferenceStage(arm, state)
        self.output = Output(arm)
        self.compensation = Compensation(arm, state, self.output)
        self.avoidance = Avoidance(arm, state, self.reference.twin.motion)
        self.reference.on_new_goal = self.avoidance.reset  # What blocked the goal before says nothing of this one.
        limits = JointLimits(), EffortLimits(arm.effort_limits), Headroom(), TorqueRate(self.output)
        self._built_in_constraints = *limits, self.avoidance.constraint
        self.constraints = Constraints(list(self._built_in_constraints), arm.joint_units)
        self.shortfall = Shortfall(self.compensation, self.constraints)
        self.watch = Watch(arm, state, self.supervisor, self.reference, self.avoidance)
        self.blind = False  # whether the state is from dead reckoning, so that nothing can be learnt from it
        self.rigid = False  # whether the arm has position or velocity servos, which no law can make compliant
        self.hold_gains = 0.0, 0.0  # kp and kv of the hold that replaces the law while the supervisor halts it
        self.law_review: Callable[[State], object] | None = None  # the law's own part of `review`
        self._reviewed = self.output.latest  # the latest command that has had its review

    def configure(self, settings: ControllerSettings, pace: Pace, model: Arm) -> None:
        """`model` is the arm as the settings have it. A list of the wrong length raises, with nothing changed."""
        settings.each('observer_limit', len(model))
        cruise = cruise_speeds(self._arm, settings)
        self.avoidance.check(settings)
        self._state.envelope = envelope_of(self._arm, settings, self._state)
        self._settings, self._pace, self._cruise, self._model = settings, pace, cruise, model
        self.supervisor.soft_start, self.supervisor.damping = settings.soft_start, pace.damping
        self.compensation.configure(settings, model)
        self.watch.stability.reset_softening(pace)
        self.avoidance.configure(settings)
        self._retune()
        for constraint in self.constraints.members:
            constraint.configure(settings)
        self.output.with_gravity = settings.compensate_gravity

    def change_pace(self, pace: Pace) -> None:
        """For a law whose gains change between settings."""
        self._pace = replace(pace, known_gains=self._pace.known_gains)
        self._retune()

    def interrupt(self, keep_target: bool) -> None:
        self.supervisor.interrupt()
        self.reference.interrupt(keep_posture=keep_target)
        if not keep_target:
            self.compensation.forget()

    def enable(self) -> None:
        self.supervisor.enable()
        self.watch.stability.forget_delay()
        self.watch.stability.reset_softening(self._pace)

    def restart(self) -> None:
        if self.watch.stillness.any_stuck:
            self.compensation.undo_windup()
        self.output.latest = self._reviewed = self.resting_command()
        self._state.envelope.forget()
        self.avoidance.restart()
        self.reference.restart(self._state)
        self.compensation.restart()
        self.shortfall.reset()
        self.watch.restart(self._state)

    def review(self) -> None:
        """The part of the latest tick that its command need not wait for. A node calls it as soon as that is sent."""
        if self._reviewed is self.output.latest or self.supervisor.mode is Mode.WAITING:
            return
        state, self._reviewed = self._state, self.output.latest
        if self.blind:
            self.compensation.restart()
            return
        state.envelope.expect(self.constraints.expected)
        self.watch.review(state, self.output)
        self.compensation.review(state, self.watch.stillness)
        self.avoidance.review(state, self.constraints.expected)
        self.reference.review(state, self.avoidance.blocked, self.avoidance.blocked_by_itself)
        self.shortfall.review(state, self._arm.joint_units)
        if self.law_review and not self.supervisor.halted:
            self.law_review(state)

    def drop_user_constraints(self) -> None:
        self.constraints.members[:] = self._built_in_constraints

    def resting_command(self) -> Vector:
        """The command that only holds the arm's weight, in the latest state."""
        return self.output.clipped_command(self._state, self.compensation.holding(self._state))

    def _retune(self) -> None:
        """Suit the reference and the compensation to the law as it is softened, or to the hold that has replaced it."""
        supervisor, cruise = self.supervisor, self._cruise
        pace = replace(self._pace, compliant=False) if self.rigid else self._pace
        shares = supervisor.softening or Softening()
        self._state.envelope.forget()
        # The speed caps also cap the restoring force, and a hold is to be firm however low they are.
        defaults = replace(self._settings, max_joint_speed=ControllerSettings.max_joint_speed)
        default_cruise = cruise_speeds(self._arm, defaults)
        caps = np.where(np.isfinite(cruise), cruise, default_cruise)
        if supervisor.halted:
            pace, cruise = self._take_over_from_law(pace, shares), default_cruise
        else:
            self.reference.release()
            pace = pace.slowed(shares.rate) if supervisor.softening else pace
        self.constraints.compliant = pace.compliant
        self.reference.configure(self._settings, pace, shares.rate * cruise, self._model)
        learning = min(shares.kp, _LEARNING_AFTER_FAULT if supervisor.fault else 1)
        self.compensation.tune(pace.rates, caps, shares.rate, learning)

    def _take_over_from_law(self, pace: Pace, shares: Softening) -> Pace:
        """Halt the reference, end any contact, and choose the hold's gains. Returns the hold's pace."""
        reference, state = self.reference, self._state
        pushed_aside = (pace.compliant or pace.force_limited) and reference.twin.is_apart()
        reference.halt(from_the_arm=reference.unsmoothed or pushed_aside or not pace.known_gains)
        state.envelope.contact_response = 0.0
        reference.set_force_share(1.0)
        self.compensation.set_contact(None)
        highest_kv = FALLBACK_KV if self.supervisor.fault else _HIGHEST_HOLD_KV  # The law's own gains may be at fault.
        kv = min(shares.kv * max(pace.damping, 2 * USUAL_RATE), highest_kv, 1 / max(state.lag, 1e-9))
        rate = kv / 4 * min(1, shares.rate / shares.kv)
        self.hold_gains = kv * rate, kv
        return Pace.of_joints(np.full(len(self._model), rate))
