"""The stages that surround a control law."""

from collections.abc import Callable

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.compensation.stage import Compensation
from robocontrol_ros.control.constraints.effort import EffortLimits
from robocontrol_ros.control.constraints.joint_limits import JointLimits
from robocontrol_ros.control.constraints.solver import Constraints
from robocontrol_ros.control.constraints.torque_rate import Headroom, TorqueRate
from robocontrol_ros.control.limits import cruise_speeds, envelope_of
from robocontrol_ros.control.output import Output
from robocontrol_ros.control.reference.pace import Pace
from robocontrol_ros.control.reference.stage import ReferenceStage
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.shortfall import Shortfall
from robocontrol_ros.control.state import State
from robocontrol_ros.control.supervisor import Mode, Supervisor
from robocontrol_ros.model.arm import Arm


class Stages:
    """`Controller.tick` runs them. Here they are made, set and restarted together."""

    def __init__(self, arm: Arm, state: State) -> None:
        self._arm, self._state = arm, state
        self.supervisor = Supervisor()
        self.reference = ReferenceStage(arm, state)
        self.output = Output(arm)
        self.compensation = Compensation(arm, self.output)
        members = [JointLimits(), EffortLimits(arm.effort_limits), Headroom(), TorqueRate(self.output)]
        self.constraints = Constraints(members, arm.joint_units)
        self.shortfall = Shortfall(self.compensation, self.constraints)
        self.law_review: Callable[[State], object] | None = None
        self._reviewed = self.output.latest

    def configure(self, settings: ControllerSettings, pace: Pace, model: Arm) -> None:
        """`model` is the arm as the settings have it. A list of the wrong length raises, with nothing changed."""
        settings.each('observer_limit', len(model))
        cruise = cruise_speeds(self._arm, settings)
        self._state.envelope = envelope_of(self._arm, settings, self._state)
        self.supervisor.soft_start = settings.soft_start
        self.reference.configure(settings, pace, cruise, model)
        self.compensation.configure(settings, model, pace.rates)
        for constraint in self.constraints.members:
            constraint.configure(settings)
        self.output.with_gravity = settings.compensate_gravity

    def interrupt(self, keep_target: bool) -> None:
        self.supervisor.interrupt()
        self.reference.interrupt(keep_posture=keep_target)
        if not keep_target:
            self.compensation.forget()

    def restart(self) -> None:
        self.output.latest = self._reviewed = self.resting_command()
        self.reference.restart(self._state)
        self.compensation.restart()
        self.shortfall.reset()

    def review(self) -> None:
        """The part of the latest tick that its command need not wait for. A node calls it as soon as that is sent."""
        if self._reviewed is not self.output.latest and self.supervisor.mode is not Mode.WAITING:
            self._reviewed = self.output.latest
            self.compensation.review(self._state)
            self.reference.review(self._state)
            self.shortfall.review(self._state, self._arm.joint_units)
            if self.law_review:
                self.law_review(self._state)

    def resting_command(self) -> Vector:
        """The command that only holds the arm's weight, in the latest state."""
        return self.output.resting(self._state, self.compensation.holding(self._state))
