"""Whole loops over DDS."""

import numpy as np
import pytest
from geometry_msgs.msg import PointStamped, TwistStamped, WrenchStamped
from nav_msgs.msg import Path
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from robocontrol_ros.ros import qos
from support import ROOT, needs, needs_peers
from support.arms import Peer, home, load, nearby, real_path
from support.graph import Driver, Watcher, joint_state, nanoseconds, target_message
from support.runs import LAWS, miss


def start_pair(ros, law, name='arm7', plant=None, **settings):
    ros.start('arm_simulator', urdf=name, initial_positions=home(name), **(plant or {}))
    return ros.start(law, **settings), Watcher(ros, load(name))


@pytest.mark.slow
@needs_peers
@pytest.mark.parametrize(
    ('law', 'name'),
    [(law, name) for law in ('joint_pd', 'osc', 'ilqr') for name in ('ur5_robot', 'panda', 'heavy_ur5')],
)
def test_default_gains_drive_a_pinocchio_plant(ros, law, name):
    arm, q = load(name), home(name)
    peer, v = Peer(arm), 0 * q
    (ros.folder / 'arm.urdf').write_text(arm.urdf)
    ros.start(law, urdf='arm.urdf', end_effector_frame=arm.tip)
    driver, target = Driver(ros, arm.joint_names), peer.pose(nearby(name))
    holding = driver.connect(q)
    kind, message = (
        ('joint', joint_state(arm.joint_names, position=nearby(name))) if law == 'joint_pd' else target_message(target)
    )
    ros.wait(lambda: ros.send(f'target_{kind}', message) or not np.allclose(driver.ask(q), holding))
    for _ in range(3000):
        torque = driver.ask(q, v)
        assert (np.abs(torque) <= peer.model.effortLimit).all()
        q, v = peer.step(q, v, torque, 1e-3, peer.model.damping + 0.5 * (law == 'ilqr') * (arm.effort_limits > 50))
    distance, angle = miss(peer.pose(q), target)
    assert distance < 1e-3 and angle < 0.5
    assert law != 'joint_pd' or np.abs(q - nearby(name)).max() < 1e-3


@needs_peers
@needs('mujoco')
@pytest.mark.parametrize('law', ['joint_pd', 'osc', 'ilqr'])
def test_the_mujoco_example_is_driven_unchanged(ros, law):
    arm = {'urdf': real_path('panda'), 'end_effector_frame': 'panda_hand_tcp'}
    ros.start(ROOT / 'examples' / 'mujoco_plant.py', initial_positions=home('panda'), real_time=False, **arm)
    ros.start(law, **arm)
    watcher = Watcher(ros, load('panda'))
    watcher.reach(watcher.arm.forward_kinematics(nearby('panda')))
    assert np.abs(watcher.positions - home('panda')).max() > 0.3


def test_the_custom_controller_example_runs_in_the_shell(ros):
    _, watcher = start_pair(ros, ROOT / 'examples' / 'custom_controller.py', plant={'lockstep': True}, slope=8)
    watcher.reach((0.5, 0.3, 0.6))
    assert 'gain must be at least 0' in ros.set('sliding_mode_controller', 'gain', -1).reason


@pytest.mark.parametrize('law', LAWS)
def test_a_driver_without_velocities_in_simulated_time(ros, law):
    plant = {'publish_velocity': False, 'use_sim_time': True, 'lockstep': True}
    _, watcher = start_pair(ros, law, plant=plant, use_sim_time=True)
    clock = ros.listen(Clock, '/clock', 1)
    watcher.reach(watcher.arm.forward_kinematics(nearby('arm7')))
    assert not watcher.state.velocity
    stamp = nanoseconds(watcher.state)
    ros.wait(lambda: clock and clock[-1].clock.sec * 10**9 + clock[-1].clock.nanosec > stamp)


def test_the_stock_executor_serves_as_well(ros):
    _, watcher = start_pair(ros, 'osc', plant={'stock_executor': True, 'lockstep': True}, stock_executor=True)
    watcher.reach((0.6, 0.1, 0.5))
    assert ros.set('osc_controller', 'kp', 50).successful


