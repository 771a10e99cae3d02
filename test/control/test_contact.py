"""The force limit and the slow approach, against the simulator's plane."""

import numpy as np
import pytest

from robocontrol_ros import JointTarget, Trajectory
from support.arms import home, load
from support.geared import identified_rig
from support.runs import Rig, assert_safe, at_rate

ARM = load('arm7')
START = ARM.forward_kinematics(home('arm7'))
GAP = 0.03
TABLE = {'plane': (*(START[:3, 3] - (0, 0, GAP)), 0, 0, 1), 'plane_friction': 0.8, 'delay': 0.002}
pytestmark = pytest.mark.parametrize('law', ['osc', 'impedance'])
both_plants = pytest.mark.parametrize('geared', [False, True], ids=['ideal', 'geared'])


def rig_of(law, geared=False, **settings):
    return identified_rig(law, TABLE, **settings) if geared else Rig(law, ARM, home('arm7'), TABLE, **settings)


def inside(depth):
    pose = START.copy()
    pose[2, 3] -= GAP + depth
    return pose


def touch(rig, seconds, target=None, send=lambda _: None):
    """The run, and the size of the table's force at each tick."""
    forces, send = [], at_rate(50, send)

    def each_tick(time):
        send(time)
        forces.append(np.linalg.norm(rig.plant.contact_force))

    return rig.run(seconds, target, each_tick=each_tick), np.array(forces)


def free_along_z(law):
    return {'axes': 'x y rx ry rz'} if law == 'osc' else {'stiffness': (500, 500, 0, 10, 10, 10)}


@both_plants
def test_a_target_inside_a_table_is_pressed_with_the_limit(law, geared):
    rig = rig_of(law, geared, max_force=10)
    run, forces = touch(rig, 3, inside(0.1))
    assert_safe(run)
    assert forces[-500:] == pytest.approx(10, rel=0.25 if geared else 0.01)
    assert run.tips[np.argmax(forces > 0) :, 2].max() < START[2, 3] - GAP + 5e-4
    assert np.ptp(run.tips[-1500:], axis=0).max() < 1e-3
    assert (
        'held to max_force, 10 N' in rig.controller.problem() and 'something is in its way' in rig.controller.problem()
    )


def test_the_limit_holds_whatever_the_observer_learns(law):
    rig = rig_of(law, max_force=10, observer_bandwidth=10)
    for depth in (0.01, 0.1):
        assert touch(rig, 3, inside(depth))[1][-500:] == pytest.approx(10, rel=0.03)


def test_the_limit_holds_under_a_joint_trajectory(law):
    rig = rig_of(law, max_force=10)
    rig.controller.follow(Trajectory([1.0], [ARM.inverse_kinematics(inside(0.08), home('arm7'))]))
    assert touch(rig, 3)[1][-500:] == pytest.approx(10, rel=0.02)


def test_the_limit_holds_a_wrench_too(law):
    rig = rig_of(law, max_force=10, **free_along_z(law))
    _, forces = touch(rig, 3, send=lambda _: rig.controller.set_wrench((0, 0, -40, 0, 0, 0)))
    assert forces[-500:] == pytest.approx(10, rel=0.02)


def test_a_jog_into_the_table_keeps_the_limit_and_comes_straight_back(law):
    rig = rig_of(law, max_force=5)
    _, forces = touch(rig, 5, send=lambda _: rig.controller.jog((0, 0, -0.05, 0, 0, 0)))
    assert forces[-2000:] == pytest.approx(5, rel=0.1)
    _, forces = touch(rig, 1.2, send=lambda _: rig.controller.jog((0, 0, 0.05, 0, 0, 0)))
    assert forces[-1] == 0


def test_a_moment_beyond_the_limit_turns_the_tip(law):
    rigs = [
        Rig(
            law,
            load('three_link'),
            home('three_link'),
            max_moment=limit,
            **({'axes': 'x z ry'} if law == 'osc' else {}),
        )
        for limit in (0.08, 0.12)
    ]
    for rig in rigs:
        rig.plant.push = np.array([0, 0, 0, 0, 0.1, 0])
        rig.run(2)
    assert rigs[0].speed > 0.01 > 10 * rigs[1].speed
    assert 'held to max_moment, 0.08 N·m' in rigs[0].controller.problem()


