"""Commands for ros2_control's forward effort controller."""

from array import array

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from robocontrol_ros.arrays import Vector
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.ros import qos


class ForwardCommands:
    """That controller applies its last message for ever, so `rest` leaves it one that only holds the arm's weight."""

    def __init__(self, node: Node, topic: str, chain: list[str], order: tuple[str, ...] | None) -> None:
        order = order or tuple(chain)
        if sorted(order) != sorted(chain):
            raise InputError(f'forward_joints must name each of {listing(chain, 128)} once, not {listing(order, 128)}')
        self._order = [chain.index(name) for name in order]
        try:
            self._publisher = node.create_publisher(Float64MultiArray, topic, qos.RELIABLE)
        except Exception as error:  # rclpy's exceptions for names share no base that is public in every distribution.
            raise InputError(f'forward_topic {topic!r} is not a topic name: {str(error).splitlines()[0]}') from None
        self._message = Float64MultiArray()
        self._driving = False
        self.summary = f'forwarding to {self._publisher.topic_name} in the order {listing(order, 128)}'

    def send(self, command: Vector) -> None:
        self._message.data = array('d', command[self._order].tobytes())
        self._publisher.publish(self._message)
        self._driving = True

    def rest(self, command: Vector) -> None:
        if self._driving:
            self.send(command)
            self._driving = False

    def flush(self) -> None:
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))