def test_a_killed_controller_leaves_the_arm_braked_and_a_new_one_holds_it_there(ros):
    first, watcher = start_pair(ros, 'osc', max_speed=0.05)
    _, message = target_message((0, 0.6, 0.6))
    ros.insist('target_point', message, lambda: watcher.speed > 0.05)
    first.process.kill()
    ros.wait(lambda: watcher.speed == 0)
    braked = watcher.positions
    ros.start('joint_pd')
    ros.wait(lambda: any(watcher.state.effort))
    watcher.let_pass(0.5)
    assert np.abs(watcher.positions - braked).max() < 1e-3


def test_disabling_stops_the_commands_and_enabling_holds(ros):
    _, watcher = start_pair(ros, 'osc', max_speed=0.05)
    ros.insist('target_point', target_message((0, 0.6, 0.6))[1], lambda: watcher.speed > 0.05)
    assert ros.call(Trigger, 'osc_controller/disable', Trigger.Request()).success
    ros.wait(lambda: watcher.speed == 0)
    ros.diagnosis('disabled')
    braked = watcher.positions
    assert ros.call(Trigger, 'osc_controller/enable', Trigger.Request()).success
    ros.wait(lambda: any(watcher.state.effort))
    watcher.let_pass(0.5)
    assert np.abs(watcher.positions - braked).max() < 1e-3


@pytest.mark.slow
def test_mpc_recovers_from_a_push(ros):
    _, watcher = start_pair(ros, 'mpc')
    target = watcher.arm.forward_kinematics(nearby('arm7'))
    watcher.reach(target)
    push = WrenchStamped()
    push.wrench.force.y = 20.0
    ros.insist(
        'external_wrench', push, lambda: miss(watcher.arm.forward_kinematics(watcher.positions), target)[0] > 0.02
    )
    ros.wait(lambda: watcher.at(target) and watcher.speed < 0.01)


def test_the_force_of_a_plane_is_estimated_and_drawn(ros):
    tip = load('arm7').forward_kinematics(home('arm7'))[:3, 3]
    start_pair(ros, 'osc', plant={'plane': [*tip.tolist(), 0, 0, 1]})
    wrenches, markers = ros.listen(WrenchStamped, 'estimated_wrench'), ros.listen(MarkerArray, 'markers')
    planes, press = ros.listen(Marker, 'plane_marker', qos.LATCHED), WrenchStamped()
    press.wrench.force.z = -8.0

    def arrow():
        found = [marker.points for message in markers[-1:] for marker in message.markers if marker.ns == 'force']
        return found and found[0] and found[0][1].z > found[0][0].z + 0.05

    ros.insist('target_wrench', press, lambda: wrenches and abs(wrenches[-1].wrench.force.z - 8) < 0.2 and arrow())
    assert wrenches[-1].header.frame_id == 'base_link'
    slab = ros.wait(lambda: planes)[-1]
    assert slab.pose.position.z + slab.scale.z / 2 == pytest.approx(tip[2])


@pytest.mark.slow
def test_the_stiffness_changes_while_the_node_runs(ros):
    _, watcher = start_pair(ros, 'impedance', plant={'push_time': 1000}, stiffness=200)
    start, push = watcher.arm.forward_kinematics(home('arm7'))[:3, 3], WrenchStamped()
    ros.wait(lambda: any(watcher.state.effort))
    push.wrench.force.y = 10.0
    ros.insist('external_wrench', push, lambda: watcher.at(start + (0, 10 / 200, 0)) and watcher.speed < 0.002)
    assert ros.set('impedance_controller', 'stiffness', 500).successful
    ros.wait(lambda: watcher.at(start + (0, 10 / 500, 0)) and watcher.speed < 0.002)
    assert 'give six' in ros.set('impedance_controller', 'stiffness', [1.0, 2.0, 3.0]).reason
    assert ros.set('impedance_controller', 'stiffness', 1e6).successful
    values = {value.key: float(value.value) for value in ros.diagnosis('stiffness is lowered').values}
    assert 100 < values['stiffness y (N/m)'] < 1e5


