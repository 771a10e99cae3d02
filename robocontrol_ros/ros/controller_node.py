"""The shell that every controller runs in: joint_states → a state in chain order → the controller → joint_commands."""

import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import Point, PoseStamped, WrenchStamped
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from robocontrol_ros.configuration.catalog import SHELL
from robocontrol_ros.configuration.options import ArmSettings, LoopSettings, ShellSettings
from robocontrol_ros.control.controller import Controller, stages_of
from robocontrol_ros.control.intake.stage import IntakeSettings, StateIntake
from robocontrol_ros.control.loop import TorqueLink
from robocontrol_ros.control.servo import ServoLink, refusal
from robocontrol_ros.errors import InputError, printable
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.action import TrajectoryAction
from robocontrol_ros.ros.commands import Commands
from robocontrol_ros.ros.description import DescriptionWatch
from robocontrol_ros.ros.diagnostics import Diagnostics
from robocontrol_ros.ros.drive import Drive
from robocontrol_ros.ros.markers import Markers
from robocontrol_ros.ros.messages import joint_target, to_header, to_pose, to_wrench
from robocontrol_ros.ros.motions import MotionTopics
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.obstacles import ObstacleTopic
from robocontrol_ros.ros.realtime import prepare_loop
from robocontrol_ros.ros.scene_markers import SceneMarkers
from robocontrol_ros.ros.states import StateFeed
from robocontrol_ros.ros.targets import Targets
from robocontrol_ros.settings import Settings

MARKER_PERIOD = 0.05  # s
_LONGEST_ENDING = 1.35  # s that the arm may take to stop at the end, which leaves the process time to end within two
_STATE_TIMEOUT = 0.5  # s for which the next state is waited for meanwhile
_RESTING_TIME = 0.05  # s more, for the resting command
_LONGEST_REPLY = 2.0  # s


