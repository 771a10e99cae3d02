"""Motions that are given whole: joint trajectories and the tip's paths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from robocontrol_ros import RobocontrolError, TipPath, Trajectory
from support.arms import home, load
from support.runs import LAWS, Rig, assert_safe, at_rate, largest_torque_step, miss

every_law = pytest.mark.parametrize('law', LAWS)


@every_law
def test_feed_forward_tracks_a_fast_trajectory(law):
    rig, t = Rig(law, load('arm7'), home('arm7')), np.linspace(0, 2, 21)[:, None]
    w, size = 2 * np.pi, np.full(7, 0.15)
    rig.controller.follow(
        Trajectory(
            t[:, 0], home('arm7') + size * (1 - np.cos(w * t)), size * w * np.sin(w * t), size * w * w * np.cos(w * t)
        )
    )
    run = rig.run(2)
    errors = np.abs(run.positions - home('arm7') - size * (1 - np.cos(w * (run.times[:, None] + 1e-3))))
    # Its acceleration starts and ends with a step, which the arm is spared.
    softer = 2 if law == 'impedance' else 1  # in its heavy directions
    assert errors[500:1950].max() < softer * 1e-3 and errors.max() < softer * 3e-3 and largest_torque_step(run) < 0.01


def test_one_point_is_reached_from_where_the_arm_is_at_its_time():
    rig = Rig('joint_pd', load('two_link'), (3, 1))
    rig.run(0.1)
    rig.controller.follow(Trajectory([1.0], [(-3, 0.5)]), delay=0.0)
    assert_allclose(rig.run(0.5).positions[-1], (np.pi, 0.75), atol=2e-3)
    assert_allclose(rig.run(1).positions[-1], (2 * np.pi - 3, 0.5), atol=1e-3)


def test_a_trajectory_that_is_too_fast_or_too_far_stays_safe_and_none_stops_it():
    rig = Rig('joint_pd', load('arm7'), home('arm7'))
    rig.controller.follow(Trajectory([0.05, 9], [np.full(7, 5), np.zeros(7)]))
    assert_safe(rig.run(2.5))
    rig.controller.follow(None)
    rig.run(1.5)
    assert rig.speed < 1e-3


@pytest.mark.parametrize(
    ('arguments', 'cause'),
    [
        (([0, 1, 1], [[0], [1], [2]]), 'point 2 .* the time of the one before, but another position'),
        (([0, 2, 1], [[0], [1], [2]]), 'point 2 .* earlier time'),
        (([-1], [[1]]), 'point 0 .* before the start'),
        (([1, np.nan], [[1], [1]]), 'point 1 .* time that is not finite'),
        (([1, 2], [[1], [np.nan]]), 'point 1 .* NaN'),
        (([1], [[1e30]]), 'point 0 .* beyond'),
        (([1, 2], [[1], [1]], [[0], [np.inf]]), 'point 1 .* velocities beyond'),
        (([1], [[1]], [[1, 2]]), 'velocities must have shape'),
        (([], np.zeros((0, 2))), 'a point or more'),
        ((np.arange(100_001), np.zeros((100_001, 1))), 'limit of 100000'),
    ],
)
def test_bad_trajectories_are_named(arguments, cause):
    with pytest.raises(RobocontrolError, match=cause):
        Trajectory(*arguments)


def test_a_slow_trajectory_that_preempts_a_fast_one_does_not_swing_out():
    rig = Rig('joint_pd', load('two_link'), (0, 1))
    rig.controller.follow(Trajectory([2], [(2, 1)]))
    rig.run(1)
    rig.controller.follow(Trajectory([10], [(1.2, 1)]))
    assert rig.run(10).positions[:, 0].max() < 1.22


def test_the_arm_holds_until_a_trajectory_is_due():
    rig = Rig('joint_pd', load('two_link'), (0, 1))
    rig.controller.follow(Trajectory([0, 1], [(0, 1), (0.1, 1)], [(0.2, 0), (0, 0)]), delay=3)
    assert np.abs(rig.run(2.99).positions - (0, 1)).max() < 1e-9
    assert_allclose(rig.run(2).positions[-1], (0.1, 1), atol=1e-4)


def test_a_trajectory_that_an_interruption_drops_is_reported():
    rig = Rig('joint_pd', load('two_link'), (0, 1))
    rig.controller.follow(Trajectory([2], [(1, 1)]))
    rig.run(1)
    rig.controller.interrupt()
    rig.run(0.1)
    assert 'dropped' in rig.controller.problem()


@pytest.mark.parametrize(
    'quirk',
    [
        {'times': [0, 0, 1, 2], 'positions': [(0, 1), (0, 1), (0.5, 1), (1, 1)]},
        {'times': [0, 1, 2, 2], 'positions': [(0, 1), (0.5, 1), (1 - 1e-5, 1), (1, 1)]},
        {'times': [-1e-9, 1, 1 - 1e-9, 2], 'positions': [(0, 1), (0.5, 1), (0.5, 1), (1, 1)]},
        {'velocities': [(np.nan, np.nan), (0.5, np.nan), (np.nan, 0)]},
        {'accelerations': [(0, 0), (np.nan, np.nan), (0, 0)]},
        {'velocities': [(0, 0), (0.5, 0), (0.05, 0)]},
        {'positions': [(0.003, 1), (0.5, 1), (1, 1)]},
    ],
    ids=[
        'first twice',
        'last twice',
        'rounding',
        'open velocities',
        'accelerations alone',
        'ends moving',
        'starts off',
    ],
)
def test_a_planners_harmless_quirks_are_run(quirk):
    rig = Rig('joint_pd', load('two_link'), (0, 1))
    rig.controller.follow(Trajectory(**{'times': [0, 1, 2], 'positions': [(0, 1), (0.5, 1), (1, 1)]} | quirk))
    run = rig.run(3)
    assert_allclose(run.positions[[1000, -1]], [(0.5, 1), (1, 1)], atol=1e-3)
    assert largest_torque_step(run) < 0.01


@every_law
def test_an_empty_trajectory_slows_the_arm_to_a_stop_where_it_stays(law):
    rig, first = Rig(law, load('arm7'), home('arm7') - 1.5 * np.eye(7)[0]), np.eye(7)[0]
    rig.controller.follow(Trajectory([0.4, 2.4], home('arm7') + np.outer((-1.2, 1.8), first), [1.5 * first] * 2))
    moving = rig.run(1)
    assert rig.speed == pytest.approx(1.5, rel=0.01)
    rig.controller.follow(None)
    run = rig.run(2)
    turn = run.positions[:, 0]
    assert turn[-1] - turn[0] < 0.2 and turn.max() - turn[-1] < 1e-3 and rig.speed < 1e-6
    assert largest_torque_step(run.join([moving, run])) < 0.01


def test_an_empty_trajectory_ends_the_push_on_an_arm_that_is_held():
    arm, q = load('two_link'), home('two_link')
    controller = Rig('joint_pd', arm, q).controller
    controller.follow(Trajectory([1], [q + 1]))
    assert np.abs([controller.step(q, (0, 0), 0.01) for _ in range(100)][-1] - arm.gravity(q)).max() > 10
    controller.follow(None)
    assert_allclose([controller.step(q, (0, 0), 0.01) for _ in range(300)][-1], arm.gravity(q), atol=1e-4)


@every_law
@pytest.mark.parametrize('ahead', [0.05, 0.18])
@pytest.mark.parametrize('with_velocities', [True, False])
def test_the_old_trajectory_runs_until_the_new_one_starts(law, ahead, with_velocities):
    rig, times = Rig(law, load('two_link'), (0, 1)), np.linspace(0, 0.2, 5)

    def send(now):
        if round(1000 * now) % 50 == 0:
            positions = np.column_stack([0.5 * (now + times), np.ones(5)])
            rig.controller.follow(Trajectory(times, positions, [(0.5, 0)] * 5 if with_velocities else None), ahead)

    run = rig.run(2, each_tick=send).rows(slice(1000, None))
    assert_allclose(run.positions[:, 0], 0.5 * (run.times - ahead), atol=2e-3)
    assert_allclose(run.velocities[:, 0], 0.5, rtol=0.02)


@every_law
@pytest.mark.parametrize('allowed', [0, 0.05, 0.1, 0.3])
def test_single_points_along_a_ramp_give_an_even_speed_and_end_at_the_last(law, allowed):
    rig = Rig(law, load('two_link'), (0, 1))

    def send(now):
        if round(1000 * now) % 100 == 0:
            rig.controller.follow(Trajectory([allowed], [(0.5 * (now + 0.1), 1)]))

    assert_allclose(rig.run(3, each_tick=send).velocities[2000:, 0], 0.5, rtol=0.02)
    assert_allclose(rig.run(2).positions[-1], (1.5, 1), atol=1e-5)


@every_law
@pytest.mark.parametrize('kind', ['poses', 'points'])
def test_a_path_is_followed_at_its_times(law, kind):
    rig, times = Rig(law, load('arm7'), home('arm7')), np.linspace(0, 4, 81)
    start = rig.pose

    def pose(time):
        angle, turned = np.pi * time * min(1, time), start.copy()
        turned[:3, 3] += 0.1 * np.array([np.cos(angle) - 1, np.sin(angle), 0]) * min(1, time / 2)
        return turned

    poses = np.array([pose(time) for time in times])
    rig.controller.follow(TipPath(times, poses if kind == 'poses' else poses[:, :3, 3]), delay=0.5)
    run = rig.run(6)
    errors = [np.linalg.norm(tip - pose(np.clip(t - 0.5, 0, 4))[:3, 3]) for t, tip in zip(run.times, run.tips)]
    assert max(errors[:4400]) < 2e-3 and errors[-1] < 1e-5 and largest_torque_step(run) < 0.01
    assert (miss(rig.arm.forward_kinematics(run.positions[3500]), start)[1] < 0.1) == (kind == 'poses')


@pytest.mark.parametrize(
    ('poses', 'cause'),
    [([np.eye(4), 2 * np.eye(4)], 'point 1 .* no rotation'), ([(0, 0), (1, 1)], 'a point or a 4x4 pose')],
)
def test_bad_paths_are_named(poses, cause):
    with pytest.raises(RobocontrolError, match=cause):
        TipPath([0, 1], poses)


def test_single_points_that_lie_far_ahead_do_not_send_the_arm_backward():
    rig = Rig('joint_pd', load('two_link'), (0, 1))
    run = rig.run(3, each_tick=at_rate(10, lambda now: rig.controller.follow(Trajectory([2], [(0.5 * now, 1)]))))
    assert run.positions[:, 0].min() > -1e-3 and run.positions[-1, 0] > 0.1
