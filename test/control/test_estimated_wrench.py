"""The wrench that the world exerts, from the model and the states."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.arms import home, load, nearby
from support.geared import identified_rig
from support.runs import LAWS, Rig

SENSORS = {'delay': 0.002, 'velocity_noise': 0.002}
PUSH = np.array([2.0, -3, 4, 0.02, 0.03, -0.01])


def estimates(rig, seconds):
    found = []
    rig.run(seconds, each_tick=lambda _: found.append(rig.controller.estimated_wrench()))
    return np.array(found)


@pytest.mark.parametrize('law', LAWS)
def test_a_steady_push_is_found_under_every_law(law):
    rig = Rig(law, load('arm7'), home('arm7'), SENSORS)
    rig.plant.push = PUSH
    rig.run(2)
    found = estimates(rig, 0.3)
    assert np.abs(found - PUSH)[:, :3].max() < 0.5 and np.abs(found - PUSH)[:, 3:].max() < 0.05


def test_the_arms_own_motion_is_no_push():
    rig = Rig('joint_pd', load('arm7'), home('arm7'), {'payload_mass': 1.0}, payload_mass=1.0)
    rig.controller.set_target(rig.arm.forward_kinematics(nearby('arm7')))
    assert np.abs(estimates(rig, 0.3)).max() < 0.1 < rig.speed


def test_a_driver_that_adds_gravity_is_allowed_for():
    rig = Rig('joint_pd', load('arm7'), home('arm7'), compensate_gravity=False)
    rig.plant.push = PUSH
    for _ in range(2000):
        q, v = rig.plant.measure()
        rig.plant.command(rig.controller.step(q, v, 1e-3) + rig.arm.gravity(q))
        rig.plant.step(1e-3)
    assert_allclose(rig.controller.estimated_wrench(), PUSH, atol=1e-3)


def test_a_weighed_payload_is_not_the_worlds():
    rig = Rig('joint_pd', load('arm7'), home('arm7'), {'payload_mass': 0.5}, estimate_payload=True)
    rig.run(4)
    assert_allclose(rig.controller.estimated_wrench(), 0, atol=0.05)


@pytest.mark.parametrize(
    ('name', 'push', 'felt'),
    [
        ('two_link', (3, 2, -1, 0, 0, 0), (3, 0, -1, 0, 0, 0)),
        ('three_link', (1, 0, -1, 0, 0.1, 0), (1, 0, -1, 0, 0.1, 0)),
        ('rpp', (3, 2, -1, 0, 0, 0), (3, 2, -1, 0, 0, 0)),
    ],
)
def test_few_joints_give_the_part_that_they_can_feel(name, push, felt):
    rig = Rig('joint_pd', load(name), home(name), {'joint_friction': 0}, joint_friction=0)
    rig.plant.push = np.array(push, float)
    rig.run(2)
    assert_allclose(rig.controller.estimated_wrench(), felt, atol=1e-3)


def test_a_straight_arm_gives_a_bounded_estimate():
    rig = Rig('joint_pd', load('arm7'), np.zeros(7), SENSORS)
    assert np.abs(estimates(rig, 0.5)).max() < 2


def test_a_push_on_moving_gears_is_found():
    rig = identified_rig('osc')
    rig.plant.push = 3 * PUSH
    rig.run(0.5)
    found = []

    def jog(_):
        rig.controller.jog((0.05, 0.08, -0.05, 0.2, 0.2, 0.2))
        found.append(rig.controller.estimated_wrench())

    rig.run(1.2, each_tick=jog)
    assert np.abs(np.median(found[500:], axis=0) - 3 * PUSH)[:3].max() < 1.5
