"""`forward_interface`, over ROS."""

import numpy as np
import pytest
from geometry_msgs.msg import WrenchStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from support.arms import home, load, nearby
from support.graph import Watcher
from support.processes import PATIENCE

ARM = load('arm7')


@pytest.mark.parametrize(('law', 'interface'), [('osc', 'position'), ('mpc', 'position'), ('impedance', 'velocity')])
def test_servos_reach_a_pose_and_are_left_standing(ros, law, interface):
    both = {'urdf': 'arm7', 'forward_interface': interface}
    ros.start('arm_simulator', initial_positions=home('arm7'), rate=50, actuator_time_constant=0.03, **both)
    node = ros.start(law, forward_topic='servos', forward_joints=ARM.joint_names[::-1], **both)
    forwarded, commands = ros.listen(Float64MultiArray, 'servos'), ros.listen(JointState, 'joint_commands')
    watcher, wrenches = Watcher(ros, ARM), ros.listen(WrenchStamped, 'estimated_wrench')
    watcher.reach(ARM.forward_kinematics(nearby('arm7')))
    assert node.stop() == 0
    ros.wait(lambda: np.allclose(forwarded[-1].data[::-1], watcher.positions * (interface == 'position'), 0, 1e-4))
    assert not wrenches
    assert len(getattr(commands[-1], interface)) == 7 and not commands[-1].effort


def test_what_needs_torque_is_refused_with_the_reason(ros):
    node = ros.start('osc', urdf='arm7', forward_interface='position')
    ros.insist('target_wrench', WrenchStamped(), lambda: 'a wrench cannot work with forward_interface' in node.output)
    assert 'cannot work with forward_interface' in ros.set('osc_controller', 'observer_bandwidth', 5.0).reason
    identifier = ros.start('arm_identifier', urdf='arm7', forward_interface='velocity')
    assert identifier.process.wait(PATIENCE) == 1 and 'identification cannot work' in identifier.output


@pytest.mark.slow
@pytest.mark.parametrize(
    ('settings', 'warns'),
    [({'forward_topic': 'to'}, True), ({'forward_topic': 'to', 'forward_interface': 'position'}, False), ({}, False)],
)
def test_forwarding_a_command_that_the_urdf_rules_out_gets_a_warning(ros, settings, warns):
    tag = '<ros2_control name="r"><joint name="joint2"><command_interface name="position"/></joint></ros2_control>'
    (ros.folder / 'arm.urdf').write_text(ARM.urdf.replace('</robot>', f'{tag}</robot>'))
    node = ros.start('osc', urdf='arm.urdf', **settings)
    node.says('controlling 7 joints')
    assert ('no effort command on some joints. Set forward_interface to position' in node.output) == warns
    assert ('<ros2_control>' in node.output) == warns
