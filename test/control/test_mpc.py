"""The receding horizon: what it gains by looking ahead."""

import numpy as np
import pytest

from robocontrol_ros import Ilqr, IlqrSettings, JointTarget, RobocontrolError, TipPath, Trajectory
from support.arms import home, load, nearby
from support.geared import identified_rig
from support.runs import Rig, assert_safe, at_rate, circle, largest_torque_step

ARM, HOME = load('arm7'), home('arm7')
START = ARM.forward_kinematics(HOME)


def follow(rig, place, seconds, times):
    """The run, and its distance from the path."""
    rig.run(0.001)
    rig.controller.follow(TipPath(times, [place(time) for time in times]))
    run = rig.run(seconds)
    return run, np.linalg.norm(run.tips - [place(time)[:3, 3] for time in run.times], axis=1)


@pytest.mark.parametrize(('geared', 'most'), [(False, 5e-4), (True, 2e-3)])
def test_a_circle_is_followed(geared, most):
    rig = identified_rig('mpc') if geared else Rig('mpc', ARM, HOME, {'delay': 0.002})
    run, errors = follow(rig, circle(START), 3, 0.02 * np.arange(1, 201))
    assert_safe(run)
    assert np.sqrt(np.mean(errors[1000:] ** 2)) < most and rig.controller.plans > 700


def test_a_step_is_straight_and_settles_before_osc():
    target = ARM.forward_kinematics(nearby('arm7'))[:3, 3]
    mpc, osc = (
        Rig(law, ARM, HOME, **more).run(2, target) for law, more in {'mpc': {}, 'osc': {'max_speed': 0}}.items()
    )
    assert np.linalg.norm(target - START[:3, 3]) > 0.99 * np.linalg.norm(np.diff(mpc.tips, axis=0), axis=1).sum()
    assert (mpc.errors > 1e-3).sum() < (osc.errors > 1e-3).sum()


def test_it_starts_ahead_of_a_dash_that_the_joints_are_too_slow_for():
    def dash(time):
        pose = START.copy()
        pose[1, 3] += np.clip(time - 1, 0, 0.3)
        return pose

    settings = {'mpc': {}, 'osc': {'max_speed': 0}}
    mpc, osc = (
        follow(Rig(law, ARM, HOME, max_joint_speed=0.6, **more), dash, 3, 0.02 * np.arange(1, 151))[1]
        for law, more in settings.items()
    )
    assert mpc[950] > 0.005 > osc[950] and mpc.max() < 0.6 * osc.max() and mpc[-1] < 1e-3


def test_it_slows_ahead_of_a_limit_that_nothing_else_brakes_for():
    def speed_at_the_stop(law):
        rig, turn = Rig(law, ARM, HOME, brake_at_limits=False), np.eye(7)[6]
        rig.controller.follow(Trajectory([1, 3], HOME + np.outer((1, 5), turn), [2 * turn] * 2))
        run = rig.run(2.5)
        return run.velocities[np.argmax(run.positions[:, 6] > ARM.upper_limits[6] - 0.003), 6]

    assert 0 < speed_at_the_stop('mpc') < 0.5 * speed_at_the_stop('joint_pd')


def test_paths_that_overlap_and_disagree_are_joined_smoothly():
    def accelerations(law):
        rig, random, place, times = Rig(law, ARM, HOME), np.random.default_rng(0), circle(START), 0.05 * np.arange(17)

        def send(now):
            error = random.normal(0, 0.004, 3)
            rig.controller.follow(TipPath(times, [place((now + time) / 2)[:3, 3] + error for time in times]))

        run = rig.run(3, each_tick=at_rate(5, send))
        assert largest_torque_step(run) < 0.01
        assert np.linalg.norm(run.tips - [place(time / 2)[:3, 3] for time in run.times], axis=1)[1000:].max() < 0.015
        return np.sqrt(np.mean(np.diff(run.tips[1000:], 2, axis=0) ** 2)) / 1e-6

    assert accelerations('mpc') < 0.6 * accelerations('osc')


def test_a_dash_is_planned_no_harder_than_the_reference_can_follow():
    def dash(time):
        pose = START.copy()
        pose[1, 3] += 2 * np.clip(time - 0.8, 0, 0.15)
        return pose

    run, errors = follow(Rig('mpc', ARM, HOME), dash, 2, 0.02 * np.arange(1, 126))
    assert run.tips[:, 1].max() < 0.315 and errors.max() < 0.1 and largest_torque_step(run) < 0.01


@pytest.mark.parametrize('goal', [0.65, 1.0])
def test_a_nearer_target_in_mid_move_is_not_overshot(goal):
    rig, first = Rig('mpc', ARM, HOME), np.eye(7)[0]
    rig.run(0.3, JointTarget(HOME + 2.5 * first))
    turn = rig.run(1, JointTarget(HOME + goal * first)).positions[:, 0]
    assert turn.max() < goal + 3e-3 and turn[-1] == pytest.approx(goal, abs=1e-3)


def test_a_cost_that_it_would_leave_out_is_refused():
    with pytest.raises(RobocontrolError, match='for plan mode'):
        Ilqr(ARM, IlqrSettings(mode='mpc'), final_cost=lambda x: 0)
