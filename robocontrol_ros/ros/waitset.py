"""Through rclpy's private API: a bare wait set, as `rclpy.wait_for_message` builds one."""

from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node


class WaitSets:
    """Raises ImportError, AttributeError or TypeError where the private API is not the one of Humble to Kilted."""

    def __init__(self, node: Node) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        self._make: Callable[..., Any] = lambda subscriptions, services: rclpy_implementation.WaitSet(
            subscriptions, 0, 0, 0, services, 0, node.context.handle
        )
        self._one, self._many, self._size = self._make(1, 0), self._make(1, 1), (1, 1)
        for method in ('clear_entities', 'add_subscription', 'add_service', 'wait', 'get_ready_entities'):
            getattr(self._one, method)

    def wait(self, subscription: Any, seconds: float) -> None:
        """Until one subscription has a message. To `take` is the quickest way of telling whether it has."""
        waiting = self._one
        waiting.clear_entities()
        waiting.add_subscription(subscription.handle)
        waiting.wait(int(seconds * 1e9))

    def poll(
        self, subscriptions: Sequence[Any], services: Sequence[Any], seconds: float
    ) -> tuple[list[Any], list[Any]]:
        """The subscriptions that have a message, and the services that have a request."""
        if self._size != (len(subscriptions), len(services)):
            self._size = len(subscriptions), len(services)
            self._many = self._make(*self._size)
        waiting = self._many
        waiting.clear_entities()
        for subscription in subscriptions:
            waiting.add_subscription(subscription.handle)
        for service in services:
            waiting.add_service(service.handle)
        waiting.wait(int(seconds * 1e9))
        ready = waiting.get_ready_entities
        return _among(subscriptions, ready('subscription')), _among(services, ready('service'))

    @staticmethod
    def take(subscription: Any, most: int) -> list[Any]:
        take, kind, raw = subscription.handle.take_message, subscription.msg_type, subscription.raw
        messages: list[Any] = []
        while len(messages) < most and (taken := take(kind, raw)) is not None:
            messages.append(taken[0])
        return messages

    @staticmethod
    def take_in_order(subscriptions: Sequence[Any]) -> list[tuple[Any, Any]]:
        """Up to a queue's depth from each, as (subscription, message), in the order in which they came."""
        found = []
        for each in subscriptions:
            for _ in range(each.qos_profile.depth):
                if (taken := each.handle.take_message(each.msg_type, each.raw)) is None:
                    break
                found.append(
                    (taken[1].get('received_timestamp') or taken[1].get('source_timestamp', 0), each, taken[0])
                )
        return [(each, message) for _, each, message in sorted(found, key=lambda entry: entry[0])]


def raw_sender(publisher: Any) -> Callable[[bytes], None]:
    """`publish` for serialised messages, without the checks that rclpy makes on each."""
    return getattr(publisher.handle, 'publish_raw', publisher.publish)


def _among(entities: Sequence[Any], pointers: list[int]) -> list[Any]:
    return [each for each in entities if each.handle.pointer in pointers] if pointers else []
