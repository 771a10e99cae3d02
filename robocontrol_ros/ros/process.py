"""A node's life as a process: arguments, signals and a clean end."""

import json
import signal
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from robocontrol_ros.configuration.parameter_files import read_list, read_parameter_file, strict_file
from robocontrol_ros.errors import InputError
from robocontrol_ros.ros.leaving import leave
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.progress import show_progress_notes
from robocontrol_ros.ros.signals import on_ending_signals


def serve(build: Callable[[], ArmNode]) -> int:
    """Run a node until it ends or is told to; return the exit status."""
    _init(sys.argv)
    node = build()
    show_progress_notes(node.get_name())
    # From here a signal only asks the loop to end, so that a second Ctrl-C cannot cut the last command short.
    on_ending_signals(lambda *_: node.loop.stop())
    try:
        return node.run() if node.load() else 0
    except RuntimeError as error:
        if type(error).__name__ != 'RCLError':  # rclpy does not export it
            raise
        raise InputError(f'ROS refuses: {_first_line(error)}') from None
    finally:
        node.close()
        node.loop.close()
        leave(node)
        on_ending_signals(signal.SIG_IGN)  # Python would restore the default, fatal, action.


def _init(arguments: list[str]) -> None:
    if len(arguments) > 1 and arguments[1] != '--ros-args':
        raise InputError(f'unknown argument {arguments[1]!r}; parameters go after --ros-args, as in -p urdf:=arm7')
    with tempfile.TemporaryDirectory(prefix='robocontrol-') as folder:
        strict = _strict_arguments(arguments, Path(folder))
        try:
            rclpy.init(args=strict, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(f'ROS refuses the arguments: {_first_line(error)}') from None


def _first_line(error: Exception) -> str:
    return str(error).splitlines()[0].split(', at ')[0]


def _strict_arguments(arguments: list[str], folder: Path) -> list[str]:
    """Only the last value for each name is passed on, as rcl would let an earlier number beat a later list."""
    strict: list[str] = []  # from the end
    given: set[tuple[str, str]] = set()
    remaining = list(arguments)
    while remaining:
        argument, flag = remaining.pop(), remaining[-1:]
        if flag == ['--params-file']:
            value = _strict_file(argument, given, folder / f'{len(remaining)}.yaml')
        elif flag in (['-p'], ['--param']) and ':=' in argument:
            value = _strict_parameter(argument, given)
        else:
            strict.append(argument)
            continue
        remaining.pop()
        strict += [value, *flag] if value else []
    return strict[::-1]


def _strict_file(path: str, given: set[tuple[str, str]], copy: Path) -> str:
    """The copy's name; or nothing if it would be empty, which rcl refuses."""
    sections = {
        pattern: {name: value for name, value in values.items() if (pattern, name) not in given}
        for pattern, values in read_parameter_file(path).items()
    }
    given.update((pattern, name) for pattern in sections for name in sections[pattern])
    copy.write_text(strict_file(sections), encoding='utf-8')
    return str(copy) if any(sections.values()) else ''


def _strict_parameter(argument: str, given: set[tuple[str, str]]) -> str:
    name, _, value = argument.partition(':=')
    if value.lstrip().startswith('['):
        if not (values := read_list(value)):  # As in a file, this means the default.
            return ''
        value = json.dumps(values, ensure_ascii=False)
    elif value in ('', 'y', 'Y', 'n', 'N'):
        value = f'"{value}"'
    if ('/**', name) in given:
        return ''
    given.add(('/**', name))
    return f'{name}:={value}'
