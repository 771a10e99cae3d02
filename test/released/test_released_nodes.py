"""The released custom controller and parameter files, over DDS."""

from pathlib import Path

import pytest
import yaml

from robocontrol_ros import Arm
from support import needs

pytestmark = needs('rclpy')

HERE = Path(__file__).parent


def files(*names):
    return [word for name in names for word in ('--params-file', HERE / 'parameters' / f'{name}.yaml')]


def assert_holds(ros, node, values):
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    answer = ros.call(GetParameters, f'{node}/get_parameters', GetParameters.Request(names=list(values)))
    assert dict(zip(values, map(parameter_value_to_python, answer.values))) == values


def test_the_custom_controller_reaches_a_target_with_released_files(ros):
    from support.graph import Watcher

    ros.start('arm_simulator', *files('arm_simulator', 'user_cell'))
    ros.start(HERE / 'programs' / 'custom_controller.py', *files('user_cell', 'user_sliding'))
    watcher = Watcher(ros, Arm.from_urdf('two_link'))
    watcher.reach((0.9, 0, 1.2))
    watcher.let_pass(2)
    assert watcher.at((0.9, 0, 1.2))
    loaded = watcher.arm.with_payload(0.5, (0.1, 0, 0))
    assert list(watcher.state.effort) == pytest.approx(loaded.gravity(watcher.positions), abs=0.01)
    assert_holds(ros, 'sliding_mode_controller', {'slope': 8, 'gain': 12.5, 'pose_rate': 20, 'payload_mass': 0.5})


@pytest.mark.slow
# The viewer's file would have it serve on a fixed port, and the handle's has no values.
@pytest.mark.parametrize(
    'node',
    ['arm_simulator', 'joint_pd_controller', 'osc_controller', 'ilqr_controller', 'point_attractor', 'target_sequence'],
)
def test_a_node_holds_every_value_of_its_released_file(ros, node):
    (section,) = yaml.safe_load((HERE / 'parameters' / f'{node}.yaml').read_text(encoding='utf-8')).values()
    ros.start(node, *files(node), urdf='two_link')
    assert_holds(ros, node, section['ros__parameters'])