class ControllerNode(ArmNode):
    controller: Any
    drive: Any

    def __init__(self, name: str, law: type[Controller], *more: type[Settings]) -> None:
        super().__init__(name, (law.settings_type, *more, *SHELL))
        self._law = law
        self.controller = self.drive = None
        self._action: TrajectoryAction | None = None
        self.takes_torque = self.options[ShellSettings].forward_interface == 'effort'

    def make_controller(self) -> Controller:
        return self._law(self.arm, self.options[self._law.settings_type])

    def measurements(self) -> dict[str, float]:
        """More values for the diagnostics."""
        return {}

    def planned_points(self) -> Sequence[Point]:
        return ()

    def start(self) -> None:
        arm, shell = self.arm, self.options[ShellSettings]
        with warnings.catch_warnings(record=True) as caught:
            self.controller = self.make_controller()
        self._intake = intake = StateIntake(arm, self.options[IntakeSettings])
        self.options.on_change(IntakeSettings, lambda settings: setattr(intake, 'settings', settings))
        self.link = (
            TorqueLink(self.controller, intake)
            if self.takes_torque
            else ServoLink(self.controller, intake, shell.forward_interface)
        )
        self.options.on_change(self._law.settings_type, self.link.configure)
        self.commands = Commands(self, shell)
        for warning in (*arm.warnings, *(str(each.message) for each in caught)):
            self.warn(warning)

        self._early_joint_targets: deque[JointState] = deque(maxlen=len(arm))
        self._targets = Targets(self, self._aim)
        self.subscribe_reliably(JointState, 'target_joint', self._aim_joints, reliable=qos.RELIABLE_STREAM)
        MotionTopics(self, self.controller, self._expect_motion)
        self._action = TrajectoryAction(self, self.controller, intake, self._expect_motion)
        ObstacleTopic(self, self.controller)
        SceneMarkers(self, stages_of(self.controller).avoidance)
        for name, action in (('enable', self._enable), ('disable', self._disable), ('stop', self._stop)):
            self.create_service(Trigger, f'~/{name}', partial(self._serve, action))
        given = self.options[ArmSettings]
        self._description = DescriptionWatch(self, from_topic=not (given.urdf or given.robot_description))
        self._poses = self.create_publisher(PoseStamped, 'current_pose', qos.RELIABLE_STREAM)
        self._wrenches = self.create_publisher(WrenchStamped, 'estimated_wrench', qos.RELIABLE_STREAM)
        self._marker_topic = self.create_publisher(MarkerArray, 'markers', qos.RELIABLE)
        self._markers = Markers(self.controller, self.takes_torque)
        self._last_arrivals: dict[Any, float | None] = {}  # of the state that each publisher last published
        self.loop.every(1 / shell.pose_rate, self._publish_tip)
        self.loop.every(MARKER_PERIOD, self._publish_markers)

    def run(self) -> int:
        self.prepare()
        while self.loop.running:
            self.turn()
        return 0

    def prepare(self) -> None:
        if self.commands.handover:
            self.commands.handover.await_watchdog()
        # Subscribed last, so that whoever sees this subscription can count on an answer.
        self.feed = feed = StateFeed(self, self._intake)
        self.drive = Drive(self.controller, self.link, feed, self.commands, self.options[ShellSettings].start_enabled)
        diagnostics = Diagnostics(
            self, self.controller, feed, self.commands, self.drive, self._description, self.measurements
        )
        self.drive.on_tick = diagnostics.count
        assert self._action
        diagnostics.errors.append(self._action.faults)
        prepare_loop(self.options[LoopSettings], self.warn)
        forwarding = f', and {self.commands.forward.summary}' if self.commands.forward else ''
        chain = f'{len(self.arm)} joints from {self.arm.root} to {self.arm.tip}'
        self.say_ready(f'controlling {chain}{forwarding}')

    def turn(self) -> None:
        """Answer the newest state, if one comes soon, and then serve the other topics."""
        if self.drive.turn() and self._early_joint_targets:
            for message in list(self._early_joint_targets):
                self._aim_joints(message)
        self.loop.serve()

    def close(self) -> None:
        """However the node ends, the arm is stopped first."""
        try:
            if self.drive:
                self._stop_and_let_go()
        finally:
            if self.drive:
                self.commands.close(self.link.resting_command)
            if self._action:
                self._action.close()
            if self.controller:
                self.controller.close()

    def require_enabled(self) -> None:
        supervisor = stages_of(self.controller).supervisor
        if not self.drive.enabled or self.drive.letting_go:
            raise InputError('the controller is disabled')
        if supervisor.latched:
            raise InputError(f'the controller has {supervisor.problem()}')

    def require_torque(self, what: str) -> None:
        if not self.takes_torque:
            raise refusal(what, self.options[ShellSettings].forward_interface)

    def _stop_and_let_go(self) -> None:
        stages, deadline = stages_of(self.controller), time.monotonic() + _LONGEST_ENDING
        if (error := sys.exc_info()[1]) and self.controller.started:
            self.get_logger().error(printable(f'stopping the arm, after {type(error).__name__}: {error}'))
        self.drive.let_go('the node is ending')
        try:
            self.drive.finish_letting_go(_LONGEST_ENDING, _STATE_TIMEOUT)
        except Exception:  # The law is out of the loop by now, but a constraint of the user's is not.
            stages.drop_user_constraints()
            self.drive.finish_letting_go(deadline - time.monotonic(), _STATE_TIMEOUT)
        if self.drive.letting_go and not stages.watch.at_rest:
            self.warn('letting go of an arm that was not seen to come to rest')
            self.drive.give_up_stopping()
            self.drive.finish_letting_go(_RESTING_TIME, _RESTING_TIME)

    def _expect_motion(self) -> int:
        """Make way for a target that is no point or pose. Returns the latest state's stamp."""
        self._make_way()
        self._targets.tell_of_other_kind()
        return self.feed.intake.stamp

    def _make_way(self) -> None:
        self.require_enabled()
        self._forget_waiting(but=('target_twist', 'target_wrench'))

    def _forget_waiting(self, but: tuple[str, ...] = ()) -> None:
        self._early_joint_targets.clear()
        self.transforms.supersede((*but, 'obstacles'))

    def _aim(self, target: TipTarget) -> None:
        self._make_way()
        self.controller.set_target(target)

    def _aim_joints(self, message: JointState) -> None:
        target = joint_target(message, self.arm.joint_names, self.controller.joint_reference())
        if self.controller.started or set(self.arm.joint_names) <= set(message.name):
            self._expect_motion()
            self.controller.set_target(target)
        else:  # The joints that it leaves out are to stay where they are, which is not known yet.
            self.require_enabled()
            self._early_joint_targets.append(message)

    def _serve(self, action: Callable[[], str], _: object, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, action()
        self.get_logger().info(response.message)
        return response

    def _enable(self) -> str:
        self.drive.enable()
        return 'enabled'

    def _disable(self) -> str:
        """Replies once the arm has been let go, unless the states wait for that reply, as they may in lockstep."""
        self._forget_waiting()
        self.drive.let_go('it is being disabled')
        if self.loop.reentrant:
            self.drive.finish_letting_go(
                _LONGEST_REPLY, 1.1 * self.feed.intake.clock.gap, lambda: not self.loop.running
            )
        return 'stopping the arm, and then disabled' if self.drive.enabled else 'disabled: no commands are sent'

    def _stop(self) -> str:
        if not self.drive.enabled:
            return 'disabled: no commands are sent'
        self._forget_waiting()
        Controller.stop(self.controller)
        return 'stopping the arm; it is held until ~/enable'

    def _publish_tip(self) -> None:
        intake, controller = self.feed.intake, self.controller
        if self._has_new_state_for(self._poses):
            pose = self.link.tip_pose()
            self._poses.publish(PoseStamped(header=to_header(self.arm.root, intake.stamp), pose=to_pose(pose)))
        # The estimate needs the motors' torque, which only the node that commands them knows.
        knows_torque = self.takes_torque and controller.started and not stages_of(controller).blind
        if knows_torque and self._has_new_state_for(self._wrenches):
            wrench = to_wrench(Controller.estimated_wrench(controller))
            self._wrenches.publish(WrenchStamped(header=to_header(self.arm.root, intake.stamp), wrench=wrench))

    def _has_new_state_for(self, publisher: Any) -> bool:
        """True once for each state, while somebody listens."""
        arrival = self.feed.intake.arrival
        if news := bool(arrival != self._last_arrivals.get(publisher) and publisher.get_subscription_count()):
            self._last_arrivals[publisher] = arrival
        return news

    def _publish_markers(self) -> None:
        if self.controller.started and self._marker_topic.get_subscription_count():
            self._marker_topic.publish(self._markers.build(self.planned_points()))
