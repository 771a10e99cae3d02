"""The entry points. Each loads its node's file only once Ctrl-C has been taken over."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import NoReturn

from robocontrol_ros.configuration.controllers import CONTROLLERS
from robocontrol_ros.ros.program import run_node


def _executable(name: str, node: str) -> Callable[[], NoReturn]:
    return lambda: run_node(name, lambda: getattr(import_module(f'robocontrol_ros.nodes.{name}'), node)(name))


arm_simulator = _executable('arm_simulator', 'SimulatorNode')
arm_identifier = _executable('arm_identifier', 'IdentifierNode')
point_attractor = _executable('point_attractor', 'AttractorNode')
target_sequence = _executable('target_sequence', 'SequenceNode')
arm_viewer = _executable('arm_viewer', 'ViewerNode')
target_handle = _executable('target_handle', 'HandleNode')
_recorder = _executable('recorder', 'RecorderNode')  # behind `robocontrol reach --plot` and `--log`
globals().update({choice.node: _executable(choice.node, f'{choice.law}Node') for choice in CONTROLLERS.values()})

if __name__ == '__main__':  # python -m robocontrol_ros.nodes.executables NODE [ARGS], wherever the scripts are
    globals()[sys.argv.pop(1)]()
