"""A controller node, one message at a time."""

import signal

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped, WrenchStamped
from numpy.testing import assert_allclose
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from visualization_msgs.msg import MarkerArray

from robocontrol_ros import Arm
from support.arms import home, joint, load
from support.graph import BEST_EFFORT, Driver, joint_state, nanoseconds, target_message
from support.runs import LAWS, make

ARM, Q = load('two_link'), home('two_link')
NAMES, HOLDING = ARM.joint_names, ARM.gravity(Q)


def connect(ros, law='joint_pd', qos=100, **parameters):
    node, driver = ros.start(law, **{'urdf': 'two_link'} | parameters), Driver(ros, NAMES, qos)
    driver.connect(Q)
    return node, driver


def pd(error, kp=100):
    return ARM.mass_matrix(Q) @ (kp * np.array(error)) + HOLDING


@pytest.mark.parametrize('law', LAWS)
def test_states_of_every_shape_get_one_answer_each_and_bad_ones_none(ros, law):
    node, driver = connect(ros, law, BEST_EFFORT)

    def part(names, positions, advance=1, **fields):
        driver.stamp += advance * 10**6
        return joint_state(names, driver.stamp, position=positions, **fields)

    for messages in (
        [part(['finger', 'elbow', 'shoulder'], [np.nan, Q[1], Q[0]], effort=[np.nan] * 3)],
        [part(['shoulder', 'finger', 'elbow'], [Q[0], 9, Q[1]], velocity=[0, 9, 0])],
        [part(['shoulder'], Q[:1]), part(['finger'], [1], 0), part(['elbow'], Q[1:], 0)],
        [part(NAMES, [np.nan, 0]), part(NAMES, [1]), part(NAMES, Q)],
    ):
        assert_allclose(driver.exchange(*messages), HOLDING, atol=1e-9)
        assert len(driver.commands) == 1
    node.says("ignored a message on joint_states: joint 'shoulder'")
    node.says('2 names, 1 positions')
    assert node.stop() == 0 and 'Traceback' not in node.output


def test_of_several_waiting_states_the_newest_is_answered(ros):
    node, driver = connect(ros)
    node.process.send_signal(signal.SIGSTOP)
    states = [driver.state(Q) for _ in range(30)]
    for state in states[:-1]:
        driver.states.publish(state)
    node.process.send_signal(signal.SIGCONT)
    driver.exchange(states[-1])
    stamps = [nanoseconds(command) for command in driver.commands]
    assert stamps == sorted(set(stamps))


def test_a_joint_that_never_appears_is_named_with_those_that_do(ros):
    node = ros.start('osc', urdf='two_link')
    ros.insist('joint_states', joint_state(['shoulder', 'elbow_joint'], position=Q), lambda: 'lacks' in node.output)
    assert 'lacks elbow; it has named shoulder, elbow_joint' in node.output


@pytest.mark.slow
def test_states_that_stop_are_reported_and_resume_gently(ros):
    _, driver = connect(ros)
    driver.answer_becomes(Q, pd((0.01, 0)), 'target_joint', joint_state(['shoulder'], position=[Q[0] + 0.01]))
    driver.commands.clear()
    assert ros.diagnosis('stale').level == DiagnosticStatus.ERROR
    assert not driver.commands
    assert_allclose(driver.ask(Q + 0.5), ARM.gravity(Q + 0.5), atol=1e-9)


@pytest.mark.slow
def test_bad_targets_are_ignored_and_the_old_one_holds(ros):
    node, driver = connect(ros)
    goal = ARM.forward_kinematics(Q + 0.01)
    driver.answer_becomes(Q, pd((0.01, 0.01)), 'target_point', target_message(goal[:3, 3], 'base_link')[1])
    unturned = PoseStamped()
    unturned.pose.orientation.w = 0.0
    for topic, message, warning in (
        ('target_point', target_message((1, 0, 1), 'map')[1], "'map' is not in the URDF. Usable frames: base_link"),
        ('target_pose', target_message(np.eye(4), 'forearm')[1], "'forearm' moves with the arm"),
        ('target_point', target_message((np.nan, 0, 0))[1], 'must be finite'),
        ('target_point', target_message((1e30, 0, 0))[1], '1e+30'),
        ('target_pose', unturned, 'quaternion has length 0'),
        ('target_joint', joint_state(['knee'], position=[1]), "none of the chain's joints"),
        ('target_joint', joint_state(NAMES, position=[1]), '2 names, 1 positions'),
        (
            'joint_trajectory',
            JointTrajectory(joint_names=NAMES, points=[JointTrajectoryPoint(positions=[1.0])]),
            'point 0 (counting from 0) has 1 positions',
        ),
    ):
        ros.insist(topic, message, lambda text=warning: driver.ask(Q) is not None and text in node.output)
    driver.answer_becomes(Q, pd((0.01, 0.01)))


