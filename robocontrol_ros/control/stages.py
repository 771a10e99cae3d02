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
from robocontrol_ros.control.fallback import DAMPING, Softening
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

_HARDEST_HOLD = 60.0  # 1/s, of kv
_LEARNING = 0.25  # share of the estimators' rates, after a fault


class Stages:
    """`Controller.tick` runs them. Here they are made, set and restarted together."""

    def __init__(self, arm: Arm, state: State) -> None:
        self._arm, self._state = arm, state
        self.supervisor = Supervisor(self._retune)
        self.reference = ReferenceStage(arm, state)
        self.output = Output(arm)
        self.compensation = Compensation(arm, state, self.output)
        self.avoidance = Avoidance(arm, state, self.reference.twin.motion)
        limits = JointLimits(), EffortLimits(arm.effort_limits), Headroom(), TorqueRate(self.output)
        self._own_constraints = *limits, self.avoidance.constraint
        self.constraints = Constraints(list(self._own_constraints), arm.joint_units)
        self.shortfall = Shortfall(self.compensation, self.constraints)
        self.watch = Watch(arm, state, self.supervisor, self.reference)
        self.blind = False  # whether the state is reckoned, so that nothing can be learnt from it
        self.rigid = False  # whether the arm gives way to nothing, whatever the law
        self.hold_gains = 0.0, 0.0
        self.law_review: Callable[[State], object] | None = None
        self._reviewed = self.output.latest

    def configure(self, settings: ControllerSettings, pace: Pace, model: Arm) -> None:
        """`model` is the arm as the settings have it. A list of the wrong length raises, with nothing changed."""
        settings.each('observer_limit', len(model))
        cruise = cruise_speeds(self._arm, settings)
        self.avoidance.check(settings)
        self._state.envelope = envelope_of(self._arm, settings, self._state)
        self._given = settings, pace, cruise, model
        self.supervisor.soft_start, self.supervisor.damping = settings.soft_start, pace.damping
        self.compensation.configure(settings, model)
        self.watch.stability.trust(pace)
        self.avoidance.configure(settings)
        self._retune()
        for constraint in self.constraints.members:
            constraint.configure(settings)
        self.output.with_gravity = settings.compensate_gravity

    def change_pace(self, pace: Pace) -> None:
        """For a law whose gains change between settings."""
        settings, before, cruise, model = self._given
        self._given = settings, replace(pace, known_gains=before.known_gains), cruise, model
        self._retune()

    def interrupt(self, keep_target: bool) -> None:
        self.supervisor.interrupt()
        self.reference.interrupt(keep_posture=keep_target)
        if not keep_target:
            self.compensation.forget()

    def enable(self) -> None:
        self.supervisor.enable()
        self.watch.stability.forget_delay()
        self.watch.stability.trust(self._given[1])

    def restart(self) -> None:
        if self.watch.stillness.any_stuck:
            self.compensation.take_back()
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
        self.reference.review(state, self.avoidance.blocked, self.avoidance.by_itself)
        self.shortfall.review(state, self._arm.joint_units)
        if self.law_review and not self.supervisor.halted:
            self.law_review(state)

    def keep_own_constraints(self) -> None:
        self.constraints.members[:] = self._own_constraints

    def resting_command(self) -> Vector:
        """The command that only holds the arm's weight, in the latest state."""
        return self.output.resting(self._state, self.compensation.holding(self._state))

    def _retune(self) -> None:
        """Suit the reference and the compensation to the law as it is softened, or to the hold that has replaced it."""
        (settings, pace, cruise, model), supervisor, state = self._given, self.supervisor, self._state
        pace = replace(pace, compliant=False) if self.rigid else pace
        shares = supervisor.softening or Softening()
        state.envelope.forget()
        # The speed caps also cap the restoring force, and a hold is to be firm however low they are.
        firm = cruise_speeds(self._arm, replace(settings, max_joint_speed=ControllerSettings.max_joint_speed))
        caps = np.where(np.isfinite(cruise), cruise, firm)
        if supervisor.halted:
            pushed_aside = (pace.compliant or pace.force_limited) and self.reference.twin.is_apart()
            self.reference.halt(from_the_arm=self.reference.unsmoothed or pushed_aside or not pace.known_gains)
            state.envelope.contact_response = 0.0
            self.reference.limit_lead(1.0)
            self.compensation.touch(None)
            hardest = DAMPING if supervisor.fault else _HARDEST_HOLD  # The law's own gains may be what is at fault.
            kv = min(shares.kv * max(pace.damping, 2 * USUAL_RATE), hardest, 1 / max(state.lag, 1e-9))
            rate = kv / 4 * min(1, shares.rate / shares.kv)
            self.hold_gains, pace, cruise = (kv * rate, kv), Pace.of_joints(np.full(len(model), rate)), firm
        else:
            self.reference.release()
            pace = pace.slowed(shares.rate) if supervisor.softening else pace
        self.constraints.compliant = pace.compliant
        self.reference.configure(settings, pace, shares.rate * cruise, model)
        self.compensation.tune(pace.rates, caps, shares.rate, min(shares.kp, _LEARNING if supervisor.fault else 1))
