"""Starting a node as a program. Nothing heavy is imported until Ctrl-C has been taken over."""

import os
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, NoReturn

from robocontrol_ros.errors import RobocontrolError, printable
from robocontrol_ros.ros.signals import on_ending_signals

if TYPE_CHECKING:
    from robocontrol_ros.control.controller import Controller

NO_ROS = 'rclpy is not installed: source a ROS 2 workspace, or run `pip install ".[standalone]"` in the checkout'
_EXTRAS = {'viser': 'view', 'trimesh': 'view', 'nengo': 'spiking'}


def run_controller(controller: 'type[Controller]', name: str) -> NoReturn:
    """Run a `Controller` subclass as the node `name`, with the topics, parameters and constraints of the others."""

    def build() -> Any:
        return import_module('robocontrol_ros.ros.controller_node').ControllerNode(name, controller)

    run_node(name, build, controller)


def single_threaded_blas() -> None:
    """At these sizes BLAS's threads only spin, and take a core from the loop. It reads this when NumPy loads."""
    for variable in ('OPENBLAS_NUM_THREADS', 'OMP_NUM_THREADS', 'MKL_NUM_THREADS'):
        os.environ.setdefault(variable, '1')


def missing_module(name: str) -> str:
    package = name.partition('.')[0]
    if package in _EXTRAS:
        return f'{package} is not installed: run `pip install ".[{_EXTRAS[package]}]"` in the checkout'
    return NO_ROS if package == 'rclpy' else f'the Python module {name} is not installed'


def run_node(name: str, build: Callable[[], Any], law: 'type[Controller] | None' = None) -> NoReturn:
    """`law` is that of a controller that is not one of the package's nodes."""
    on_ending_signals(lambda *_: os._exit(0))  # There is nothing to tidy up yet.
    single_threaded_blas()
    if {'-h', '--help'} & set(sys.argv[1:2]):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # The reader, `head` perhaps, may not want it all.
        print(import_module('robocontrol_ros.configuration.documentation').help_text(name, law))
        sys.exit(0)
    try:
        sys.exit(import_module('robocontrol_ros.ros.process').serve(build))
    except RobocontrolError as error:
        sys.exit(f'{name}: error: {printable(str(error))}')
    except ModuleNotFoundError as error:
        sys.exit(f'{name}: error: {missing_module(error.name or "")}')
