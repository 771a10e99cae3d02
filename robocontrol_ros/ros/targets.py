"""Point and pose targets: the one node that takes them, and those that only watch.

`ros2 topic pub --once` sends as soon as it has found any subscriber, and one that it finds later gets nothing. So only
the node that takes a target subscribes to its topic. It passes each on to the watchers, in the root frame.
"""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PointStamped, PoseStamped, TwistStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty
from trajectory_msgs.msg import JointTrajectory

from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.messages import to_header, to_point, to_pose
from robocontrol_ros.ros.node import ArmNode

_OTHER_KINDS = 'target_other'
_OTHER_TOPICS = (
    (JointState, 'target_joint'),
    (JointTrajectory, 'joint_trajectory'),
    (Path, 'target_path'),
    (TwistStamped, 'jog'),
)
_LOOK_PERIOD = 0.25  # s


class Targets:
    """Takes `target_pose` and `target_point`, or those of another prefix. `handler` refuses one by raising."""

    def __init__(self, node: ArmNode, handler: Callable[[TipTarget], object], prefix: str = 'target') -> None:
        self._handler, self._header = handler, to_header(node.arm.root)
        self._poses = node.create_publisher(PoseStamped, _taken(node, f'{prefix}_pose'), qos.RELIABLE_STREAM)
        self._points = node.create_publisher(PointStamped, _taken(node, f'{prefix}_point'), qos.RELIABLE_STREAM)
        self._others = node.create_publisher(Empty, _taken(node, _OTHER_KINDS), qos.RELIABLE)
        node.transforms.listen()
        node.subscribe_reliably(PoseStamped, f'{prefix}_pose', lambda message: self._take(node.frames.pose(message)))
        node.subscribe_reliably(PointStamped, f'{prefix}_point', lambda message: self._take(node.frames.point(message)))

    def tell_of_other_kind(self) -> None:
        if self._others.get_subscription_count():
            self._others.publish(Empty())

    def _take(self, target: TipTarget) -> None:
        self._handler(target)
        if target.has_orientation and self._poses.get_subscription_count():
            self._poses.publish(PoseStamped(header=self._header, pose=to_pose(target.pose)))
        elif not target.has_orientation and self._points.get_subscription_count():
            self._points.publish(PointStamped(header=self._header, point=to_point(target.pose[:3, 3])))


class TargetWatch:
    """Hears each target that a controller has accepted, this node's own included.

    Beside a controller from another package, which passes nothing on, it listens to the targets' own topics.
    """

    def __init__(
        self, node: ArmNode, handler: Callable[[TipTarget], object], on_other_kind: Callable[[], object] | None = None
    ) -> None:
        self._node, self._direct = node, list[Any]()
        self._topics: list[tuple[type, str, Callable[[Any], object]]] = [
            (PoseStamped, 'target_pose', lambda message: handler(node.frames.pose(message))),
            (PointStamped, 'target_point', lambda message: handler(node.frames.point(message))),
        ]
        for kind, topic, action in self._topics:
            node.subscribe(kind, _taken(node, topic), action, qos.RELIABLE_STREAM)
        if on_other_kind:
            node.subscribe(Empty, _taken(node, _OTHER_KINDS), lambda _: on_other_kind(), qos.RELIABLE_STREAM)
            self._topics += [(kind, topic, lambda _: on_other_kind()) for kind, topic in _OTHER_TOPICS]
        self._look_for_a_taker()
        node.loop.every(_LOOK_PERIOD, self._look_for_a_taker)

    def _look_for_a_taker(self) -> None:
        node = self._node
        if node.count_publishers(_taken(node, 'target_pose')):
            while self._direct:
                node.destroy_subscription(self._direct.pop())
        elif not self._direct:
            self._direct = [node.subscribe(*each) for each in self._topics]


def _taken(node: ArmNode, topic: str) -> str:
    """A hidden topic, which follows any remapping of the plain one."""
    return f'{node.resolve_topic_name(topic)}/_taken'
