"""What every node here has: parameters, an arm, a loop and throttled warnings."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from robocontrol_ros.configuration.catalog import NODES
from robocontrol_ros.configuration.options import ArmSettings, LoopSettings
from robocontrol_ros.errors import InputError, listing, printable, suggestion
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.frames import Frames, UnknownFrame
from robocontrol_ros.ros.loop import Loop
from robocontrol_ros.ros.parameters import Parameters
from robocontrol_ros.ros.transforms import Transforms
from robocontrol_ros.settings import Settings

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

WARNING_PERIOD = 2.0  # s
_DUPLICATE_WINDOW = 0.5  # s within which an equal message on another subscription is the same one


class ArmNode(Node):
    """The process calls `load`, `run` and `close`. A subclass builds its parts in `start`."""

    arm: Arm
    frames: Frames
    transforms: Transforms

    def __init__(self, name: str, kinds: Iterable[type[Settings]] | None = None) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        kinds = NODES[name] if kinds is None else tuple(kinds)
        self.options = Parameters(self, kinds)
        self.loop = Loop(self, LoopSettings in kinds and self.options[LoopSettings].stock_executor)
        self._warned: dict[str, float] = {}
        if self.options.unused:
            self.get_logger().debug(f'these parameters are for other nodes: {listing(self.options.unused)}')

    def load(self) -> bool:
        """Find the arm and `start`. False if the node was stopped first."""
        settings = self.options[ArmSettings]
        if not (settings.urdf or settings.robot_description):
            settings = replace(settings, robot_description=self._await_description())
        if self.loop.running:
            self.arm = settings.load()
            self.frames = Frames(self.arm)
            self.transforms = Transforms(self, self.frames, self.drop)
            self.loop.often(self.transforms.serve)
            self.start()
        return self.loop.running

    def start(self) -> None:
        raise NotImplementedError

    def run(self) -> int:
        """Serve until stopped; return the exit status."""
        while self.loop.running:
            self.loop.serve(0.01)
        return 0

    def close(self) -> None:
        """Clean up, while the publishers still work. This is also called if `start` failed or never ran."""

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """The parameter services call this. rclpy's own refusal of an unknown name does not say which it is."""
        for name in (parameter.name for parameter in parameter_list):
            if not self.has_parameter(name):
                hint = suggestion(name, sorted(self.get_parameters_by_prefix('')))
                return SetParametersResult(successful=False, reason=f'there is no parameter {name!r:.80}.{hint}')
        return super().set_parameters_atomically(parameter_list)

    def say_ready(self, text: str) -> None:
        """Log that the node is at work. `robocontrol reach` knows this line by the name of this function."""
        self.get_logger().info(printable(text))

    def warn(self, text: str, key: str | None = None) -> bool:
        """At most one warning for each key in `WARNING_PERIOD`. False if this one is left out."""
        now, key = time.monotonic(), key or text
        if due := now >= self._warned.get(key, now):
            self._warned[key] = now + WARNING_PERIOD
            self.get_logger().warning(printable(text))
        return due

    def subscribe(
        self, kind: type, topic: str, handler: Callable[[Any], object], profile: QoSProfile = qos.NEWEST
    ) -> Any:
        """For a stream, of which the newest message counts. One that the handler refuses gets a warning."""
        return self.create_subscription(kind, topic, self._guarded(topic, handler), profile)

    def subscribe_reliably(
        self,
        kind: type,
        topic: str,
        handler: Callable[[Any], object],
        raw: bool = False,
        reliable: QoSProfile = qos.RELIABLE,
        latched_too: bool = False,
    ) -> list[Any]:
        """For a message that is sent once and must not be lost, so that a reliable publisher's is retransmitted.

        A reliable subscription alone would not hear a best-effort publisher, so there is one of each. With
        `latched_too`, a third hears what a transient-local publisher sent before this node started.
        """
        guarded = self._guarded(topic, handler)
        profiles = [reliable, QoSProfile(depth=reliable.depth, reliability=ReliabilityPolicy.BEST_EFFORT)]
        if latched_too:
            profiles.append(QoSProfile(depth=reliable.depth, durability=DurabilityPolicy.TRANSIENT_LOCAL))
        handled: deque[tuple[Any, float, set[int]]] = deque(maxlen=2 * reliable.depth + 2)  # until when, and on which

        def once(side: int, message: Any) -> None:
            now = time.monotonic()
            for earlier, until, sides in handled:
                if side not in sides and now < until and earlier == message:
                    sides.add(side)
                    return
            guarded(message)
            handled.append((message, time.monotonic() + _DUPLICATE_WINDOW, {side}))

        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        return [
            self.create_subscription(kind, topic, partial(once, side), profile, raw=raw, event_callbacks=quiet)
            for side, profile in enumerate(profiles)
        ]

    def _guarded(self, topic: str, handler: Callable[[Any], object]) -> Callable[[Any], None]:
        def guarded(message: Any) -> None:
            try:
                handler(message)
            except UnknownFrame as unknown:
                self.transforms.postpone(topic, unknown, partial(guarded, message))
            except InputError as error:
                self.drop(topic, error)

        return guarded

    def drop(self, topic: str, error: InputError) -> None:
        """Warn of a bad message. Each kind of fault, told by how its text begins, has a throttle of its own."""
        kind = ''.join(filter(str.isalpha, str(error).partition("'")[0]))[:24]
        self.warn(f'ignored a message on {topic}: {error}', f'{topic} {kind}')

    def _await_description(self) -> str:
        heard: list[str] = []
        subscriptions = self.subscribe_reliably(
            String, 'robot_description', lambda message: heard.append(message.data), reliable=qos.LATCHED
        )
        remind = time.monotonic() + 2
        while self.loop.running and not heard:
            self.loop.serve(0.02)
            if time.monotonic() > remind:
                remind += 10
                self.warn(f'waiting for a URDF on {subscriptions[0].topic_name}; or set the parameter urdf')
        for subscription in subscriptions:
            self.destroy_subscription(subscription)
        return heard[0] if heard else ''
