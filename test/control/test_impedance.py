"""The tip as a spring of so many newtons a metre."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm
from scipy.spatial.transform import Rotation

from robocontrol_ros import ImpedanceSettings, JointTarget, RobocontrolError
from support import needs_peers
from support.arms import Peer, home, load, nearby
from support.geared import identified_rig
from support.runs import Rig, assert_safe, largest_torque_step, make

DELAY = {'delay': 0.002}
SENSORS = DELAY | {'velocity_noise': 0.002}
TEXTBOOK = {'max_joint_speed': 0, 'max_speed': 0, 'max_angular_speed': 0, 'detour': False, 'brake_at_limits': False}


def rig_of(name='arm7', plant=DELAY, **settings):
    rig = Rig('impedance', load(name), home(name), plant, **settings)
    rig.run(0.01)
    return rig


def pushed(rig, push, seconds):
    rig.plant.push = np.array([*push, 0, 0, 0][:6], float)
    return rig.run(seconds)


def moved(rig, start):
    turn = Rotation.from_matrix(rig.pose[:3, :3] @ start[:3, :3].T).as_rotvec()
    return np.concatenate([rig.pose[:3, 3] - start[:3, 3], turn])


@needs_peers
@pytest.mark.parametrize('ratio', [0.5, 1])
def test_the_torque_is_the_equation(ratio):
    arm, q, random = load('ur5_robot'), home('ur5_robot'), np.random.default_rng(0)
    peer, K, v, offset = Peer(arm), np.diag([300, 500, 800, 5, 10, 20]), random.normal(0, 0.1, 6), (0.01, -0.02, 0.01)
    controller = make(
        'impedance', arm, stiffness=np.diag(K), damping_ratio=ratio, compensate_friction=False, **TEXTBOOK
    )
    wrench = random.normal(0, 1, 6)
    controller.set_target(peer.pose(q)[:3, 3] + offset)
    controller.set_wrench(wrench)
    J, M = arm.jacobian(q), arm.mass_matrix(q)
    root = sqrtm(np.linalg.inv(J @ np.linalg.solve(M, J.T)))
    D = 2 * ratio * root @ sqrtm(np.linalg.solve(root, K) @ np.linalg.inv(root)) @ root
    expected = J.T @ (K[:, :3] @ offset + wrench - D @ J @ v) + peer('nonLinearEffects', q, v)
    assert_allclose(controller.step(q, v, 1e-3), expected, atol=1e-6)


@pytest.mark.parametrize('name', ['arm7', pytest.param('panda', marks=needs_peers)])
@pytest.mark.parametrize(('stiffness', 'force'), [(50, 5), (1000, 25)])
@pytest.mark.parametrize('axis', range(3))
def test_a_push_moves_the_tip_by_hookes_law_and_no_further(name, stiffness, force, axis):
    rig = rig_of(name, stiffness=[stiffness] * 3 + [10] * 3)
    start = rig.pose
    run = pushed(rig, -force * np.eye(3)[axis], 5 if stiffness < 100 else 2.5)
    assert_allclose(moved(rig, start) * stiffness / force, -np.eye(6)[axis], atol=0.02)
    assert (start[axis, 3] - run.tips[:, axis]).max() < 1.01 * force / stiffness


def test_each_axis_of_a_task_frame_has_its_own_stiffness():
    frame, stiffness = Rotation.from_rotvec((0.3, -0.5, 0.4)).as_matrix(), np.array([200, 400, 800, 2, 3, 4])
    rig, push = rig_of(stiffness=stiffness, task_directions=frame.T[:2].ravel()), np.array([3, -4, 5, 0.1, 0.1, -0.2])
    start = rig.pose
    pushed(rig, (push.reshape(2, 3) @ frame.T).ravel(), 5)
    assert_allclose((moved(rig, start).reshape(2, 3) @ frame).ravel(), push / stiffness, rtol=0.01)


@pytest.mark.parametrize('name', ['two_link', 'three_link', 'rpp'])
def test_few_joints_have_the_stiffness_too(name):
    rig = rig_of(name, DELAY | {'joint_friction': 0}, stiffness=200, joint_friction=0)
    start = rig.pose
    pushed(rig, (4, 0, -2), 3)
    assert_allclose(moved(rig, start)[:3], (0.02, 0, -0.01), atol=2e-4)


def test_the_damping_ratio_sets_the_overshoot():
    rig = rig_of(
        'rpp',
        {'joint_friction': 0, 'joint_damping': 0},
        stiffness=100,
        damping_ratio=0.3,
        joint_friction=0,
        joint_damping=0,
    )
    start = rig.pose[2, 3]
    furthest = start - pushed(rig, (0, 0, -1), 1).tips[:, 2].min()
    assert furthest / 0.01 - 1 == pytest.approx(np.exp(-np.pi * 0.3 / np.sqrt(1 - 0.3**2)), abs=0.01)


def test_spare_joints_keep_their_posture():
    rig = rig_of()
    pushed(rig, (0, 30, 0), 1)
    pushed(rig, (0, 0, 0), 3)
    assert_allclose(rig.plant.positions, home('arm7'), atol=1e-4)


def test_a_joint_target_is_gone_to():
    rig = rig_of()
    assert_safe(rig.run(3, JointTarget(nearby('arm7'))))
    assert_allclose(rig.plant.positions, nearby('arm7'), atol=1e-3)


@pytest.mark.parametrize(('delay', 'rate'), [(0.002, 1000), (0.01, 1000), (0.02, 1000), (0.008, 125)])
def test_a_stiffness_that_the_loop_cannot_bear_is_lowered_to_one_that_it_can(delay, rate):
    rig, target = (
        rig_of(plant=SENSORS | {'delay': delay}, stiffness=(1e6, 1e4)),
        load('arm7').forward_kinematics(nearby('arm7')),
    )
    assert_safe(rig.run(6, target, dt=1 / rate))
    assert rig.at(target) and rig.speed < 0.05
    said = re.search(r'stiffness is lowered: the most .* is \[(.*)\]', rig.controller.problem())
    most = np.array(said[1].split(','), float)
    assert (rig.controller.stiffness_in_force() > 0.8 * most).all()

    J, M = rig.arm.jacobian(rig.plant.positions), rig.arm.mass_matrix(rig.plant.positions)
    frequency = np.sqrt(np.linalg.eigvals(np.linalg.solve(M, J.T * most @ J)).real.max())
    assert 0.15 < frequency * (delay + 0.5 / rate) < 0.4  # A critically damped loop is unstable from 0.65.
    rig.change(stiffness=0.8 * most)
    rig.run(4, dt=1 / rate)
    assert not rig.controller.problem()


def test_the_default_needs_no_warning_however_slow_the_loop():
    rig = rig_of(plant=SENSORS | {'delay': 0.015})
    target = rig.arm.forward_kinematics(nearby('arm7'))
    assert_safe(rig.run(3, target))
    assert rig.at(target) and not rig.controller.problem()


@pytest.mark.parametrize(('before', 'after'), [(50, 1500), (1500, 50)])
def test_a_change_of_stiffness_under_load_makes_no_jolt(before, after):
    rig = rig_of(stiffness=before)
    start, held = rig.pose, pushed(rig, (0, 0, -5), 4)
    rig.change(stiffness=after)
    run = rig.run(4)
    assert largest_torque_step(run.join([held.rows(slice(-1, None)), run])) < 0.002
    assert np.linalg.norm(np.diff(run.tips, axis=0), axis=1).max() < 0.4e-3
    assert moved(rig, start)[2] == pytest.approx(-5 / after, rel=0.02)


def test_a_spring_that_presses_fades_when_it_is_set_free():
    start = load('arm7').forward_kinematics(home('arm7'))
    rig = rig_of(plant=DELAY | {'plane': (*start[:3, 3], 0, 0, 1)}, stiffness=500)
    held = rig.run(2, start[:3, 3] - (0, 0, 0.06))
    rig.change(stiffness=0)
    run = rig.run(2)
    assert largest_torque_step(run.join([held.rows(slice(-1, None)), run])) < 0.002
    assert np.linalg.norm(rig.plant.contact_force) < 0.1 and rig.speed < 0.01


@pytest.mark.parametrize('geared', [False, True])
def test_with_no_stiffness_the_arm_floats_where_it_is_put(geared):
    rig = identified_rig('impedance', stiffness=0) if geared else rig_of(plant=SENSORS, stiffness=0)
    start = rig.pose
    assert_safe(pushed(rig, (0, 8 if geared else 4, 0), 1))
    let_go = rig.pose
    pushed(rig, (0, 0, 0), 2)
    assert moved(rig, start)[1] > 0.05 and -0.002 < moved(rig, let_go)[1] < 0.04
    put = rig.pose
    rig.run(1)
    assert rig.at(put, 2e-3) and not rig.controller.problem()
    rig.change(stiffness=None)
    assert np.abs(rig.run(2).velocities).max() < 0.05 and rig.at(put, 2e-3)
    pushed(rig, (0, 20, 0), 0.5)
    pushed(rig, (0, 0, 0), 2)
    assert rig.at(put, 2e-3)


def test_a_floating_arm_keeps_its_limits():
    rig = rig_of('rpp', stiffness=0)
    run = pushed(rig, (0, 0, -15), 4)
    assert_safe(run)
    room = np.minimum(run.positions - rig.arm.lower_limits, rig.arm.upper_limits - run.positions)
    assert room.min() < 0.02


def test_a_free_axis_gives_way_and_the_others_hold():
    rig = rig_of(stiffness=(800, 0, 800, 10, 10, 10))
    start = rig.pose
    pushed(rig, (0, 5, 0), 1.5)
    pushed(rig, (0, 0, 0), 3)
    assert moved(rig, start)[1] > 0.1 and np.abs(np.delete(moved(rig, start), 1)).max() < 1e-3


def test_a_stop_holds_a_pushed_arm_where_it_is():
    rig = rig_of(stiffness=50)
    pushed(rig, (0, 5, 0), 3)
    there = rig.pose
    rig.controller.stop()
    pushed(rig, (0, 0, 0), 1)
    assert rig.at(there, 5e-3, 1)


def test_a_stiffness_of_the_wrong_length_is_named():
    with pytest.raises(RobocontrolError, match='stiffness has 3 values; give six'):
        ImpedanceSettings(stiffness=(1, 2, 3))


def test_a_low_speed_cap_does_not_weaken_the_spring():
    rig = rig_of(stiffness=200, max_speed=0.02, max_angular_speed=0.05)
    start = rig.pose
    pushed(rig, (0, 0, -20), 3)
    assert moved(rig, start)[2] == pytest.approx(-0.1, rel=0.01)
    assert 'its spring is stretched by 20 N' in rig.controller.problem()


def test_a_stiff_axis_that_is_turned_onto_a_load_is_ramped_too():
    start = load('arm7').forward_kinematics(home('arm7'))[:3, 3]
    rig = rig_of(plant=DELAY | {'plane': (*start, 0, 0, 1)}, stiffness=(500, 500, 100, 5, 5, 5))
    rig.run(3, start - (0, 0, 0.08))
    rig.change(task_directions=(0, 0, 1, 0, 1, 0))
    rig.run(0.03)
    assert 8 < rig.plant.contact_force[2] < 12
    rig.run(2)
    assert rig.plant.contact_force[2] == pytest.approx(40, rel=0.05)


@pytest.mark.parametrize('name', ['two_link', 'rpp', 'arm7'])
def test_a_floating_arm_has_a_status_and_says_that_a_target_waits(name):
    rig = rig_of(name, stiffness=0)
    assert rig.controller.status().problem == ''
    rig.run(0.1, rig.arm.forward_kinematics(nearby(name)))
    assert 'goes to its target when that is raised' in rig.controller.status().problem


def test_enabling_forgets_a_delay_that_has_passed():
    rig = rig_of(plant=SENSORS | {'delay': 0.02}, stiffness=(1500, 5))
    rig.run(2)
    rig.plant.configure(replace(rig.plant.settings, delay=0.002))
    rig.run(1)
    assert 'stiffness is lowered' in rig.controller.problem()
    rig.controller.enable()
    rig.run(2)
    assert not rig.controller.problem()


@pytest.mark.parametrize(('armature', 'cause'), [(0.0, 'its joints have friction'), (0.1, 'the model is out of date')])
def test_a_pushed_arm_allows_for_contact_once(armature, cause):
    arm = load('arm7')
    pose = arm.forward_kinematics(home('arm7'))
    wall = {'plane': (*(pose[:3, 3] + (0, 0.01, 0)), 0, -1, 0), 'armature': armature}
    rig = Rig('impedance', arm, home('arm7'), wall, armature=armature)
    rig.run(3, pose[:3, 3] + (0, 0.04, 0))
    assert f'N. If nothing touches it, then {cause}' in rig.controller.problem()
