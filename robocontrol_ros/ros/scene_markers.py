"""Drawing what is avoided: the obstacles and the floor, and the spheres that cover the links."""

from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.collision.obstacles import Obstacle
from robocontrol_ros.collision.scene import Scene
from robocontrol_ros.control.avoidance import Avoidance
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.messages import to_header, to_point, to_pose
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.obstacles import SHAPES, key_of

FLOOR = 'collision floor'  # No other name that a parameter gives has a space in it.
_PERIOD, _AT_ONCE = 0.08, 8  # s, and markers: each takes a tenth of a millisecond
_TYPES = {shape: kind for kind, shape in SHAPES.items()}


def obstacle_marker(root: str, name: str, obstacle: Obstacle | None) -> Marker:
    namespace, number = key_of(name)
    marker = Marker(header=to_header(root), ns=namespace, id=number, action=Marker.DELETE)
    if obstacle is not None:
        x, y, z = np.maximum(obstacle.extents, 1e-4).tolist()
        marker.action, marker.type, marker.pose = Marker.ADD, _TYPES[obstacle.shape], to_pose(obstacle.pose)
        marker.scale, marker.color = Vector3(x=x, y=y, z=z), ColorRGBA(r=0.86, g=0.3, b=0.42, a=0.75)
        if name == FLOOR:
            marker.color = ColorRGBA(r=0.6, g=0.62, b=0.68, a=0.5)
    return marker


class _Drawing:
    """A topic on which only changes are sent, a few at a time. A new subscriber is sent everything."""

    def __init__(self, publisher: Any) -> None:
        self._publisher, self._listeners = publisher, 0
        self.pending: dict[object, Callable[[], Marker]] = {}

    def has_newcomer(self) -> bool:
        before, self._listeners = self._listeners, self._publisher.get_subscription_count()
        return self._listeners > before

    def send_some(self) -> None:
        if self.pending and self._listeners:
            markers = [self.pending.pop(key)() for key in list(islice(self.pending, _AT_ONCE))]
            self._publisher.publish(MarkerArray(markers=markers))


class SceneMarkers:
    def __init__(self, node: ArmNode, avoidance: Avoidance) -> None:
        self._arm, self._avoidance = node.arm, avoidance
        self._obstacles = _Drawing(node.create_publisher(MarkerArray, 'obstacle_markers', qos.EVERY_ONE))
        self._shapes = _Drawing(node.create_publisher(MarkerArray, 'collision_shapes', qos.EVERY_ONE))
        self._shown: dict[str, Obstacle] = {}
        self._revision: int | None = None
        node.loop.every(_PERIOD, self._draw)

    def _draw(self) -> None:
        scene, newcomer = self._avoidance.scene, self._obstacles.has_newcomer()
        if newcomer or self._revision != (scene.revision if scene else None):
            self._note_obstacles(scene, newcomer)
        if scene and self._shapes.has_newcomer():
            self._note_shapes(scene)
        self._obstacles.send_some()
        self._shapes.send_some()

    def _note_obstacles(self, scene: Scene | None, all_of_them: bool) -> None:
        present, self._revision = scene.obstacles if scene else {}, scene.revision if scene else None
        if scene and scene.floor is not None:
            width, before = 3 * self._arm.length, self._shown.get(FLOOR)
            same = before is not None and before.pose[2, 3] == scene.floor
            present[FLOOR] = before if before and same else Obstacle('box', (width, width, 0), (0, 0, scene.floor))
        for name in {*present, *self._shown}:
            if all_of_them or present.get(name) is not self._shown.get(name):
                self._obstacles.pending[name] = partial(obstacle_marker, self._arm.root, name, present.get(name))
        self._shown = present

    def _note_shapes(self, scene: Scene) -> None:
        """A marker for each, as RViz draws a list of spheres flat, and so inside the link."""
        for link, spheres in zip(scene.shapes.links, scene.shapes.spheres):
            for number in range(len(spheres)):
                self._shapes.pending[link, number] = partial(self._sphere, link, spheres, number)

    def _sphere(self, link: str, spheres: Matrix, number: int) -> Marker:
        pose, width = self._arm.chain.frames[link][1], 2 * float(spheres[number, 3])
        marker = Marker(header=to_header(link), ns=link, id=number, type=Marker.SPHERE, frame_locked=True)
        marker.pose.position = to_point((spheres[number, :3] - pose[:3, 3]) @ pose[:3, :3])
        marker.scale, marker.color = Vector3(x=width, y=width, z=width), ColorRGBA(r=0.3, g=0.75, b=0.45, a=1.0)
        return marker
