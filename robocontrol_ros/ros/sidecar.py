"""A node's helper in a process of its own, for work that may block, or that must outlive the node."""

import os
import select
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from robocontrol_ros.ros.leaving import leave
from robocontrol_ros.ros.signals import on_ending_signals


class Sidecar:
    """The node's end. It runs `main` of a module, whose node is named after this one and its `role`."""

    def __init__(self, node: Node, role: str, module: str, *arguments: object) -> None:
        ours, theirs = socket.socketpair()
        # In a session of its own, so that a signal to the terminal's processes passes it by.
        self._process = subprocess.Popen(
            [sys.executable, '-c', f'import sys; del sys.path[0]; from {module} import main; main()'],
            stdin=theirs.fileno(),
            env=os.environ | {'PYTHONPATH': os.pathsep.join(sys.path)},
            start_new_session=True,
        )
        theirs.close()
        self._pipe, self._events = Connection(ours.detach()), select.poll()
        self._events.register(self._pipe, select.POLLIN)
        self.alive = True
        enclave = [part for pair in zip(sys.argv, sys.argv[1:]) if pair[0] in ('-e', '--enclave') for part in pair]
        self.send(f'{node.get_name()}_{role}', node.get_namespace(), enclave, arguments)

    def send(self, *message: object) -> None:
        """Never waits: a helper that has stopped reading misses the message."""
        if self.alive and select.select((), (self._pipe,), (), 0)[1]:
            with suppress(OSError):
                self._pipe.send(message)

    def receive(self, seconds: float = 0.0) -> tuple[Any, ...] | None:
        if self.alive and self._events.poll(1e3 * seconds):
            try:
                return tuple(self._pipe.recv())
            except (EOFError, OSError):
                self.alive = False
        return None

    def close(self, seconds: float) -> None:
        """A helper ends when its pipe does. One that takes longer than this is left to finish."""
        self.alive = False
        self._pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)


def run_sidecar(serve: Callable[..., object]) -> None:
    """The helper's end: `serve` gets its node, its pipe and the arguments."""
    on_ending_signals(signal.SIG_IGN)
    pipe = Connection(os.dup(sys.stdin.fileno()))
    with suppress(EOFError, ConnectionError):
        name, namespace, enclave, arguments = pipe.recv()
        rclpy.init(args=['--ros-args', *enclave], signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node(name, namespace=namespace, start_parameter_services=False)
        try:
            serve(node, pipe, *arguments)
        finally:
            leave(node)
