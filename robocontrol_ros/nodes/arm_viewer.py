"""arm_viewer: a running arm in the browser. It is a ROS client like any other."""

import time
from collections.abc import Callable
from queue import SimpleQueue

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped, WrenchStamped
from nav_msgs.msg import Path
from visualization_msgs.msg import Marker, MarkerArray

from robocontrol_ros.collision.obstacles import Obstacle
from robocontrol_ros.configuration.options import ViewerSettings
from robocontrol_ros.display.browser import BrowserView
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.gains import RemoteGains
from robocontrol_ros.ros.messages import from_pose, to_header, to_point, to_pose
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.obstacles import read_markers
from robocontrol_ros.ros.scene_markers import FLOOR, obstacle_marker
from robocontrol_ros.ros.states import StateFeed
from robocontrol_ros.ros.targets import TargetWatch

FRAME_PERIOD = 1 / 30  # s


class ViewerNode(ArmNode):
    _view: BrowserView | None = None

    def start(self) -> None:
        settings = self.options[ViewerSettings]
        # The page's events come on the web server's threads, and wait here for the loop.
        self._events: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._view = view = BrowserView(
            self.arm,
            settings.host,
            settings.port,
            on_target=lambda target: self._events.put(lambda: self._send(target)),
            on_gain=lambda name, value: self._events.put(lambda: self._gains.set(name, value)),
            on_refusal=lambda reason: self._events.put(lambda: self.warn(reason, 'refusal')),
            on_obstacle=lambda name, obstacle: self._events.put(lambda: self._move(name, obstacle)),
        )
        self._gains = RemoteGains(self, view.show_gains, view.show_notice)
        self._points = self.create_publisher(PointStamped, 'target_point', qos.RELIABLE)
        self._poses = self.create_publisher(PoseStamped, 'target_pose', qos.RELIABLE)
        TargetWatch(self, view.show_target)
        self.subscribe(Path, 'plan_path', self._show_plan)
        self.subscribe(WrenchStamped, 'estimated_wrench', self._show_wrench)
        self.subscribe_reliably(Marker, 'plane_marker', self._show_plane, reliable=qos.LATCHED)
        self._obstacles = self.create_publisher(MarkerArray, 'obstacles', qos.LATCHED)
        self.create_subscription(MarkerArray, 'obstacle_markers', self._show_obstacles, qos.EVERY_ONE, raw=True)
        self._feed = StateFeed(self)
        for warning in view.warnings:
            self.warn(warning)
        self.say_ready(f'the view is at {view.url}')

    def run(self) -> int:
        assert self._view is not None
        drawn, fresh = 0.0, False
        while self.loop.running:
            time.sleep(0.01)
            fresh = self._feed.receive(0) or fresh
            if fresh and time.monotonic() > drawn + FRAME_PERIOD:
                self._view.show_state(self._feed.intake.positions)
                drawn, fresh = time.monotonic(), False
            while not self._events.empty():
                self._events.get()()
            self.loop.serve()
        return 0

    def close(self) -> None:
        if self._view:
            self._view.close()

    def _send(self, target: TipTarget) -> None:
        header = to_header(self.arm.root)
        if target.has_orientation:
            self._poses.publish(PoseStamped(header=header, pose=to_pose(target.pose)))
        else:
            self._points.publish(PointStamped(header=header, point=to_point(target.pose[:3, 3])))

    def _move(self, name: str, obstacle: Obstacle) -> None:
        self._obstacles.publish(MarkerArray(markers=[obstacle_marker(self.arm.root, name, obstacle)]))

    def _show_obstacles(self, data: bytes) -> None:
        assert self._view is not None
        try:
            for each in read_markers(data)[1]:
                obstacle = each.obstacle(self.frames.of(each.frame)) if each.action == Marker.ADD else None
                self._view.obstacles.show(each.name, obstacle, movable=each.name != FLOOR)
        except InputError as error:
            self.drop('obstacle_markers', error)

    def _show_wrench(self, message: WrenchStamped) -> None:
        assert self._view is not None
        self._view.show_wrench(self.frames.pair(message.header, message.wrench.force, message.wrench.torque))

    def _show_plane(self, marker: Marker) -> None:
        assert self._view is not None
        size, pose = marker.scale, None
        if marker.action == Marker.ADD:
            pose = self.frames.of(marker.header.frame_id) @ from_pose(marker.pose)
        self._view.show_plane(pose, (size.x, size.y, size.z))

    def _show_plan(self, message: Path) -> None:
        assert self._view is not None
        points = [pose.pose.position for pose in message.poses]
        self._view.show_plan(np.array([(p.x, p.y, p.z) for p in points]).reshape(-1, 3))
