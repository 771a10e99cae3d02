"""Nodes as child processes that never outlive their parent."""

import ctypes
import math
import os
import selectors
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from robocontrol_ros.configuration.isolation import private_environment, private_namespace
from robocontrol_ros.configuration.layers import NodeSpec
from robocontrol_ros.configuration.parameter_files import strict_file
from robocontrol_ros.model.packages import with_absolute_paths

_PR_SET_PDEATHSIG = 1
# The profile is named in both versions' variables, and Fast DDS 3 remarks on the older one.
_HARMLESS = b'FASTRTPS_DEFAULT_PROFILES_FILE value is used'


@dataclass(frozen=True)
class Line:
    node: str
    severity: str  # INFO, WARN or ERROR from the node's log, or nothing for other output
    text: str
    ready: bool = False  # whether it says that the node is at work


class Children:
    def __init__(self) -> None:
        self.namespace, self.environment = private_namespace(), with_absolute_paths(private_environment())
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._folder = tempfile.TemporaryDirectory(prefix='robocontrol-')
        self._selector = selectors.DefaultSelector()
        self._partial: dict[str, bytes] = {}
        self.environment |= {
            'RCUTILS_CONSOLE_OUTPUT_FORMAT': '{severity}|{function_name}|{message}',
            'RCUTILS_COLORIZED_OUTPUT': '0',
            'RCUTILS_LOGGING_USE_STDOUT': '0',
            'ROS_LOG_DIR': self._folder.name,
        }

    def start(self, node: NodeSpec, executable: str = '') -> None:
        parameters = Path(self._folder.name, f'{node.name}.yaml')
        parameters.write_text(strict_file({'/**': node.parameters}), encoding='utf-8')
        command = [sys.executable, '-m', 'robocontrol_ros.nodes.executables', executable or node.name, '--ros-args']
        for old, new in (('__ns', self.namespace), *node.remappings):
            command += ['-r', f'{old}:={new}']
        # In a session of its own, so that Ctrl-C reaches the parent alone. `-m` looks in the working directory
        # first, so that is where this very package lies.
        process = subprocess.Popen(
            [*command, '--params-file', str(parameters)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=self.environment,
            cwd=Path(__file__).parents[2],
            start_new_session=True,
            preexec_fn=_end_with_parent,
        )
        assert process.stdout
        self.processes[node.name], self._partial[node.name] = process, b''
        self._selector.register(process.stdout, selectors.EVENT_READ, node.name)

    def read(self, timeout: float) -> Iterator[Line]:
        for key, _ in self._selector.select(timeout):
            data = os.read(key.fd, 65536)
            *lines, self._partial[key.data] = (self._partial[key.data] + (data or b'\n')).split(b'\n')
            if not data:
                self._selector.unregister(key.fileobj)
            for line in lines:
                if line and _HARMLESS not in line:
                    yield _parse(key.data, line.decode(errors='replace'))

    def ended(self) -> dict[str, int]:
        """The exit status of each node that has ended and whose output has all been read."""
        talking = {key.data for key in self._selector.get_map().values()}
        return {name: process.wait() for name, process in self.processes.items() if name not in talking}

    def stop(self, patience: dict[str, float], outlasts: dict[str, str]) -> Iterator[Line]:
        """Ask every node to end, and kill one that has not within two seconds, or its `patience`.

        A node that `outlasts` another is asked only once that one has ended.
        """
        deadlines: dict[str, float] = {}
        while running := self.processes.keys() - self.ended():
            for name in running:
                if name not in deadlines and outlasts.get(name) not in running:
                    self.processes[name].terminate()
                    deadlines[name] = time.monotonic() + patience.get(name, 2.0)
                if time.monotonic() > deadlines.get(name, math.inf):
                    self.processes[name].kill()
            yield from self.read(0.02)
        self._folder.cleanup()


def _parse(node: str, line: str) -> Line:
    match line.split('|', 2):
        case ['DEBUG' | 'INFO' | 'WARN' | 'ERROR' | 'FATAL' as severity, function, text]:
            return Line(node, severity, text, ready=function == 'say_ready')
    return Line(node, '', line)


def _end_with_parent() -> None:
    if sys.platform == 'linux':
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
