"""Commands for ros2_control's forward command controller."""

import time
from array import array
from collections.abc import Callable

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from robocontrol_ros.arrays import Vector
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.ros import qos

# That controller's subscription is best effort, so a last command is sent this many times, these seconds apart.
_REPEATS, _REPEAT_PERIOD = 6, 0.012


class ForwardCommands:
    """The forward controller applies its last message for ever, so `rest` leaves it one that only holds the arm."""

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
        self._driving, self._repeats, self._repeat_at = False, 0, 0.0
        self.topic = self._publisher.topic_name
        self.summary = f'forwarding to {self.topic} in the order {listing(order, 128)}'

    def is_heard(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def send(self, command: Vector) -> None:
        self._write(command)
        self._publisher.publish(self._message)
        self._driving = True

    def rest(self, command: Callable[[], Vector]) -> None:
        """Send the resting command. Call this repeatedly, as each call sends at most one of its repeats."""
        if self._driving:
            self._write(command())
            self._driving, self._repeats, self._repeat_at = False, _REPEATS, 0.0
        if self._repeats and time.monotonic() >= self._repeat_at:
            self._repeats, self._repeat_at = self._repeats - 1, time.monotonic() + _REPEAT_PERIOD
            self._publisher.publish(self._message)

    def close(self, command: Callable[[], Vector]) -> None:
        while self._driving or self._repeats:
            self.rest(command)
            time.sleep(_REPEAT_PERIOD)
        self._publisher.wait_for_all_acked(Duration(seconds=0.1))

    def _write(self, command: Vector) -> None:
        self._message.data = array('d', command[self._order].tobytes())
