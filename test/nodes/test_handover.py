"""`fallback_controller`, under ros2_control's own controller manager, configured as docs/hardware.md says."""

import re
import signal
from importlib.util import find_spec

import pytest
import yaml
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String
from std_srvs.srv import Trigger

from support import ROOT, needs
from support.arms import home, load, nearby
from support.graph import Watcher
from support.processes import PATIENCE, Child, alive, wait_until

ARM = load('arm7')
needs_manager = needs('controller_manager')
INTERFACES = ''.join(f'<command_interface name="{name}"/>' for name in ('position', 'effort'))


class Cell:
    """ros2_control's mock hardware, which takes on each position that it is sent."""

    def __init__(self, ros, interface='effort'):
        from ament_index_python import get_package_prefix

        self.ros, self.interface = ros, interface
        config = yaml.safe_load(re.search(r'```yaml\n(.*?)```', (ROOT / 'docs/hardware.md').read_text(), re.DOTALL)[1])
        config['effort_controller']['ros__parameters']['interface_name'] = interface
        config['controller_manager']['ros__parameters']['update_rate'] = 100
        (ros.folder / 'manager.yaml').write_text(yaml.safe_dump({f'/**/{name}': part for name, part in config.items()}))
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        ros.publisher(String, 'robot_description', latched).publish(String(data=self._urdf()))
        folder, inside = f'{get_package_prefix("controller_manager")}/lib/controller_manager', f'__ns:={ros.namespace}'
        arguments = ['--ros-args', '-r', inside, '-r', '~/robot_description:=robot_description']
        ros.enter_context(
            Child([f'{folder}/ros2_control_node', *arguments, '--params-file', 'manager.yaml'], ros.folder)
        )
        for names in (['joint_state_broadcaster', 'hold_controller'], ['effort_controller', '--inactive']):
            with Child([f'{folder}/spawner', *names, '--ros-args', '-r', inside], ros.folder) as spawner:
                assert spawner.process.wait(PATIENCE) == 0, spawner.output

    def start(self, fallback='hold_controller', **parameters):
        forward = {'forward_topic': 'effort_controller/commands', 'forward_interface': self.interface}
        return self.ros.start('joint_pd', urdf='arm7', fallback_controller=fallback, **forward, **parameters)

    def active(self):
        from controller_manager_msgs.srv import ListControllers

        reply = self.ros.call(ListControllers, 'controller_manager/list_controllers', ListControllers.Request())
        return [each.name for each in reply.controller if each.state == 'active' and each.claimed_interfaces]

    def passes_to(self, name):
        self.ros.wait(lambda: self.active() == [name])

    def call(self, service):
        self.ros.call(Trigger, f'joint_pd_controller/{service}', Trigger.Request())

    @staticmethod
    def _urdf():
        joints = ''.join(
            f'<joint name="{name}">{INTERFACES}<state_interface name="velocity"/>'
            f'<state_interface name="position"><param name="initial_value">{q}</param></state_interface></joint>'
            for name, q in zip(ARM.joint_names, home('arm7'))
        )
        hardware = '<hardware><plugin>mock_components/GenericSystem</plugin></hardware>'
        return ARM.urdf.replace(
            '</robot>', f'<ros2_control name="arm" type="system">{hardware}{joints}</ros2_control></robot>'
        )


@needs_manager
def test_the_arm_changes_hands_with_enable_and_disable_and_when_the_node_hangs(ros):
    cell = Cell(ros)
    node = cell.start(start_enabled=False)
    ros.diagnosis('disabled')
    assert cell.active() == ['hold_controller']
    for service, holder in (
        ('enable', 'effort_controller'),
        ('disable', 'hold_controller'),
        ('enable', 'effort_controller'),
    ):
        cell.call(service)
        cell.passes_to(holder)
    node.process.send_signal(signal.SIGSTOP)
    cell.passes_to('hold_controller')
    node.process.send_signal(signal.SIGCONT)
    assert 'disabled' in ros.diagnosis('has taken the arm until ~/enable').message
    cell.call('enable')
    cell.passes_to('effort_controller')


@needs_manager
@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGKILL])
def test_the_fallback_takes_the_arm_however_the_node_ends(ros, number):
    cell = Cell(ros, 'position')
    node = cell.start()
    cell.passes_to('effort_controller')
    Watcher(ros, ARM).reach(ARM.forward_kinematics(nearby('arm7')))
    family = node.family()
    node.stop(number)
    cell.passes_to('hold_controller')
    wait_until(lambda: not any(map(alive, family)))
    assert 'Traceback' not in node.output


@needs_manager
def test_a_fallback_that_is_not_loaded_is_an_error_and_the_arm_is_not_taken(ros):
    cell = Cell(ros)
    cell.start(fallback='hold')
    assert 'hold_controller' in ros.diagnosis("'hold' is not loaded").message
    assert cell.active() == ['hold_controller']


@pytest.mark.parametrize(
    ('topic', 'cause'),
    [
        ('', 'needs a forward_topic'),
        ('hold/commands', 'another controller than the forward one'),
        pytest.param(
            'effort/commands',
            'needs controller_manager_msgs, which is not installed',
            marks=pytest.mark.skipif(bool(find_spec('controller_manager_msgs')), reason='it is installed'),
        ),
    ],
)
def test_a_fallback_that_cannot_work_stops_the_node_with_the_cause(ros, topic, cause):
    node = ros.start('joint_pd', urdf='arm7', forward_topic=topic, fallback_controller='hold')
    assert node.process.wait(PATIENCE) == 1 and cause in node.output
