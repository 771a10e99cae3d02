"""Situations in which arm controllers are known to go wrong, under every controller."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from robocontrol_ros import Arm, JointTarget
from support import needs_peers
from support.arms import home, joint, link, load, nearby, robot, snake
from support.runs import LAWS, Rig, assert_safe, largest_torque_step, miss

pytestmark = pytest.mark.parametrize('law', LAWS)
SEVEN = ['arm7', pytest.param('panda', marks=needs_peers)]


def rig_at_home(law, name, **options):
    return Rig(law, load(name), home(name), **options)


@pytest.mark.parametrize('name', [*SEVEN, 'rpp', pytest.param('xarm7', marks=needs_peers)])
@pytest.mark.parametrize('start', ['home', 'zero'])
def test_without_a_target_the_arm_stays_still(law, name, start):
    rig = Rig(law, load(name), home(name) if start == 'home' else None)
    run = rig.run(1)
    assert np.abs(run.positions - run.positions[0]).max() < 1e-6
    assert_allclose(run.torques[0], rig.arm.gravity(run.positions[0]), atol=1e-9)


def test_a_straight_arm_bends_toward_a_target_on_its_axis(law):
    rig = Rig(law, load('arm7'), np.zeros(7))
    target = rig.pose
    target[2, 3] -= 0.15
    run = rig.run(4, target)
    assert rig.at(target) and largest_torque_step(run) < 0.01
    assert_safe(run)


@pytest.mark.parametrize('joint_index', [3, 5], ids=['elbow', 'wrist'])
def test_a_path_through_a_singularity_keeps_torque_continuous(law, joint_index):
    arm, start = load('arm7'), home('arm7')
    start[joint_index] = 0.5
    rig, direction = Rig(law, arm, start), np.eye(7)[joint_index]

    def sweep(time):
        rig.controller.set_target(
            arm.forward_kinematics(start - direction * (1 - np.cos(np.pi * min(time / 3, 1))) / 2)
        )

    run = rig.run(5, each_tick=sweep)
    assert_safe(run)
    assert largest_torque_step(run) < 0.05
    assert rig.at(arm.forward_kinematics(start - direction))


@pytest.mark.parametrize('name', [*SEVEN, 'two_link'])
@pytest.mark.parametrize('kind', ['point', 'pose'])
def test_an_unreachable_target_ends_at_rest_and_the_next_works(law, name, kind):
    rig = rig_at_home(law, name)
    start, far = rig.pose, rig.pose
    far[:3, 3] = 2 * rig.arm.length * np.array([0.8, 0, 0.6]) + (0, 0, 0.3)
    assert_safe(rig.run(7, far if kind == 'pose' else far[:3, 3]))
    assert np.abs(rig.run(1).velocities).max() < 0.02
    assert 'unreachable' in rig.controller.status().problem
    if law == 'ilqr':  # It runs no plan that fails.
        assert rig.at(start)
    else:
        assert miss(rig.pose, far[:3, 3])[0] < 1.15 * rig.arm.length
    assert_safe(rig.settle(start, 12))
    assert rig.at(start) and not rig.controller.status().problem


def test_a_far_target_is_approached_at_a_bounded_speed(law):
    rig = Rig(law, load('arm7'), (-0.9, 0.6, 0, 1.2, 0, 0.9, 0))
    start = rig.pose[:3, 3]
    target = start + (0, 1, 0)
    run = rig.settle(target)
    assert_safe(run)
    assert rig.at(target)
    assert (np.abs(run.velocities) <= 0.85 * rig.arm.velocity_limits).all()
    if law == 'osc':
        assert np.linalg.norm(np.diff(run.tips, axis=0), axis=1).max() < 0.51e-3
        assert np.abs(run.tips - start)[:, [0, 2]].max() < 2e-3


@pytest.mark.slow
def test_the_elbow_does_not_drift_in_a_minute(law):
    rig = rig_at_home(law, 'arm7')
    rig.run(4, rig.arm.forward_kinematics(nearby('arm7')))
    run = rig.run(60, dt=0.004)
    assert np.abs(run.positions - run.positions[0]).max() < 1e-3


@pytest.mark.parametrize('degrees', [179.999, 180])
def test_half_a_turn(law, degrees):
    rig = Rig(law, load('arm7'), home('arm7') - 1.5 * np.eye(7)[6])
    target = rig.pose
    target[:3, :3] = target[:3, :3] @ Rotation.from_euler('z', degrees, degrees=True).as_matrix()
    assert_safe(rig.settle(target, 10))
    assert rig.at(target)


@pytest.mark.parametrize('name', ['three_link', 'rpp'])
def test_six_axes_of_three_joints_put_position_first(law, name):
    rig = rig_at_home(law, name, **({'axes': 'x y z rx ry rz'} if law == 'osc' else {}))
    q = home(name) + 0.2
    target = rig.arm.forward_kinematics(q)
    target[:3, :3] = Rotation.from_euler('x', 0.5).as_matrix() @ target[:3, :3]
    rig.run(4, target)
    assert rig.at(target[:3, 3])
    assert miss(rig.pose, target)[1] < np.degrees(0.5) + 0.1  # Only the turn that it cannot make is left.


def test_a_target_past_a_limit_stops_short_without_bouncing(law):
    arm = load('rpp')
    rig = rig_at_home(law, 'rpp')
    beyond = (0.2, 0.9, 0.3)
    run = rig.run(4, arm.forward_kinematics(beyond)[:3, 3] if law == 'osc' else JointTarget(beyond))
    slide = run.positions[:, 1]
    assert 0.598 < slide[-1] <= slide.max() < 0.6
    assert (np.maximum.accumulate(slide) - slide).max() < 1e-4
    assert rig.controller.problem()


@pytest.mark.parametrize('wrapped', [False, True])
def test_a_continuous_joint_goes_the_short_way_round(law, wrapped):
    rig = Rig(law, load('two_link'), (3.1, 1))
    if wrapped:
        rig.plant.measure = lambda: ((rig.plant.positions + np.pi) % (2 * np.pi) - np.pi, rig.plant.velocities)
    run = rig.run(3, rig.arm.forward_kinematics((-3.1, 1))[:3, 3] if law == 'osc' else JointTarget((-3.1, 1)))
    assert_allclose(run.positions[-1], (2 * np.pi - 3.1, 1), atol=1e-4)
    assert np.abs(run.velocities).max() < 1


def test_gravity_can_be_left_to_the_hardware(law):
    rig = rig_at_home(law, 'arm7', real_arm=Arm.from_urdf('arm7', gravity=(0, 0, 0)), compensate_gravity=False)
    assert_allclose(rig.run(0.1).torques, 0, atol=1e-9)
    target = rig.arm.forward_kinematics(nearby('arm7'))
    rig.run(4, target)
    assert rig.at(target)


def sticky_arm():
    wrist = (
        link('l3', 0.05, (0.01, 0, 0), [1e-4] * 3),
        joint('j2', 'l2', 'l3', more='<dynamics damping="1" friction="1"/>'),
    )
    upper = (link(f'l{i + 1}') + joint(f'j{i}', f'l{i}', f'l{i + 1}', more='<dynamics friction="1"/>') for i in (0, 1))
    return Arm.from_string(robot(*upper, *wrist, '<link name="tip"/>', joint('t', 'l3', 'tip', 'fixed', (0.1, 0, 0))))


@pytest.mark.parametrize('noise', [0, 1e-4])
def test_a_light_sticky_wrist_arrives_and_does_not_chatter(law, noise):
    rig = Rig(law, sticky_arm(), (0.3, 0.8, 0.5), plant={'position_noise': noise})
    target = rig.arm.forward_kinematics((0.6, 0.5, 1.2))
    rig.run(5, target)
    assert rig.at(target, degrees=0.1)
    rest = rig.run(1)
    assert np.ptp(rest.positions, axis=0).max() < 1e-6 + noise * (law == 'impedance')
    assert np.ptp(rest.torques, axis=0).max() < 0.1  # The friction is 1.


def test_friction_that_the_urdf_overstates_makes_no_limit_cycle(law):
    slippery = Arm.from_string(sticky_arm().urdf.replace('friction="1"', 'friction="0.8"'))
    rig = Rig(law, sticky_arm(), (0.3, 0.8, 0.5), real_arm=slippery)
    target = rig.arm.forward_kinematics((0.6, 0.5, 1.2))
    rig.run(6, target)
    assert rig.at(target) and np.ptp(rig.run(1).positions, axis=0).max() < 1e-6


@pytest.mark.slow
def test_an_arm_on_a_wall_has_the_right_gravity(law):
    mount = '<link name="world"/>' + joint('mount', 'world', 'base_link', 'fixed', (0, 0, 1), (0, np.pi / 2, 0))
    arm = Arm.from_string(load('arm7').urdf.replace('</robot>', mount + '</robot>'))
    rig = Rig(law, arm, home('arm7'), real_arm=Arm.from_urdf('arm7', gravity=(9.81, 0, 0)))
    target = arm.forward_kinematics(nearby('arm7'))
    rig.run(4, target)
    assert rig.at(target)


def test_after_an_interruption_the_arm_moves_on_gently(law):
    rig = rig_at_home(law, 'arm7')
    target = rig.arm.forward_kinematics(nearby('arm7'))
    rig.run(0.3, target)
    rig.plant.positions[:], rig.plant.velocities[:] = home('arm7') - 0.4, 0
    rig.controller.interrupt()
    run = rig.run(5)
    assert_allclose(run.torques[0], rig.arm.gravity(run.positions[0]), atol=1e-6)
    assert largest_torque_step(run) < 0.05 and rig.at(target)


@pytest.mark.parametrize('name', SEVEN)
def test_a_slow_driver_works(law, name):
    rig = rig_at_home(law, name, plant={'delay': 0.01})
    target = rig.arm.forward_kinematics(nearby(name))
    assert_safe(rig.run(5, target, dt=0.01))
    assert rig.at(target)


def test_seventy_joints(law):
    arm = Arm.from_string(snake(70))
    rig = Rig(law, arm, np.full(70, 0.04), **({'replan_rate': 10} if law == 'mpc' else {}))
    target = arm.forward_kinematics(np.full(70, 0.045))
    assert_safe(rig.run(2, target))
    assert rig.at(target)


def test_an_interruption_keeps_what_the_observer_knows(law):
    rig = rig_at_home(law, 'arm7', plant={'payload_mass': 0.5}, observer_bandwidth=10)
    before = rig.run(4, rig.pose).torques[-1]
    rig.controller.interrupt()
    assert_allclose(rig.run(1).torques, np.tile(before, (1000, 1)), atol=0.01)


def test_a_new_target_in_mid_move_makes_no_wide_swing(law):
    rig, first, last = rig_at_home(law, 'arm7', max_joint_speed=[2.5] * 6 + [0.5]), *np.eye(7)[[0, 6]]
    rig.run(0.7, rig.arm.forward_kinematics(home('arm7') + 1.5 * first))
    here = rig.plant.positions.copy()
    assert abs(rig.plant.velocities[0]) > 0.3
    target = rig.arm.forward_kinematics(here + 2.5 * last)
    run = rig.settle(target)
    assert np.linalg.norm(run.tips - target[:3, 3], axis=1).max() < 0.3 and rig.at(target)


def test_a_lower_speed_cap_acts_in_mid_move(law):
    rig = rig_at_home(law, 'arm7')
    rig.run(0.6, rig.arm.forward_kinematics(home('arm7') + 2 * np.eye(7)[0])[:3, 3])
    rig.change(max_joint_speed=0.1)
    rig.run(0.7)
    assert 0 < np.abs(rig.run(2).velocities).max() < 0.11


def test_a_gantry_with_a_very_short_tool(law):
    slides = [
        link(f'l{i + 1}', 20)
        + joint(f'j{i}', f'l{i}', f'l{i + 1}', 'prismatic', axis=np.eye(3)[i], limit=(0, 3, 3e3, 1))
        for i in range(3)
    ]
    wrist = link('l4') + joint('j3', 'l3', 'l4', axis=(0, 0, 1))
    arm = Arm.from_string(robot(*slides, wrist, '<link name="tip"/>', joint('t', 'l4', 'tip', 'fixed', (1e-5, 0, 0))))
    rig, target = Rig(law, arm, (0.5, 0.5, 0.5, 0)), arm.forward_kinematics((2, 1, 1.5, 1))
    assert_safe(rig.settle(target, 8))
    assert rig.at(target)