@pytest.mark.slow
@pytest.mark.parametrize('scale', [1, -1, 3.6])
def test_a_pose_in_a_fixed_frame_is_transformed_whatever_its_quaternions_length(ros, scale):
    mount = '<link name="world"/>' + joint('mount', 'world', 'base_link', 'fixed', (1, 2, 3), (0, np.pi / 2, 0.3))
    urdf = load('arm7').urdf.replace('</robot>', mount + '<!-- a: b # c --></robot>')
    arm, q = Arm.from_string(urdf), home('arm7')
    offline = make('osc', arm)
    offline.set_target(arm.forward_kinematics(q + 0.01))
    _, message = target_message(load('arm7').forward_kinematics(q + 0.01), 'base_link')
    turn = message.pose.orientation
    turn.x, turn.y, turn.z, turn.w = (scale * part for part in (turn.x, turn.y, turn.z, turn.w))

    ros.start('osc', robot_description=urdf)
    driver = Driver(ros, arm.joint_names)
    assert_allclose(driver.connect(q), arm.gravity(q), atol=1e-9)
    ros.publisher(PoseStamped, 'target_pose', BEST_EFFORT)
    driver.answer_becomes(q, offline.step(q, 0 * q, 1e-3), 'target_pose', message)


def test_a_description_that_was_published_before_the_node_started_is_received(ros):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    ros.publisher(String, 'robot_description', latched).publish(String(data=ARM.urdf))
    assert_allclose(connect(ros, urdf='')[1].ask(Q), HOLDING)


@pytest.mark.slow
def test_gains_change_live_and_bad_values_are_refused(ros):
    _, driver = connect(ros)
    driver.answer_becomes(Q, pd((0.01, 0.01)), 'target_joint', joint_state(NAMES, position=Q + 0.01))
    for value, kp in ((50, 50), (60.0, 60), ('7e1', 70), ('[7, 7.5]', (7, 7.5)), ([80, 90], (80, 90))):
        assert ros.set('joint_pd_controller', 'kp', value).successful
        driver.answer_becomes(Q, pd((0.01, 0.01), np.array(kp)))
    for name, value, reason in (
        ('kp', -1.0, 'kp must be at least 0'),
        ('kp', [1.0, 2.0, 3.0], 'kp has 3 values'),
        ('kp', 'stiff', 'finite number'),
        ('urdf', 'arm7', 'read-only'),
    ):
        result = ros.set('joint_pd_controller', name, value)
        assert not result.successful and reason in result.reason
    driver.answer_becomes(Q, pd((0.01, 0.01), np.array((80, 90))))


@pytest.mark.slow
def test_targets_sent_back_to_back_count_in_their_order(ros):
    _, driver = connect(ros)
    point, pose = (
        target_message(ARM.forward_kinematics(Q + step)[part])[1] for step, part in ((0.02, np.s_[:3, 3]), (0.01, ...))
    )
    driver.answer_becomes(Q, pd((0.01, 0.01)), 'target_pose', pose)
    driver.answer_becomes(Q, HOLDING, 'target_joint', joint_state(NAMES, position=Q))
    driver.answer_becomes(Q, pd((0.02, 0.02)), 'target_point', point)
    ros.send('target_point', point)
    ros.send('target_pose', pose)
    driver.answer_becomes(Q, pd((0.01, 0.01)))
    for name, position in zip(NAMES, Q - 0.01):
        ros.send('target_joint', joint_state([name], position=[position]))
    driver.answer_becomes(Q, pd((-0.01, -0.01)))


def test_a_disabled_controller_still_tells_where_the_tip_is(ros):
    ros.start('osc', urdf='two_link', start_enabled=False)
    poses, commands = ros.listen(PoseStamped, 'current_pose'), ros.listen(JointState, 'joint_commands')
    ros.insist('joint_states', joint_state(NAMES, position=Q), lambda: poses)
    assert poses[0].pose.position.x == pytest.approx(ARM.forward_kinematics(Q)[0, 3]) and not commands