def test_the_plan_is_published_also_to_a_late_listener(ros):
    _, watcher = start_pair(ros, 'ilqr', plant={'lockstep': True})
    watcher.reach((0.5, 0.3, 0.6))
    plans, paths = ros.listen(JointTrajectory, 'plan'), ros.listen(Path, 'plan_path')
    ros.wait(lambda: plans and paths)
    end = paths[-1].poses[-1].pose.position
    assert (end.x, end.y, end.z) == pytest.approx((0.5, 0.3, 0.6), abs=1e-4)
    assert plans[-1].joint_names == watcher.arm.joint_names
    assert plans[-1].points[0].positions == pytest.approx(home('arm7'), abs=1e-3)
    assert plans[-1].points[-1].effort == pytest.approx(watcher.arm.gravity(plans[-1].points[-1].positions))


@pytest.mark.slow
@pytest.mark.parametrize('backend', ['exact', pytest.param('spiking', marks=needs('nengo'))])
def test_the_attractor_leads_the_arm_from_where_it_is(ros, backend):
    _, watcher = start_pair(ros, 'osc')
    ros.start('point_attractor', backend=backend).says('ready')
    points, twists = ros.listen(PointStamped, 'target_point'), ros.listen(TwistStamped, 'target_twist')
    ros.wait(lambda: ros.node.count_publishers('target_twist') and ros.node.count_publishers('target_point'))
    start = watcher.arm.forward_kinematics(watcher.positions)[:3, 3]
    watcher.reach(start + (0, 0.3, 0), 'goal')
    assert points[0].point.y < 0.1 < points[-1].point.y
    assert max(twist.twist.linear.y for twist in twists) == pytest.approx(0.3 * 5 / np.e, rel=0.15)
    watcher.reach(watcher.arm.forward_kinematics(nearby('arm7')), 'goal')


@pytest.mark.parametrize('controller', ['ours', 'none'])
def test_the_sequence_gives_way_to_another_nodes_target(ros, controller):
    sequence = ros.start('target_sequence', urdf='two_link')
    if controller == 'ours':
        ros.start('joint_pd', urdf='two_link')
        ros.wait(lambda: ros.node.count_subscribers(f'{ros.namespace}/target_other/_taken'))
        listeners = ros.node.get_subscriptions_info_by_topic
        ros.wait(lambda: {s.node_name for s in listeners(f'{ros.namespace}/target_joint')} == {'joint_pd_controller'})
    target = joint_state(['shoulder', 'elbow'], position=[0, 1])
    ros.insist('target_joint', target, lambda: sequence.process.poll() is not None)
    assert sequence.process.returncode == 0 and 'another node has sent a target' in sequence.output


@pytest.mark.slow
def test_two_arms_in_two_namespaces_do_not_interfere(ros):
    for side, name in (('left', 'arm7'), ('right', 'two_link')):
        for node, settings in (('arm_simulator', {'urdf': name, 'initial_positions': home(name)}), ('osc', {})):
            ros.start(node, namespace=f'{ros.namespace}/{side}', **settings)
    left, right = Watcher(ros, load('arm7'), 'left/joint_states'), Watcher(ros, load('two_link'), 'right/joint_states')
    ros.wait(lambda: any(right.state.effort))
    left.reach((0.5, 0.3, 0.6), 'left/target')
    assert right.positions == pytest.approx(home('two_link'), abs=1e-3)
    right.reach((1, 0, 1), 'right/target')
    assert left.at((0.5, 0.3, 0.6))


def test_a_flood_of_targets_leaves_no_state_unanswered(ros):
    ros.start('joint_pd', urdf='arm7')
    driver, random = Driver(ros, load('arm7').joint_names), np.random.default_rng(0)
    holding = driver.connect(home('arm7'))
    for _ in range(200):
        for point in random.uniform(-2, 2, (25, 3)):
            ros.aim(point)
        torque = driver.ask(home('arm7'))
        assert len(driver.commands) == 1
    assert not np.allclose(torque, holding)
