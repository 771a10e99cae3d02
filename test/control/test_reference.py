"""Steps, streams and jogs, under every controller."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from robocontrol_ros import Controller, JointTarget, Plant, PlantSettings, TipPath, Trajectory, simulate
from robocontrol_ros.collision.tour import demo_targets
from robocontrol_ros.control.controller import stages_of
from support import needs, needs_peers
from support.arms import BUNDLED, home, load, nearby, real_path
from support.runs import LAWS, Rig, assert_safe, at_rate, circle, largest_torque_step, miss

REAL = [pytest.param(name, marks=needs_peers) for name in ('ur5_robot', 'panda')]
every_law, every_arm = pytest.mark.parametrize('law', LAWS), pytest.mark.parametrize('name', [*BUNDLED, *REAL])


def rig_at_home(law, name='arm7', **options):
    return Rig(law, load(name), home(name), **options)


def step_reverse_and_cancel(rig, name, kind):
    there, back = (
        np.clip(q, rig.arm.lower_limits + 0.05, rig.arm.upper_limits - 0.05)
        for q in (nearby(name), 2 * home(name) - nearby(name))
    )
    targets = [rig.arm.forward_kinematics(q)[np.s_[:3, 3] if kind == 'point' else ...] for q in (there, back)]
    parts = [rig.run(0.05), rig.run(0.3, targets[0]), rig.run(0.35, targets[1])]
    assert np.abs(rig.plant.velocities / rig.arm.joint_units).max() > 0.1
    rig.controller.follow(None)
    parts.append(rig.run(1))
    assert rig.speed < 1e-3
    parts.append(rig.settle(targets[0]))
    assert rig.at(targets[0])
    return parts[0].join(parts)


@every_law
@every_arm
@pytest.mark.parametrize('kind', ['point', 'pose'])
def test_a_step_a_reversal_and_a_cancel_make_no_jump_in_torque(law, name, kind):
    run = step_reverse_and_cancel(rig_at_home(law, name), name, kind)
    assert_safe(run)
    assert largest_torque_step(run) < 0.01


@every_law
@needs_peers
def test_a_panda_keeps_its_speed_limits_behind_a_driver_that_limits_the_torque_rate(law):
    rig = rig_at_home(law, 'panda', plant={'delay': 0.002})
    sent, accept = rig.arm.gravity(home('panda')), rig.plant.accept

    def limit_rate(torque):
        sent[:] += np.clip(torque - sent, -1, 1)  # 1,000 N·m/s
        accept(sent)

    rig.plant.accept = limit_rate
    assert_safe(step_reverse_and_cancel(rig, 'panda', 'pose'))
    for target in demo_targets(rig.arm):
        assert_safe(rig.run(0.7, target))


@every_law
@every_arm
@pytest.mark.parametrize(('rate', 'noise', 'allowed'), [(30, 0, 5e-3), (10, 0, 8e-3), (30, 1e-3, 8e-3)])
def test_a_circle_of_poses_is_followed_and_ends_at_the_last(law, name, rate, noise, allowed):
    rig, random = rig_at_home(law, name), np.random.default_rng(0)
    pose = circle(rig.pose)

    def send(time):
        target = pose(time)
        target[:3, 3] += random.normal(0, noise, 3)
        rig.controller.set_target(target)

    run = rig.run(3, each_tick=at_rate(rate, send))
    errors = [miss(pose(time), tip)[0] for time, tip in zip(run.times[1000::10], run.tips[1000::10])]
    assert np.sqrt(np.mean(np.square(errors))) < allowed
    after = rig.run(1.5)
    # A planar arm cannot follow the noise out of its plane.
    assert after.errors[-1] < 1e-5 + 3 * noise * ('link' in name) and rig.speed < 1e-3
    assert largest_torque_step(run.join([run, after])) < 0.01


@every_law
@pytest.mark.parametrize('rate', [10, 100, 1000])
def test_a_stream_is_caught_up_with_from_afar(law, rate):
    rig = rig_at_home(law)
    pose = circle(rig.arm.forward_kinematics(home('arm7') + np.eye(7)[0]))
    run = rig.run(4, each_tick=at_rate(rate, lambda time: rig.controller.set_target(pose(time))))
    assert_safe(run)
    assert miss(rig.pose, pose(4))[0] < 8e-3 and miss(rig.pose, pose(4))[1] < 0.1


@pytest.mark.parametrize('law', ['joint_pd', 'ilqr', 'mpc'])
@pytest.mark.parametrize('stated', [False, True])
def test_a_stream_of_joint_targets_is_followed(law, stated):
    rig = rig_at_home(law)

    def goal(time):
        return home('arm7') + 0.3 * np.sin(2 * time), np.full(7, 0.6 * np.cos(2 * time)) if stated else None

    run = rig.run(3, each_tick=at_rate(50, lambda time: rig.controller.set_target(JointTarget(*goal(time)))))
    assert_allclose(run.positions[1000:], [goal(time)[0] for time in run.times[1000:]], atol=4e-3)
    assert_allclose(rig.run(2).positions[-1], goal(2.98)[0], atol=1e-5)


def test_two_quick_steps_are_not_extended_and_a_jump_in_a_stream_is_not_overshot():
    rig = Rig('joint_pd', load('two_link'), (0, 1))
    rig.run(0.1, JointTarget((0.1, 1)))
    assert rig.run(2, JointTarget((0.2, 1))).positions[:, 0].max() < 0.2001

    def send(time):
        rig.controller.set_target(JointTarget((0.2 + 0.3 * (time > 3), 1 + 0.1 * time)))

    assert rig.run(2.5, each_tick=at_rate(100, send)).positions[:, 0].max() == pytest.approx(0.5, abs=1e-3)


def test_a_stream_that_is_too_fast_keeps_the_speed_cap():
    rig = rig_at_home('osc', max_speed=0.1)
    pose = circle(rig.pose)
    run = rig.run(3, each_tick=at_rate(30, lambda time: rig.controller.set_target(pose(time))))
    assert np.linalg.norm(np.diff(run.tips, axis=0), axis=1).max() / 1e-3 == pytest.approx(0.1, rel=0.1)


@every_law
@pytest.mark.parametrize(('rate', 'late'), [(1000, 0), (100, 20), (30, 10), (10, 0)])
def test_targets_that_keep_an_offset_from_the_tip_do_not_run_away(law, rate, late):
    rig = rig_at_home(law)
    seen = [rig.pose] * (late + 1)

    def nudge(time):
        target = seen[-1 - late].copy()
        target[1, 3] += 0.01 * (time < 1)
        rig.controller.set_target(target)

    send = at_rate(rate, nudge)
    run = rig.run(2.5, each_tick=lambda time: seen.append(rig.pose) or send(time))
    assert 0 < run.tips[-1, 1] < 0.11 and rig.speed < 1e-3  # No faster than 10 / s times the offset.


def test_prediction_can_be_turned_off():
    rig = Rig('joint_pd', load('two_link'), (0, 1), predict_streams=False)
    run = rig.run(2, each_tick=lambda time: rig.controller.set_target(JointTarget((0.1 * time, 1))))
    assert 0.1 * 2 - run.positions[-1, 0] == pytest.approx(0.1 / 10, rel=0.15)
    assert rig.run(1).positions[:, 0].max() < 0.2


@every_law
@pytest.mark.parametrize('rate', [10, 200])
def test_a_jog_moves_the_tip_for_as_long_as_it_is_sent(law, rate):
    rig, twist = rig_at_home(law), np.array([0.05, 0.1, 0, 0, 0, 0.2])
    start = rig.pose
    run = rig.run(2, each_tick=at_rate(rate, lambda _: rig.controller.jog(twist)))
    assert_allclose(rig.arm.jacobian(rig.plant.positions) @ rig.plant.velocities, twist, atol=2e-3)
    after = rig.run(1)
    seconds = (rig.pose[1, 3] - start[1, 3]) / twist[1]
    assert 1.95 < seconds < 2.12 and rig.speed < 1e-4
    assert_allclose(rig.pose[:3, 3], start[:3, 3] + seconds * twist[:3], atol=5e-4)
    assert np.radians(miss(rig.pose, start)[1]) == pytest.approx(seconds * twist[5], rel=0.01)
    assert largest_torque_step(run.join([run, after])) < 0.01


@pytest.mark.parametrize('law', ['joint_pd', 'osc'])
def test_a_jog_into_the_edge_of_the_workspace_rests_there_and_leaves_at_once(law):
    rig = rig_at_home(law)
    out = rig.run(6, each_tick=at_rate(50, lambda _: rig.controller.jog((0.2, 0, 0, 0, 0, 0))))
    assert_safe(out)
    assert rig.speed < 0.02 and 'blocks the way' in rig.controller.problem()
    back = rig.run(1, each_tick=at_rate(50, lambda _: rig.controller.jog((-0.1, 0, 0, 0, 0, 0))))
    assert out.tips[-1, 0] - back.tips[-1, 0] > 0.05
    assert largest_torque_step(out.join([out, back])) < 0.01


def test_a_jog_turns_the_wrist_of_an_arm_with_few_joints():
    rig = rig_at_home('joint_pd', 'three_link')
    start = rig.pose
    rig.run(2, each_tick=at_rate(50, lambda _: rig.controller.jog((0, 0, 0, 0, 0.2, 0))))
    distance, degrees = miss(rig.pose, start)
    assert distance < 1e-3 and np.radians(degrees) == pytest.approx(0.4, rel=0.1)


def test_a_jog_of_zero_leaves_a_target_alone():
    rig = rig_at_home('osc')
    target = rig.arm.forward_kinematics(nearby('arm7'))
    rig.run(3, target, each_tick=lambda _: rig.controller.jog(np.zeros(6)))
    assert rig.at(target)


@every_law
@pytest.mark.parametrize('kind', ['step', 'jog'])
def test_the_reference_waits_for_an_arm_that_is_held_and_keeps_the_cap_on_release(law, kind):
    rig = rig_at_home(law, max_joint_speed=0.25)
    q, target = home('arm7'), rig.arm.forward_kinematics(home('arm7') + np.eye(7)[0])

    def send(_):
        return rig.controller.set_target(target) if kind == 'step' else rig.controller.jog((0, 0.3, 0, 0, 0, 0))

    for _ in range(400):
        send(0)
        rig.controller.step(q, 0 * q, 0.01)
    assert np.abs(rig.controller.state.reference.positions - q).max() < 1.26 * 0.25 / (
        1.25 if law == 'impedance' else 5
    )
    assert np.abs(rig.run(2, each_tick=send).velocities).max() < 1.3 * 0.25


def test_an_elbow_that_is_pushed_through_straight_stays_on_that_side():
    rig = Rig('osc', load('two_link'), (-0.15, 0.3))
    point = rig.pose[:3, 3]
    rig.run(0.1, point)
    rig.plant.positions[:] = (0.15, -0.3)
    assert_safe(rig.run(4, point - (0.5, 0, 0)))
    assert rig.at(point - (0.5, 0, 0)) and rig.plant.positions[1] < 0


@every_arm
@pytest.mark.parametrize('seed', range(3))
def test_osc_moves_the_joints_to_a_point_about_as_little_as_joint_pd(name, seed):
    arm = load(name)
    q = home(name) + 0.4 * np.random.default_rng(seed).choice([-1, 1], len(arm))
    point = arm.forward_kinematics(np.clip(q, arm.lower_limits + 0.05, arm.upper_limits - 0.05))[:3, 3]
    osc, pd = (
        np.abs(np.diff(rig_at_home(law, name).run(4, point).positions, axis=0)).sum() for law in ('osc', 'joint_pd')
    )
    assert osc < 1.3 * pd


def test_spare_joints_do_not_drift_round_a_closed_path():
    rig = rig_at_home('osc')
    pose = circle(rig.pose, axes=(0, 1))
    run = rig.run(20, dt=0.004, each_tick=at_rate(50, lambda time: rig.controller.set_target(pose(time)[:3, 3])))
    assert_allclose(run.positions[4500], run.positions[1000], atol=1e-4)


@needs_peers
@needs('coal')
@pytest.mark.parametrize('name', ['ur3_robot', 'ur5_robot', 'ur10_robot'])
def test_the_demo_does_not_fold_a_urs_wrist_into_its_arm(name):
    import pinocchio as pin

    path = real_path(name)
    model = pin.buildModelFromUrdf(path)
    shapes = pin.buildGeomFromUrdf(model, path, pin.COLLISION, package_dirs=[str(path.parents[4])])
    for i, first in enumerate(shapes.geometryObjects):
        for j, second in enumerate(shapes.geometryObjects):
            if second.parentJoint >= 4 and 2 <= first.parentJoint < second.parentJoint - 1:
                shapes.addCollisionPair(pin.CollisionPair(i, j))
    data, placed = model.createData(), shapes.createData()
    assert pin.computeCollisions(model, data, shapes, placed, np.array([0, -1, 2.9, 1.5, 1.5, 0]), True)
    rig = Rig('osc', load(name), None)
    for target in demo_targets(rig.arm):
        for q in rig.settle(target).positions[::20]:
            assert not pin.computeCollisions(model, data, shapes, placed, q, True)


def test_a_law_of_ones_own_gets_every_kind_of_target_through_the_reference():
    class Tracking(Controller):
        def torque(self, state):
            reference = state.reference
            feedback = 100 * state.error_to(reference.positions) + 20 * (reference.velocities - state.velocities)
            return self.arm.inverse_dynamics(state.positions, state.velocities, reference.accelerations + feedback)

    arm = load('two_link')
    controller, plant = Tracking(arm), Plant(arm, PlantSettings(initial_positions=(0, 1)))
    controller.follow(Trajectory([1], [(0.5, 1.2)]))
    assert_allclose(simulate(controller, plant, 2).positions[[500, -1]], [(0.25, 1.1), (0.5, 1.2)], atol=1e-3)
    run = simulate(controller, plant, 1, each_tick=lambda _: controller.jog((-0.1, 0, 0, 0, 0, 0)))
    assert_allclose(run.tips[-1] - run.tips[499], (-0.05, 0, 0), atol=1e-3)


@pytest.mark.parametrize('kind', ['joints', 'points of trajectories'])
def test_a_jog_of_zero_leaves_a_stream_its_end(kind):
    rig = Rig('joint_pd', load('two_link'), (0, 1))

    def send(time):
        goal = (0.5 * time, 1)
        rig.controller.set_target(JointTarget(goal)) if kind == 'joints' else rig.controller.follow(
            Trajectory([0], [goal])
        )

    rig.run(1.001, each_tick=at_rate(20, send))
    rig.controller.jog(np.zeros(6))
    assert_allclose(rig.run(3).positions[-1], (0.5, 1), atol=1e-5)


def test_the_end_of_a_jog_leaves_a_trajectory_that_is_due():
    rig = rig_at_home('joint_pd')
    rig.run(0.5, each_tick=at_rate(20, lambda _: rig.controller.jog((0, 0.1, 0, 0, 0, 0))))
    rig.controller.follow(Trajectory([1], [nearby('arm7')]), delay=0.3)
    assert_allclose(rig.run(2.5).positions[-1], nearby('arm7'), atol=1e-5)


@pytest.mark.parametrize('law', ['joint_pd', 'osc'])
def test_a_jog_moves_an_arm_that_has_no_stiffness(law):
    rig = rig_at_home(law, kp=0)
    run = rig.run(2, each_tick=at_rate(50, lambda _: rig.controller.jog((0, 0.05, 0, 0, 0, 0))))
    assert_allclose(run.tips[-1] - run.tips[999], (0, 0.05, 0), atol=2e-3)


@pytest.mark.parametrize(('rate', 'size'), [(10, 0.1), (30, 0.05), (30, 0.03), (200, 0.02)])
def test_a_step_in_a_noisy_stream_is_not_taken_for_a_velocity(rate, size):
    rig, random = rig_at_home('joint_pd'), np.random.default_rng(0)
    start = rig.pose[:3, 3]

    def send(time):
        rig.controller.set_target(start + (0.02 * time, size * (time > 2), 0) + random.normal(0, 1e-3, 3))

    assert rig.run(4, each_tick=at_rate(rate, send)).tips[:, 1].max() < size + 0.012


@pytest.mark.parametrize('speed', [0.02, 0.05, 0.2])
@pytest.mark.parametrize('rate', [10, 30, 200])
def test_a_slow_stream_is_followed_without_lag_too(speed, rate):
    rig = rig_at_home('osc')
    start = rig.pose[:3, 3]
    run = rig.run(1.5, each_tick=at_rate(rate, lambda time: rig.controller.set_target(start + (0, speed * time, 0))))
    assert run.tips[-1, 1] == pytest.approx(1.5 * speed, abs=5e-4)


@needs_peers
@pytest.mark.parametrize('kind', ['path', 'stream'])
def test_where_only_the_orientation_is_out_of_reach_the_position_is_met(kind):
    rig, random = rig_at_home('joint_pd', 'panda'), np.random.default_rng(0)
    goal = rig.pose
    goal[0, 3] += 0.6

    def send(_):
        noisy = goal.copy()
        noisy[:3, 3] += random.normal(0, 1e-3, 3)
        rig.controller.set_target(noisy)

    if kind == 'path':
        rig.controller.follow(TipPath([3], [goal]))
    rig.run(7, each_tick=at_rate(30, send) if kind == 'stream' else None)
    assert rig.at(goal[:3, 3], 5e-3) and 'unreachable' in rig.controller.problem()


@every_law
def test_a_loaded_arm_stays_where_it_is_stopped(law):
    rig = rig_at_home(law, plant={'payload_mass': 0.2})
    drooped = rig.run(3, rig.pose).tips[-1]
    assert drooped[2] < rig.controller.target.pose[2, 3] - 5e-3
    assert_allclose(
        rig.run(2, each_tick=at_rate(10, lambda _: rig.controller.follow(None))).tips[-1], drooped, atol=1e-3
    )


def test_osc_changes_between_the_tip_and_the_joints_without_a_jolt():
    rig = rig_at_home('osc', plant={'payload_mass': 0.3}, kp=(400, 400, 400, 25, 25, 25))
    parts = [rig.run(2, rig.pose)]
    rig.controller.follow(Trajectory([1], [home('arm7') + 0.2]))
    parts += [rig.run(2), rig.run(1, rig.pose[:3, 3]), rig.run(1, rig.pose)]
    assert largest_torque_step(parts[0].join(parts)) < 0.01


def test_a_posture_does_not_end_a_trajectory():
    rig = rig_at_home('osc')
    rig.controller.follow(Trajectory([1], [nearby('arm7')]))
    rig.run(0.3)
    run = rig.run(2, each_tick=at_rate(10, lambda _: rig.controller.set_target(JointTarget(home('arm7')))))
    assert_allclose(run.positions[-1], nearby('arm7'), atol=1e-5)


@pytest.mark.parametrize('seed', range(3))
def test_a_reference_that_is_too_fast_slows_down(seed):
    heavy = {'armature': 1.0}
    rig = Rig('osc', load('arm7'), home('arm7'), heavy, **heavy)
    start, velocities = rig.pose, 5.0 * np.random.default_rng(seed).choice((-1, 1), 7)
    rig.run(0.01, start)
    twin = stages_of(rig.controller).reference.twin
    twin.place(rig.controller.state, home('arm7'), velocities)
    speeds = []
    rig.run(2, each_tick=lambda _: speeds.append(np.abs(twin.motion.velocities).max()))
    assert max(speeds) < 6 and speeds[-1] < 3
