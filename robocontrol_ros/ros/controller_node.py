"""The shell that every controller runs in: joint_states → a state in chain order → the controller → joint_commands."""

import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Point, PoseStamped
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from robocontrol_ros.configuration.catalog import SHELL
from robocontrol_ros.configuration.options import LoopSettings, ShellSettings
from robocontrol_ros.control.controller import Controller, stages_of
from robocontrol_ros.control.intake.stage import IntakeSettings
from robocontrol_ros.errors import InputError, printable
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.diagnostics import Diagnostics
from robocontrol_ros.ros.forward import ForwardCommands
from robocontrol_ros.ros.markers import Markers
from robocontrol_ros.ros.messages import Frames, joint_target, to_header, to_pose, watch_targets
from robocontrol_ros.ros.motions import MotionTopics
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.realtime import prepare_loop
from robocontrol_ros.ros.states import StateFeed
from robocontrol_ros.ros.wire import JointStateWriter
from robocontrol_ros.settings import Settings

MARKER_PERIOD = 0.05  # s


class ControllerNode(ArmNode):
    controller: Any

    def __init__(self, name: str, law: type[Controller], *more: type[Settings]) -> None:
        super().__init__(name, (law.settings_type, *more, *SHELL))
        self._law = law
        self._forward: ForwardCommands | None = None
        self.controller = None

    def make_controller(self) -> Controller:
        return self._law(self.arm, self.options[self._law.settings_type])

    def measurements(self) -> dict[str, float]:
        """More values for the diagnostics."""
        return {}

    def planned_points(self) -> Sequence[Point]:
        return ()

    def start(self) -> None:
        arm, shell = self.arm, self.options[ShellSettings]
        self.controller = self.make_controller()
        self.options.on_change(self._law.settings_type, self.controller.configure)
        self.enabled = shell.start_enabled
        if shell.forward_topic:
            self._forward = ForwardCommands(self, shell.forward_topic, arm.joint_names, shell.forward_joints)
        for warning in arm.warnings:
            self.warn(warning)

        self.frames = Frames(arm)
        self._early_joints: deque[JointState] = deque(maxlen=len(arm))
        watch_targets(self, self._aim)
        self.subscribe_surely(JointState, 'target_joint', self._aim_joints, reliable=qos.RELIABLE_STREAM)
        MotionTopics(self, self.controller, self._expect_motion)
        self.create_service(Trigger, '~/enable', lambda _, response: self._switch(True, response))
        self.create_service(Trigger, '~/disable', lambda _, response: self._switch(False, response))
        self.commands = self.create_publisher(JointState, 'joint_commands', qos.RELIABLE_STREAM)
        self._poses = self.create_publisher(PoseStamped, 'current_pose', qos.RELIABLE_STREAM)
        self._marker_topic = self.create_publisher(MarkerArray, 'markers', qos.RELIABLE)
        self._markers = Markers(self.controller)
        self._shown: float | None = None  # the arrival of the state whose pose was last published
        self.loop.every(1 / shell.pose_rate, self._publish_pose)
        self.loop.every(MARKER_PERIOD, self._publish_markers)

    def run(self) -> int:
        self.prepare()
        while self.loop.running:
            self.turn()
        return 0

    def prepare(self) -> None:
        # Subscribed last, so that whoever sees this subscription can count on an answer.
        self.feed = feed = StateFeed(self)
        feed.intake.settings = self.options[IntakeSettings]
        self.options.on_change(IntakeSettings, lambda settings: setattr(feed.intake, 'settings', settings))
        self._stages = stages_of(self.controller)
        self._diagnostics = Diagnostics(
            self, self.controller, feed, self.commands.topic_name, lambda: self.enabled, self.measurements
        )
        self._writer = JointStateWriter(self.arm.joint_names, positions=False, velocities=False)
        prepare_loop(self.options[LoopSettings], self.warn)
        forwarding = f', and {self._forward.summary}' if self._forward else ''
        chain = f'{len(self.arm)} joints from {self.arm.root} to {self.arm.tip}'
        self.get_logger().info(printable(f'controlling {chain}{forwarding}'))

    def turn(self) -> None:
        """Answer the newest state, if one comes soon, and then serve the other topics."""
        intake, controller = self.feed.intake, self.controller
        if self.feed.receive() and self.enabled:
            started = time.perf_counter()
            dt, resumed = intake.take_time()
            if resumed:
                controller.interrupt()
            command = controller.tick(intake.positions, intake.velocities, dt if controller.started else 0.0)
            self._writer.efforts[:] = command
            self.commands.publish(self._writer.stamped(intake.stamp))
            if self._forward:
                self._forward.send(command)
            self._diagnostics.count(time.perf_counter() - started)
            self._stages.review()
            for message in list(self._early_joints) if self._early_joints else ():
                self._aim_joints(message)
        elif self._forward and intake.arrival is not None and time.monotonic() > intake.arrival + intake.clock.gap:
            self._forward.rest(self._stages.resting_command())
        self.loop.serve()

    def close(self) -> None:
        if self._forward:
            self._forward.rest(stages_of(self.controller).resting_command())
            self._forward.flush()
        if self.controller:
            self.controller.close()

    def require_enabled(self) -> None:
        if not self.enabled:
            raise InputError('the controller is disabled')

    def _expect_motion(self) -> int:
        """Make way for a new target of any kind. Returns the latest state's stamp."""
        self.require_enabled()
        self._early_joints.clear()
        return self.feed.intake.stamp

    def _aim(self, target: Any) -> None:
        self._expect_motion()
        self.controller.set_target(target)

    def _aim_joints(self, message: JointState) -> None:
        target = joint_target(message, self.arm.joint_names, self.controller.joint_reference())
        if self.controller.started or set(self.arm.joint_names) <= set(message.name):
            self._aim(target)
        else:  # The joints that it leaves out are to stay where they are, which is not known yet.
            self.require_enabled()
            self._early_joints.append(message)

    def _switch(self, enabled: bool, response: Trigger.Response) -> Trigger.Response:
        if self.enabled and not enabled:
            self.controller.interrupt(keep_target=False)
            self._early_joints.clear()
            if self._forward:
                self._forward.rest(stages_of(self.controller).resting_command())
        self.enabled = enabled
        response.success, response.message = True, 'enabled' if enabled else 'disabled: no commands are sent'
        self.get_logger().info(response.message)
        return response

    def _publish_pose(self) -> None:
        intake = self.feed.intake
        if intake.arrival != self._shown and self._poses.get_subscription_count():
            self._shown = intake.arrival
            pose = (
                self.controller.state.pose if self.controller.started else self.arm.forward_kinematics(intake.positions)
            )
            self._poses.publish(PoseStamped(header=to_header(self.arm.root, intake.stamp), pose=to_pose(pose)))

    def _publish_markers(self) -> None:
        if self.controller.started and self._marker_topic.get_subscription_count():
            self._marker_topic.publish(self._markers.build(self.planned_points()))