def test_a_limit_that_is_not_met_changes_no_torque(law):
    runs = [
        Rig(law, ARM, home('arm7'), {'joint_damping': 0}, max_force=limit, joint_damping=0).run(1, inside(0.1))
        for limit in (0, 10)
    ]
    assert runs[0].torques == pytest.approx(runs[1].torques, abs=1e-9)


@both_plants
def test_a_slow_approach_spares_the_table_the_impact_and_keeps_the_force(law, geared):
    _, fast = touch(rig_of(law, geared, max_force=10), 1, inside(0.1))
    run, slow = touch(rig_of(law, geared, max_force=10, approach_speed=0.04), 5, inside(0.1))
    assert -np.diff(run.tips[:, 2]).min() / 1e-3 == pytest.approx(0.04, rel=0.2)
    assert slow.max() < 0.2 * fast.max() and slow[-1] == pytest.approx(10, rel=0.25 if geared else 0.01)


@both_plants
def test_a_wrench_approaches_slowly_and_then_presses_in_full(law, geared):
    rig = rig_of(law, geared, approach_speed=0.03, **free_along_z(law))
    run, forces = touch(rig, 5, send=lambda _: rig.controller.set_wrench((0, 0, -15, 0, 0, 0)))
    first = np.argmax(forces > 0)
    assert (run.tips[first - 100, 2] - run.tips[first, 2]) / 0.1 == pytest.approx(0.03, rel=0.3)
    assert forces.max() < 25 and forces[-1] == pytest.approx(15, rel=0.15)


def test_the_arm_goes_on_when_the_table_is_taken_away(law):
    rig = rig_of(law, geared=True, max_force=10)
    rig.run(2, inside(0.1))
    rig.plant.configure(type(rig.plant.settings)(**vars(rig.plant.settings) | {'plane': None}))
    assert_safe(rig.run(5))
    assert rig.at(inside(0.1))


@both_plants
def test_a_stop_at_the_limit_presses_no_harder(law, geared):
    rig = rig_of(law, geared, max_force=10)
    rig.run(2.5, inside(0.1))
    rig.controller.stop()
    assert touch(rig, 1)[1].max() < 13 and 'max_force' not in rig.controller.problem()


def test_a_slow_approach_does_not_slow_the_retreat(law):
    rig = rig_of(law, max_force=5, approach_speed=0.03)
    rig.run(6, inside(0.12))
    assert touch(rig, 0.9, START)[1][-1] == 0


def test_the_joints_approach_slowly_too(law):
    rig, goal = rig_of(law, approach_speed=0.02), ARM.inverse_kinematics(inside(0.1), home('arm7'))
    if law == 'osc':  # It takes a joint target for a posture. A trajectory that has ended is gone to likewise.
        rig.run(0.01)
        rig.controller.follow(Trajectory([0.1], [goal]), -1)
    run = rig.run(1, None if law == 'osc' else JointTarget(goal))
    assert np.linalg.norm(run.tips[-1] - run.tips[500]) == pytest.approx(0.5 * 0.02, rel=0.1)


@pytest.mark.parametrize('before', [-0.001, 20])
def test_a_larger_or_a_reversed_wrench_approaches_afresh(law, before):
    rig = rig_of(law, approach_speed=0.02, **free_along_z(law))
    touch(rig, 3, send=lambda _: rig.controller.set_wrench((0, 0, -abs(before), 0, 0, 0)))
    run, _ = touch(rig, 1, send=lambda _: rig.controller.set_wrench((0, 0, np.copysign(20, before), 0, 0, 0)))
    assert 0.015 < np.abs(np.diff(run.tips[:, 2])).max() / 1e-3 < 0.04


def test_a_stop_ends_a_press_that_is_below_the_force_limit(law):
    rig = rig_of(law, max_force=50)
    assert 10 < touch(rig, 2.5, inside(0.04))[1][-1] < 40
    rig.controller.stop()
    assert touch(rig, 1.5)[1][-1] < 1
