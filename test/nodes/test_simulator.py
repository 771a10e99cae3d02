import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from support import needs_peers
from support.arms import home, joint, link, load, real_path, robot
from support.graph import BEST_EFFORT, Watcher, joint_state, nanoseconds


def test_lockstep_repeats_a_state_until_its_own_stamp_is_answered(ros):
    arm, q = load('two_link'), home('two_link')
    node = ros.start('arm_simulator', urdf='two_link', initial_positions=q, lockstep=True, position_noise=1e-3)
    states = ros.listen(JointState, 'joint_states')
    ros.wait(lambda: len(states) > 2)
    stamp = nanoseconds(states[0])
    ros.publisher(JointState, 'joint_commands', BEST_EFFORT)
    for command, warning in (
        (joint_state(arm.joint_names, stamp, effort=(np.nan, 0)), 'NaN'),
        (joint_state(arm.joint_names, stamp, effort=(1,)), '2 names and 1 efforts'),
    ):
        ros.send('joint_commands', joint_state(arm.joint_names, stamp - 1, effort=(1, 1)))
        ros.insist('joint_commands', command, lambda text=warning: text in node.output)
    assert all(state == states[0] for state in states)

    ros.send('joint_commands', joint_state(['elbow', 'shoulder'], stamp, effort=(1e3, 2)))
    ros.wait(lambda: nanoseconds(states[-1]) != stamp)
    assert nanoseconds(states[-1]) == stamp + 10**6
    assert states[-1].effort.tolist() == [2, 30]
    assert states[-1].velocity == pytest.approx(1e-3 * arm.forward_dynamics(q, (0, 0), (2, 30)))


@needs_peers
def test_it_publishes_the_chain_first_and_a_latched_description_and_starts_braked(ros):
    ros.start(
        'arm_simulator', urdf=real_path('panda'), end_effector_frame='panda_hand_tcp', initial_positions=home('panda')
    )
    watcher = Watcher(ros, load('panda'))
    watcher.let_pass(0.3)
    assert watcher.state.name == [*load('panda').joint_names, 'panda_finger_joint1', 'panda_finger_joint2']
    assert watcher.state.position.tolist() == [*home('panda'), 0, 0]
    heard = ros.listen(String, 'robot_description', QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL))
    assert ros.wait(lambda: heard)[0].data == load('panda').urdf


def test_mimics_off_the_chain_follow_their_leaders(ros):
    leaders = {'a': ('j', -2, 0.1), 'b': ('a', 3, 0.2), 'c': ('d', 5, 0.3)}
    mimic = '<mimic joint="{}" multiplier="{}" offset="{}"/>'
    fingers = (link(f'{name}1') + joint(name, 'l1', f'{name}1', more=mimic.format(*leaders[name])) for name in leaders)
    urdf = robot(link('l1'), joint('j', 'l0', 'l1'), *fingers, link('d1'), joint('d', 'l1', 'd1'))
    (ros.folder / 'hand.urdf').write_text(urdf)
    ros.start('arm_simulator', urdf='hand.urdf', end_effector_frame='l1', initial_positions=[0.5], command_timeout=0)
    states = ros.listen(JointState, 'joint_states')
    state = ros.wait(lambda: next((each for each in states if abs(each.velocity[0]) > 0.1), None))
    q, v = state.position[0], state.velocity[0]
    assert state.position.tolist() == pytest.approx([q, 0.1 - 2 * q, 0.5 - 6 * q, 0.3, 0])
    assert state.velocity.tolist() == pytest.approx([v, -2 * v, -6 * v, 0, 0])