@pytest.mark.slow
def test_twist_and_wrench_act_and_lapse(ros):
    _, driver = connect(ros, 'osc', lapse_time=0.05)
    wrench, twist = WrenchStamped(), TwistStamped()
    wrench.wrench.force.x, twist.twist.linear.z = 3.0, 0.01
    J = ARM.jacobian(Q, axes=['x', 'z'])
    driver.answer_becomes(Q, HOLDING + 3 * J[0], 'target_wrench', wrench)
    driver.answer_becomes(Q, HOLDING)
    driver.answer_becomes(Q, HOLDING + ARM.mass_matrix(Q) @ np.linalg.solve(J, (0, 0.2)), 'target_twist', twist)
    driver.answer_becomes(Q, HOLDING)


@pytest.mark.slow
def test_a_trajectory_is_followed_by_name(ros):
    _, driver = connect(ros)
    points = [
        JointTrajectoryPoint(positions=[Q[1] + 0.004 * k], time_from_start=Duration(nanosec=k * 10**8))
        for k in (1, 2, 3)
    ]
    ros.insist(
        'joint_trajectory',
        JointTrajectory(joint_names=['elbow'], points=points),
        lambda: not np.allclose(driver.ask(Q), HOLDING),
    )
    driver.answer_becomes(Q, pd((0, 0.012)))


@pytest.mark.slow
@pytest.mark.parametrize('ending', ['SIGINT', 'SIGTERM', 'silence'])
def test_forwarded_commands_are_in_the_stated_order_and_end_with_a_safe_one(ros, ending):
    forwarded = ros.listen(Float64MultiArray, 'effort/commands')
    node, driver = connect(ros, forward_topic='effort/commands', forward_joints=NAMES[::-1])
    driver.answer_becomes(Q, pd((0.05, 0)), 'target_joint', joint_state(NAMES, position=Q + (0.05, 0)))
    ros.wait(lambda: driver.ask(Q) is not None and forwarded and np.allclose(forwarded[-1].data, pd((0.05, 0))[::-1]))
    if ending != 'silence':
        assert node.stop(getattr(signal, ending)) == 0
    ros.wait(lambda: np.allclose(forwarded[-1].data, HOLDING[::-1]))


def test_two_controllers_on_one_topic_are_an_error(ros):
    ros.start('osc', urdf='two_link')
    ros.start('joint_pd', urdf='two_link')
    assert ros.diagnosis('2 publishers').level == DiagnosticStatus.ERROR


@pytest.mark.parametrize('law', ['joint_pd', 'ilqr'])
def test_diagnostics_say_unreachable_and_give_the_figures(ros, law):
    node, driver = connect(ros, law)
    ros.insist(
        'target_point',
        target_message((0, 0, 4))[1],
        lambda: [driver.ask(Q) for _ in range(20)] and 'unreachable' in node.output,
    )
    values = {pair.key: float(pair.value) for pair in ros.diagnosis('unreachable').values}
    assert values['position error (m)'] == pytest.approx(
        np.linalg.norm(ARM.forward_kinematics(Q)[:3, 3] - (0, 0, 4)), rel=1e-4
    )
    singular = np.linalg.svd(ARM.jacobian(Q, axes=['x', 'z']) / ARM.length)[1][-1]
    assert values['smallest singular value'] == pytest.approx(singular, rel=1e-4)
    assert {'rate (Hz)', 'mean compute time (s)', 'saturation (share of ticks)', 'state age (s)'} <= set(values)


def test_the_tip_and_the_markers_are_published(ros):
    _, driver = connect(ros, 'osc')
    poses, markers = ros.listen(PoseStamped, 'current_pose'), ros.listen(MarkerArray, 'markers')

    def shown(q):
        ros.aim((1, 0, 1))
        driver.ask(q)
        named = {marker.ns: marker for marker in markers[-1].markers} if markers and poses else {}
        tip = ARM.forward_kinematics(q)[0, 3]
        return (
            named
            if named
            and named['target'].pose.position.x == 1
            and named['ellipsoid'].pose.position.x == tip == poses[-1].pose.position.x
            else None
        )

    bent, straight = ros.wait(lambda: shown(Q)), ros.wait(lambda: shown((Q[0], 0.01)))
    assert straight['ellipsoid'].scale.y < 0.05 * bent['ellipsoid'].scale.y
    assert len(straight['trail'].points) == 2 and poses[-1].header.frame_id == 'base_link'


def test_topics_can_be_remapped(ros):
    ros.start('osc', '-r', 'joint_commands:=torques', urdf='two_link')
    torques = ros.listen(JointState, 'torques')
    ros.insist('joint_states', joint_state(NAMES, position=Q), lambda: torques)
    assert_allclose(torques[0].effort, HOLDING)
