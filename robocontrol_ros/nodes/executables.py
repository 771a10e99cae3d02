"""The nodes' entry points. Nothing heavy is imported until Ctrl-C has been taken over."""

import os
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, NoReturn

from robocontrol_ros.errors import RobocontrolError, printable

if TYPE_CHECKING:
    from robocontrol_ros.control.controller import Controller

NO_ROS = 'rclpy is not installed: source a ROS 2 workspace, or run `pip install ".[standalone]"` in the checkout'
_EXTRAS = {'viser': 'view', 'trimesh': 'view', 'nengo': 'spiking'}


def run_controller(controller: 'type[Controller]', name: str) -> NoReturn:
    """Run a `Controller` subclass as the node `name`, with the topics, parameters and safety stage of the others."""
    _run(name, lambda: import_module('robocontrol_ros.nodes.controller').ControllerNode(name, controller))


def single_threaded_blas() -> None:
    """At these sizes BLAS's threads only spin, and take a core from the loop. It reads this when NumPy loads."""
    for variable in ('OPENBLAS_NUM_THREADS', 'OMP_NUM_THREADS', 'MKL_NUM_THREADS'):
        os.environ.setdefault(variable, '1')


def missing_module(name: str) -> str:
    package = name.partition('.')[0]
    if package in _EXTRAS:
        return f'{package} is not installed: run `pip install ".[{_EXTRAS[package]}]"` in the checkout'
    return NO_ROS if package == 'rclpy' else f'the Python module {name} is not installed'


def _run(name: str, build: Callable[[], Any]) -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))  # There is nothing to tidy up yet.
    single_threaded_blas()
    if {'-h', '--help'} & set(sys.argv[1:2]):
        print(import_module('robocontrol_ros.nodes.reference').help_text(name))
        sys.exit(0)
    try:
        sys.exit(import_module('robocontrol_ros.nodes.process').serve(build))
    except RobocontrolError as error:
        sys.exit(f'{name}: error: {printable(str(error))}')
    except ModuleNotFoundError as error:
        sys.exit(f'{name}: error: {missing_module(error.name or "")}')


def _executable(name: str, module: str, node: str) -> Callable[[], NoReturn]:
    return lambda: _run(name, lambda: getattr(import_module(f'robocontrol_ros.nodes.{module}'), node)(name))


arm_simulator = _executable('arm_simulator', 'simulator', 'SimulatorNode')
joint_pd_controller = _executable('joint_pd_controller', 'joint_pd', 'JointPdNode')
osc_controller = _executable('osc_controller', 'osc', 'OscNode')
ilqr_controller = _executable('ilqr_controller', 'ilqr', 'IlqrNode')
point_attractor = _executable('point_attractor', 'attractor', 'AttractorNode')
target_sequence = _executable('target_sequence', 'sequence', 'SequenceNode')
arm_viewer = _executable('arm_viewer', 'viewer', 'ViewerNode')
target_handle = _executable('target_handle', 'handle', 'HandleNode')
_recorder = _executable('recorder', 'recorder', 'RecorderNode')  # behind `robocontrol reach --plot` and `--log`

if __name__ == '__main__':  # python -m robocontrol_ros.nodes.executables NODE [ARGS], wherever the scripts are
    globals()[sys.argv.pop(1)]()
