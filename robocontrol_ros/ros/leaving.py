"""Leaving the ROS graph, in bounded time."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

import rclpy
from rclpy.node import Node

_LONGEST = 5  # s


def leave(node: Node) -> None:
    """Some builds of Fast DDS spin here for good if another node comes or goes just then (Fast-DDS issue 6513)."""
    with ended_after(_LONGEST):
        node.destroy_node()
        rclpy.try_shutdown()


@contextmanager
def ended_after(seconds: int) -> Iterator[None]:
    """The kernel ends the process. No handler or thread of Python's could, as the stuck code has the GIL."""
    handler = signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, handler)
