"""point_attractor: `goal_point` and `goal_pose` in; `target_point` or `target_pose`, and `target_twist`, out."""

import time

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped, TwistStamped

from robocontrol_ros.control.attractor import AttractorSettings, PointAttractor
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.loop import POLL_PERIOD
from robocontrol_ros.ros.messages import to_header, to_point, to_pose
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.states import StateFeed
from robocontrol_ros.ros.targets import Targets

ARRIVED = 1e-5  # m, rad, and either per second
LINGER = 0.5  # s for which the goal itself is sent after that, in case messages are lost
_MOST_CATCH_UP = 0.05  # s


class AttractorNode(ArmNode):
    """Keeps the states' time, like a controller. Between moves it is silent, and the next move starts from the tip."""

    def start(self) -> None:
        self._settings = self.options[AttractorSettings]
        self._attractor = PointAttractor(self._settings)
        self._waiting: TipTarget | None = None
        self._arrived_for = np.inf
        Targets(self, self._aim, prefix='goal')
        self._points = self.create_publisher(PointStamped, 'target_point', qos.RELIABLE)
        self._poses = self.create_publisher(PoseStamped, 'target_pose', qos.RELIABLE)
        self._twists = self.create_publisher(TwistStamped, 'target_twist', qos.RELIABLE)
        self._feed = StateFeed(self)

    def run(self) -> int:
        intake, period, unpublished = self._feed.intake, 1 / self._settings.reference_rate, 0.0
        self.say_ready(f'the {self._settings.backend} attractor is ready')
        while self.loop.running:
            if self._feed.receive():
                dt, resumed = intake.take_time()
                moving = self._arrived_for < LINGER
                if goal := self._waiting or (self._attractor.goal if resumed and moving else None):
                    tip = self.arm.forward_kinematics(intake.positions)
                    self._attractor.aim(goal, tip, restart=resumed or not moving)
                    self._waiting, self._arrived_for, dt = None, 0.0, dt * moving
                if self._arrived_for < LINGER:
                    self._attractor.advance(min(dt, _MOST_CATCH_UP))
                    unpublished += dt
                    if unpublished >= period - 1e-9:
                        self._publish(intake.stamp, unpublished)
                        unpublished = 0.0
            self.loop.serve()
            time.sleep(min(period, POLL_PERIOD) / 2)  # A few states at a time cost less than each alone.
        return 0

    def _aim(self, goal: TipTarget) -> None:
        self.transforms.supersede()
        if self._arrived_for >= LINGER or not goal.same_as(self._attractor.goal):
            self._waiting = goal

    def _publish(self, stamp: int, elapsed: float) -> None:
        goal, (pose, twist) = self._attractor.goal, self._attractor.reference()
        assert goal is not None
        if self._arrived_for or max(*goal.miss(pose), *np.abs(twist) / self._settings.alpha) < ARRIVED:
            pose, twist = goal.pose, np.zeros(6)
            self._arrived_for += elapsed
        header = to_header(self.arm.root, stamp)
        if goal.has_orientation:
            self._poses.publish(PoseStamped(header=header, pose=to_pose(pose)))
        else:
            self._points.publish(PointStamped(header=header, point=to_point(pose[:3, 3])))
        message = TwistStamped(header=header)
        linear, angular = message.twist.linear, message.twist.angular
        linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = twist.tolist()
        self._twists.publish(message)
