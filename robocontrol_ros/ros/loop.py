"""A node's one thread: a bare wait on its busiest topic, and everything else served in the gaps."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile

from robocontrol_ros.ros.services import Services
from robocontrol_ros.ros.waitset import WaitSets

POLL_PERIOD = 0.004  # s between looks at the other topics and the services
_LEAST_SLEEP, _MOST_SLEEP = 1e-4, 2e-3  # s
_EXECUTOR_PERIOD = 2.0  # s between turns of the stock executor, for the events that only it serves


@dataclass
class _Job:
    period: float
    action: Callable[[], object]
    due: float = 0.0


class Loop:
    """Call `receive`, answer what it returns, and then `serve`, for as long as `running`.

    The stock executor rebuilds its wait set for every message, which costs far more than a control law. Here it runs
    only for what nothing else serves. One thread means no locks and no waiting for the GIL, and each `serve` takes no
    more than a topic's queue holds, so a flood cannot starve the loop.
    """

    def __init__(self, node: Node, stock: bool = False) -> None:
        self.running = True
        self._node = node
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._busy_topic: Any = None
        self._depth = 0
        self._inbox: list[bytes] = []  # what the executor has taken from the busy topic
        self._jobs: list[_Job] = []
        self._polled: list[Callable[[], object]] = []
        self._next_poll = 0.0
        self._sets: WaitSets | None = None
        self._services: Services | None = None
        if not stock:
            try:
                self._sets = WaitSets(node)
                self._sets.poll(list(node.subscriptions), list(node.services), 0)
                self._services = Services()
                self.every(_EXECUTOR_PERIOD, self.spin)
            except (ImportError, AttributeError, TypeError, OSError) as error:
                self._sets = None
                node.get_logger().warning(f"this rclpy's private API differs ({error}); using its slower executor")

    @property
    def reentrant(self) -> bool:
        """Whether a callback may call `receive`."""
        return self._sets is not None

    def stop(self) -> None:
        self.running = False

    def close(self) -> None:
        if self._services:
            self._services.close()

    def listen(self, kind: type, topic: str, qos: QoSProfile) -> None:
        """Name the busy topic, whose messages `receive` returns still serialised."""
        self._busy_topic = self._node.create_subscription(kind, topic, self._keep, qos, raw=True)
        self._depth = qos.depth

    def every(self, period: float, action: Callable[[], object]) -> None:
        """Call an action periodically. The clock is the steady one, which goes on when simulated time stops."""
        self._jobs.append(_Job(period, action))

    def often(self, action: Callable[[], object]) -> None:
        """Call an action at each poll of the other topics. It should mostly have nothing to do."""
        self._polled.append(action)

    def receive(self, timeout: float = POLL_PERIOD) -> list[bytes]:
        """All that has come on the busy topic, oldest first, waiting up to `timeout` for the first."""
        if self._sets is None:
            self._drain_with_executor(timeout)
        elif self._inbox or not timeout:
            self._inbox += self._sets.take(self._busy_topic, self._depth)
        else:
            began = time.monotonic()
            self._sets.wait(self._busy_topic, timeout)
            # After a short sleep a message has only just come, and to look for another would delay its answer.
            alone = _LEAST_SLEEP < time.monotonic() - began < _MOST_SLEEP
            return self._sets.take(self._busy_topic, 1 if alone else self._depth)
        messages, self._inbox = self._inbox, []
        return messages

    def serve(self, timeout: float = 0.0) -> None:
        """Other topics, services and one job, if it is time. A node with no busy topic gives a `timeout`."""
        now = time.monotonic()
        if now < self._next_poll and not timeout:
            return
        self._next_poll = now + POLL_PERIOD
        if self._sets is None or self._services is None:
            self._executor.spin_once(timeout_sec=timeout)
        else:
            others = [each for each in self._node.subscriptions if each is not self._busy_topic]
            ready, requested = self._sets.poll(others, list(self._node.services), timeout)
            for subscription, message in self._sets.take_in_order(ready):
                subscription.callback(message)
            for service in requested:
                self._services.answer(service)
        for action in self._polled:
            action()
        for job in self._jobs:
            if now >= job.due:
                job.due = max(job.due + job.period, now + job.period / 2)
                job.action()
                self._jobs.sort(key=lambda each: each.due)
                break

    def spin(self) -> None:
        """Let the stock executor run one callback."""
        self._executor.spin_once(timeout_sec=0)

    def _keep(self, message: bytes) -> None:
        self._inbox.append(message)

    def _drain_with_executor(self, timeout: float) -> None:
        self._executor.spin_once(timeout_sec=0 if self._inbox else timeout)
        seen = 0
        while seen < len(self._inbox) < self._depth:
            seen = len(self._inbox)
            self._executor.spin_once(timeout_sec=0)
