"""Each law against its equation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from robocontrol_ros import JointTarget, RobocontrolError, simulate
from robocontrol_ros.configuration.parameter_files import parameters_for, read_parameter_file
from robocontrol_ros.files import share_directory
from support import needs_peers
from support.arms import Peer, home, load, nearby
from support.runs import Rig, make


def textbook(law):
    return parameters_for(read_parameter_file(share_directory() / 'config' / 'textbook.yaml'), f'/{law}_controller')


def pose_error(target, pose):
    turn = Rotation.from_matrix(target[:3, :3] @ pose[:3, :3].T).as_rotvec()
    return np.concatenate([target[:3, 3] - pose[:3, 3], turn])


@pytest.mark.parametrize('coriolis', [False, True])
def test_textbook_joint_pd(coriolis):
    arm, q, random = load('arm7'), home('arm7'), np.random.default_rng(0)
    goal, speed, v = q + random.normal(0, 0.05, 7), random.normal(0, 0.3, 7), random.normal(0, 0.3, 7)
    controller = make('joint_pd', arm, **textbook('joint_pd') | {'compensate_coriolis': coriolis})
    controller.set_target(JointTarget(goal, speed))
    expected = (
        arm.mass_matrix(q) @ (100 * (goal - q) + 20 * (speed - v)) + arm.gravity(q) + coriolis * arm.coriolis(q, v)
    )
    assert_allclose(controller.step(q, v, 1e-3), expected, rtol=1e-10)


def test_each_joint_is_its_own_critically_damped_system():
    kp, step = np.array([25, 100, 400.0]), 0.02
    rig = Rig('joint_pd', load('three_link'), home('three_link'), kp=kp, max_joint_speed=0)
    run = rig.run(1, JointTarget(home('three_link') + step))
    wt = np.sqrt(kp) * run.times[:, None]
    assert_allclose(run.positions - home('three_link'), step * (1 - (1 + wt) * np.exp(-wt)), atol=0.015 * step)


@needs_peers
@pytest.mark.parametrize('rule', ['truncate', 'smooth'])
@pytest.mark.parametrize('coriolis', [False, True])
def test_textbook_osc(rule, coriolis):
    arm, q, random = load('panda'), home('panda'), np.random.default_rng(0)
    v, posture, twist, wrench = random.normal(0, 0.2, 7), q + random.normal(0, 0.1, 7), *random.normal(0, 0.1, (2, 6))
    peer = Peer(arm)
    target = peer.pose(q + random.normal(0, 0.03, 7))
    controller = make('osc', arm, **textbook('osc') | {'compensate_coriolis': coriolis, 'singularity': rule})
    controller.set_target(target)
    controller.set_target(JointTarget(posture))
    controller.set_twist(twist)
    controller.set_wrench(wrench)

    M, J = peer.mass(q), peer.jacobian(q)
    drift = (peer.jacobian(q + 1e-6 * v) - peer.jacobian(q - 1e-6 * v)) / 2e-6 @ v
    inertia = np.linalg.inv(J @ np.linalg.solve(M, J.T))
    task = 100 * pose_error(target, peer.pose(q)) + 20 * (twist - J @ v) - coriolis * drift
    null = (np.eye(7) - J.T @ inertia @ J @ np.linalg.inv(M)) @ M @ (100 * (posture - q) - 20 * v)
    expected = J.T @ (inertia @ task + wrench) + null + peer('nonLinearEffects', q, coriolis * v)
    assert_allclose(controller.step(q, v, 1e-3), expected, rtol=1e-7)


def test_truncate_drops_singular_values_below_its_threshold():
    arm, q, target = load('two_link'), np.array([0.3, 0.02]), np.array([1.85, 0, 0.62])
    controller = make('osc', arm, **textbook('osc'), axes=['x', 'z'], posture_kp=0)
    controller.set_target(target)
    J = arm.jacobian(q, axes=['x', 'z'])
    U, s, _ = np.linalg.svd(J @ np.linalg.solve(arm.mass_matrix(q), J.T))
    assert s[1] < 0.005 < s[0]
    force = np.outer(U[:, 0], U[:, 0]) / s[0] @ (100 * (target - arm.forward_kinematics(q)[:3, 3])[[0, 2]])
    assert_allclose(controller.step(q, (0, 0), 1e-3), J.T @ force + arm.gravity(q), rtol=1e-9)


@pytest.mark.slow
def test_smooth_torque_is_continuous_where_truncate_jumps():
    def largest_step(rule, samples):
        torques = []
        for elbow in np.linspace(-0.3, 0.3, samples):
            controller = make(
                'osc', load('two_link'), **textbook('osc') | {'singularity': rule, 'singular_threshold': None}
            )
            controller.set_target((1.9, 0, 0))
            torques.append(controller.step((-elbow / 2, elbow), (0, 0), 1e-3))
        return np.abs(np.diff(torques, axis=0)).max()

    # A jump is as large however finely it is sampled.
    assert largest_step('smooth', 801) < 0.4 * largest_step('smooth', 201)
    assert largest_step('truncate', 801) > 0.9 * largest_step('truncate', 201)


@pytest.mark.parametrize('rule', ['truncate', 'smooth'])
def test_two_link_passes_through_a_straight_elbow_with_bounded_torque(rule):
    arm = load('two_link')
    rig = Rig('osc', arm, (-0.2, 0.4), singularity=rule)
    rig.plant.velocities[:] = (2.5, -5)
    rig.plant.command(arm.gravity((-0.2, 0.4)))
    run = rig.run(
        4,
        each_tick=lambda t: rig.controller.set_target((2.05 if t < 1 else 1.7, 0, 0.1 * t * (t < 1) + 0.3 * (t >= 1))),
    )
    assert run.positions[:, 1].min() < 0 < run.positions[:, 1].max()
    assert (np.abs(run.torques) <= arm.effort_limits).all()
    assert rig.at((1.7, 0, 0.3))


def test_truncate_stays_on_a_straight_arms_axis():
    rig = Rig('osc', load('two_link'), (0, 0), singularity='truncate')
    assert np.abs(rig.run(2, (1.5, 0, 0)).positions).max() < 1e-9
    assert 'singularity' in rig.controller.problem()


@needs_peers
def test_smooth_does_not_depend_on_what_the_arm_weighs():
    start = (0, -1.2, 0.15, -1.7, 0.03, 0)
    target = load('ur5_robot').forward_kinematics(nearby('ur5_robot'))
    light, heavy = (Rig('osc', load(name), start).run(1, target) for name in ('ur5_robot', 'heavy_ur5'))
    assert_allclose(heavy.positions, light.positions, atol=1e-6)


def test_posture_moves_the_elbow_and_not_the_tip():
    rig = Rig('osc', load('arm7'), home('arm7'))
    pose = rig.pose
    run = rig.run(3, JointTarget(home('arm7') + np.array([0.8, 0, -0.8, 0, 0, 0, 0])))
    assert np.abs(run.positions[-1] - home('arm7')).max() > 0.3
    assert np.abs(run.tips - pose[:3, 3]).max() < 5e-4 and rig.at(pose)


def test_only_the_chosen_axes_are_followed():
    arm = load('two_link')
    target = arm.forward_kinematics((0.5, 0.9))
    target[2, 3] = 5
    rig = Rig('osc', arm, home('two_link'), axes='x ry')
    rig.run(4, target)
    assert_allclose(rig.plant.positions, (0.5, 0.9), atol=1e-4)


def test_a_twist_removes_the_lag_behind_a_moving_target_and_lapses():
    rig = Rig('osc', load('arm7'), home('arm7'))
    start = rig.pose[:3, 3]

    def move(time):
        rig.controller.set_target(start + (0, 0.1 * time, 0))
        rig.controller.set_twist((0, 0.1, 0, 0, 0, 0))

    assert rig.run(1.5, each_tick=move).errors[-1] < 2e-4  # kv / kp times the speed would be 20 mm
    assert rig.run(2).errors[-1] < 1e-5


def test_stiff_in_a_slanted_plane_and_a_force_along_its_normal():
    edges = np.array([(1, 0, 0.4), (0.5, 1, 0.0)])
    normal = np.cross(*edges) / np.linalg.norm(np.cross(*edges))
    rig = Rig('osc', load('arm7'), home('arm7'), task_directions=edges.ravel(), axes='x y')
    start = rig.pose[:3, 3]
    table, along = start - 0.02 * normal, 0.05 * edges[0] + 0.08 * edges[1]

    def press(_):
        velocity = rig.arm.jacobian(rig.plant.positions)[:3] @ rig.plant.velocities
        depth = (table - rig.pose[:3, 3]) @ normal
        rig.plant.push = np.concatenate(
            [max(0, 5000 * depth - 50 * velocity @ normal) * (depth > 0) * normal, np.zeros(3)]
        )
        rig.controller.set_wrench([*(-10 * normal), 0, 0, 0])

    rig.run(4, start + along + 0.3 * normal, each_tick=press)
    assert rig.plant.push[:3] @ normal == pytest.approx(10, rel=0.01)
    assert_allclose(rig.pose[:3, 3], table + along - 10 / 5000 * normal, atol=2e-4)


def test_a_wrench_lapses():
    arm, q = load('two_link'), home('two_link')
    controller = make('osc', arm)
    controller.set_wrench((3, 0, 0, 0, 0, 0))
    torques = [controller.step(q, (0, 0), 0.1) - arm.gravity(q) for _ in range(3)]
    assert_allclose(torques, [3 * arm.jacobian(q)[0]] * 2 + [(0, 0)], atol=1e-9)


@pytest.mark.parametrize('kp', [100, 100.0, '1e2', [100, 100], (100.0,), np.array([100, 100])])
def test_a_gain_may_be_written_in_any_way(kp):
    arm, q = load('two_link'), home('two_link')
    controller = make('joint_pd', arm, kp=kp, max_joint_speed=0)
    controller.set_target(JointTarget(q + 0.01))
    assert_allclose(controller.step(q, (0, 0), 1e-3), arm.mass_matrix(q) @ (1, 1) + arm.gravity(q))


@pytest.mark.parametrize(
    ('law', 'settings', 'cause'),
    [
        ('joint_pd', {'kp': [1, 2, 3]}, r'kp has 3 values.*\(2\)'),
        ('joint_pd', {'kp': -1}, 'kp must be at least 0'),
        ('joint_pd', {'kv': float('nan')}, 'kv must be a finite number'),
        ('joint_pd', {'kp': True}, 'kp must be a finite number'),
        ('joint_pd', {'compensate_gravity': 'no'}, 'true or false'),
        ('osc', {'singularity': 'smoth'}, "Did you mean 'smooth'"),
        ('osc', {'axes': ['x', 'x']}, 'each once'),
        ('osc', {'task_directions': (1, 0, 0, 2, 0, 0)}, 'task_directions: vector 1 .* depends'),
        ('ilqr', {'payload_centre': (0, 0)}, 'must have 3 values'),
    ],
)
def test_bad_settings_are_refused_and_the_old_ones_stay(law, settings, cause):
    rig = Rig(law, load('two_link'), home('two_link'))
    with pytest.raises(RobocontrolError, match=cause):
        rig.change(**settings)
    assert rig.controller.settings == rig.controller.settings_type()


def test_a_joint_targets_velocity_lapses_unless_it_is_sent_again():
    rig, target = Rig('joint_pd', load('two_link'), (0, 1)), JointTarget((0, 1), (1, 0))
    assert_allclose(
        rig.run(2, each_tick=lambda _: rig.controller.set_target(target)).positions[-1], (0.2, 1), atol=1e-4
    )
    assert_allclose(rig.run(2).positions[-1], (0, 1), atol=1e-4)


def test_a_short_arm_takes_a_pose_that_it_can_and_otherwise_only_its_point():
    arm = load('three_link')
    rig, exact = Rig('osc', arm, (2.6576, -1.7036, 1.9142)), arm.forward_kinematics((-2.044, 0.0746, -2.1219))
    rig.settle(exact)
    assert rig.at(exact)
    rig, unturned = Rig('osc', load('two_link'), (0.5, 1)), np.eye(4)
    unturned[:3, 3] = (1, 0, 1.2)
    assert rig.run(5, unturned).positions[:, 1].min() > 0 and rig.at(unturned[:3, 3])


@pytest.mark.parametrize(
    'misuse',
    [
        lambda rig: make('ilqr', 'arm7'),
        lambda rig: rig.controller.configure({}),
        lambda rig: rig.plant.configure(None),
        lambda rig: rig.plant.step(None),
        lambda rig: rig.controller.step((0, 0), (0, 0), None),
        lambda rig: simulate(make('osc', load('rpp')), rig.plant, 1),
    ],
)
def test_misuse_raises_our_own_error(misuse):
    with pytest.raises(RobocontrolError):
        misuse(Rig('osc', load('two_link'), (0, 1)))
