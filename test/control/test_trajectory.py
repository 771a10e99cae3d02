import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BPoly, PchipInterpolator

from robocontrol_ros import RobocontrolError
from robocontrol_ros.control.reference.trajectory import Playback, Trajectory
from support.arms import home, load
from support.runs import Rig, assert_safe

TIMES = np.array([0, 0.4, 1.0, 1.3, 2.5])
REST = np.zeros(2)


@pytest.mark.parametrize('orders', [2, 3])
def test_splines_are_scipys(orders):
    knots = np.random.default_rng(0).normal(size=(orders, 5, 2))
    playback = Playback(Trajectory(TIMES, *knots), 0, (REST, REST), [False, False])
    for joint in (0, 1):
        spline = BPoly.from_derivatives(TIMES, knots[:, :, joint].T)
        for time in np.linspace(0, 2.49, 40):
            assert_allclose(np.array(playback.sample(time))[:, joint], [spline(time, k) for k in range(3)], atol=1e-9)


def test_without_velocities_the_inner_segments_are_pchip():
    positions = np.random.default_rng(1).normal(size=(5, 2))
    playback = Playback(Trajectory(TIMES, positions), 0, (REST, REST), [False, False])
    for time in np.linspace(0.4, 1.3, 20):
        assert_allclose(playback.sample(time)[0], PchipInterpolator(TIMES, positions)(time), atol=1e-12)


def test_feed_forward_tracks_a_fast_trajectory():
    rig, t = Rig('joint_pd', load('arm7'), home('arm7')), np.linspace(0, 2, 21)[:, None]
    w, size = 2 * np.pi, np.full(7, 0.15)
    rig.controller.follow(
        Trajectory(
            t[:, 0], home('arm7') + size * (1 - np.cos(w * t)), size * w * np.sin(w * t), size * w * w * np.cos(w * t)
        )
    )
    run = rig.run(2)
    assert_allclose(run.positions, home('arm7') + size * (1 - np.cos(w * run.times[:, None])), atol=1e-3)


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
        (([0, 0], [[1], [2]]), 'increase'),
        (([-1], [[1]]), 'start at 0'),
        (([1], [[np.nan]]), 'finite'),
        (([1], [[1e30]]), 'beyond'),
        (([1], [[1]], [[1, 2]]), 'velocities must have shape'),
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
