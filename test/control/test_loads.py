"""Loads that the model lacks: estimating them, and saying what is left."""

import re
from dataclasses import replace

import numpy as np
import pytest

from robocontrol_ros.control.controller import stages_of
from support.arms import home, load, nearby
from support.geared import GEARS, JOINTS, identified_rig, reversals
from support.runs import LAWS, Rig, assert_safe, miss

ARM = load('arm7')
TARGET = ARM.forward_kinematics(nearby('arm7'))


def carry(rig, mass):
    rig.plant.configure(replace(rig.plant.settings, payload_mass=mass))


def weighed(rig):
    return stages_of(rig.controller).compensation.payload.mass


@pytest.mark.slow
@pytest.mark.parametrize('law', LAWS)
def test_a_payload_is_weighed_when_it_is_picked_up_and_put_down(law):
    rig = Rig(law, ARM, home('arm7'), {'delay': 0.002, 'velocity_noise': 0.002}, estimate_payload=True)
    rig.run(0.5, TARGET)
    for mass in (1.0, 0.0):
        carry(rig, mass)
        rig.run(4)
        assert rig.at(TARGET, 5e-4, 0.2) and weighed(rig) == pytest.approx(mass, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize('law', ['joint_pd', 'osc'])
def test_a_geared_arm_carries_an_unknown_payload(law):
    rig = identified_rig(law, estimate_payload=True)
    rig.run(0.5, TARGET)
    for mass in (1.0, 0.0):
        carry(rig, mass)
        rig.run(4)
        assert rig.at(TARGET, 5e-4, 0.2)


def test_a_declared_payload_can_be_put_down():
    rig = Rig('osc', ARM, home('arm7'), payload_mass=1.0, estimate_payload=True)
    rig.run(4, TARGET)
    assert rig.at(TARGET, 5e-4, 0.2) and weighed(rig) == pytest.approx(0, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize('law', ['joint_pd', 'osc'])
def test_the_estimate_does_not_wind_up_against_a_table(law):
    def pressing(**settings):
        rig = Rig(law, ARM, home('arm7'), **settings)
        target, top = rig.pose, rig.pose[2, 3] - 0.01
        target[2, 3] = top - 0.02

        def table(_):
            speed = ARM.jacobian(rig.plant.positions)[2] @ rig.plant.velocities
            rig.plant.push = np.array([0, 0, max(0.0, 1e4 * (top - rig.pose[2, 3]) * (1 - 10 * speed)), 0, 0, 0])

        rig.run(5, target, each_tick=table)
        return rig.plant.push[2]

    plain = pressing()
    assert plain > 1 and pressing(estimate_payload=True) == pytest.approx(plain, rel=0.05)


@pytest.mark.parametrize('law', ['joint_pd', 'osc'])
@pytest.mark.parametrize('estimator', [{'observer_bandwidth': 10}, {'estimate_payload': True}])
def test_estimators_back_off_from_inertia_that_the_model_lacks(law, estimator):
    """The joints swing together with 40 times the inertia. An observer of 10/s under kp 100 is unstable above 9."""
    arm, q = load('three_link'), home('three_link')
    rig = Rig(law, arm, q, {'armature': 6 * np.diag(arm.mass_matrix(q)), 'delay': 0.002}, **estimator)
    first = rig.run(5, arm.forward_kinematics(q + 0.1), dt=4e-3)
    rig.run(20, dt=4e-3)
    assert np.abs(rig.run(5, dt=4e-3).velocities).max() < 0.1 * np.abs(first.velocities).max()


@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize('bandwidth', [0, 10])
def test_a_geared_arm_that_is_not_identified_does_not_oscillate(law, bandwidth):
    rig = Rig(law, ARM, home('arm7'), GEARS, observer_bandwidth=bandwidth)
    assert_safe(rig.run(4, TARGET, dt=2e-3))
    assert reversals(rig.run(4, dt=2e-3)) <= 1


@pytest.mark.slow
def test_an_observer_that_has_backed_off_does_not_run_a_sticky_wrist_away():
    wrist = {name: [*value[:4], *(4 * np.array(value[4:]))] for name, value in JOINTS.items()}
    rig = Rig('osc', ARM, home('arm7'), GEARS | wrist | {'stiction': 0.6}, observer_bandwidth=10)
    run = rig.run(20, TARGET, dt=2e-3)
    assert np.abs(run.positions - home('arm7')).max() < 1


def complaint(rig, seconds=5):
    rig.run(seconds, TARGET, dt=2e-3)
    return rig.controller.problem()


@pytest.mark.parametrize('law', LAWS)
def test_an_arm_with_unknown_friction_says_how_far_short_it_rests(law):
    rig = Rig(law, ARM, home('arm7'), GEARS)
    text = complaint(rig, 8)
    assert 'friction' in text and 'Run arm_identifier' in text
    said = [float(number) for number in re.match(r'the arm rests (\S+) mm and (\S+) degrees', text).groups()]
    distance, angle = miss(rig.pose, TARGET)
    assert said == pytest.approx([1e3 * distance, angle], rel=0.3)
    rig.controller.set_target(ARM.forward_kinematics(home('arm7')))
    assert not rig.controller.problem()


@pytest.mark.parametrize('law', ['joint_pd', 'osc'])
def test_an_arm_that_sags_gives_the_mass_and_the_remedy(law):
    rig = Rig(law, ARM, home('arm7'), {'payload_mass': 0.5})
    assert 'carried 0.5 kg. Set payload_mass' in complaint(rig)
    rig.change(payload_mass=0.5)
    rig.run(2)
    assert not rig.controller.problem()


@pytest.mark.parametrize('law', ['joint_pd', 'osc'])
def test_an_arm_that_sinks_under_a_load_says_that_it_gives_way(law):
    rig = Rig(law, ARM, home('arm7'), JOINTS | {'payload_mass': 4.0}, max_joint_speed=0.1, **JOINTS)
    heights = rig.run(2.2, dt=2e-3).tips[:, 2]
    assert heights[-1] < heights[-250] - 0.01 and 'the arm is giving way' in rig.controller.problem()


def test_an_observer_at_its_bound_is_named():
    rig = Rig('osc', ARM, home('arm7'), {'payload_mass': 2.0}, observer_bandwidth=10, observer_limit=0.02)
    assert re.search(f'observer is at its bound on .*{ARM.joint_names[1]}.*observer_limit', complaint(rig))


@pytest.mark.slow
def test_an_overloaded_joint_is_the_cause():
    rig = Rig('joint_pd', ARM, home('arm7'), JOINTS | {'payload_mass': 25.0}, payload_mass=25.0, **JOINTS)
    assert 'effort limit' in complaint(rig, 15)


def test_an_identified_arm_that_is_pushed_is_not_told_to_expect_friction():
    rig = Rig('osc', ARM, home('arm7'), JOINTS, **JOINTS)
    rig.plant.push = np.array([0, 30.0, 0, 0, 0, 0])
    assert 'something holds or pushes it' in complaint(rig)


@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize('speed', [0.2, 1.5])
def test_an_arm_on_its_way_does_not_complain(law, speed):
    rig, said = Rig(law, ARM, home('arm7'), {'delay': 0.002, 'velocity_noise': 0.002}, max_joint_speed=speed), set()
    rig.run(5, TARGET, dt=2e-3, each_tick=lambda time: time and said.add(rig.controller.problem()))
    assert said == {''}
