"""The limits that a URDF may state beyond effort, speed and range: soft limits, acceleration and jerk."""

import re

import numpy as np
import pytest

from robocontrol_ros import Arm, JointTarget, Plant, PlantSettings, Trajectory, plan_reach
from robocontrol_ros.model.report import report
from support.arms import home, joint, link, load, nearby, robot
from support.faults import FaultyRig
from support.geared import GEARS, JOINTS, identify
from support.processes import robocontrol
from support.runs import LAWS, Rig


def limited(**limits):
    stated = ''.join(f'{name}="{value}" ' for name, value in limits.items())
    return Arm.from_string(
        re.sub('<robot ', '<robot version="1.2" ', load('arm7').urdf).replace('<limit ', f'<limit {stated}')
    )


def soft(attributes):
    more = f'<safety_controller k_velocity="10" {attributes}/>'
    return Arm.from_string(robot(link('l1'), joint('j', 'l0', 'l1', more=more)))


def peaks(run):
    """The largest acceleration and jerk, over 5 ms."""
    acceleration = np.diff(run.velocities[::5], axis=0) / 0.005
    return np.abs(acceleration).max(), np.abs(np.diff(acceleration, axis=0)).max() / 0.005


@pytest.mark.parametrize(
    ('attributes', 'expected', 'warned'),
    [
        ('soft_lower_limit="-1" soft_upper_limit="2"', (-1, 2), False),
        ('soft_lower_limit="-4" soft_upper_limit="2"', (-3, 2), False),
        ('soft_lower_limit="1"', (1, 3), False),
        ('soft_lower_limit="0" soft_upper_limit="0"', (-3, 3), False),
        ('', (-3, 3), False),
        ('soft_lower_limit="4" soft_upper_limit="5"', (-3, 3), True),
    ],
)
def test_soft_limits_narrow_the_range(attributes, expected, warned):
    arm = soft(attributes)
    assert (*arm.lower_limits, *arm.upper_limits) == expected and bool(arm.warnings) == warned


@pytest.mark.parametrize('law', LAWS)
def test_a_joint_stops_at_its_soft_limit_and_returns_from_beyond_it(law):
    rig = Rig(law, soft('soft_lower_limit="-1" soft_upper_limit="2"'), [2.2])
    run = rig.run(4, JointTarget([-2.5]))
    assert run.positions.min() > -1 and rig.plant.positions == pytest.approx([-1], abs=0.01)
    assert np.abs(run.velocities).max() < 3


def test_a_state_between_a_soft_limit_and_the_stop_is_believed():
    rig = FaultyRig('joint_pd', soft('soft_lower_limit="1" soft_upper_limit="2"'), [0.0])
    rig.run(4, JointTarget([1.5]))
    assert rig.plant.positions == pytest.approx([1.5], abs=0.01) and not rig.says('joint_states')


def test_the_simulated_joint_is_stopped_by_its_hard_limit_only():
    plant = Plant(soft('soft_lower_limit="-1" soft_upper_limit="2"'), PlantSettings(command_timeout=0))
    plant.command([5])
    for _ in range(1000):
        plant.step(1e-3)
    assert plant.positions == pytest.approx([3])


def test_check_shows_them():
    assert 'j -1 2 -3 3' in ' '.join(report(soft('soft_lower_limit="-1" soft_upper_limit="2"')).split())
    text = ' '.join(report(limited(acceleration=4, jerk=50)).split())
    assert 'joint acceleration deceleration jerk joint1 4 4 50' in text and 'jerk' not in report(load('arm7'))


@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize('limits', [{'acceleration': 2}, {'acceleration': 9, 'deceleration': 2, 'jerk': 15}])
def test_a_move_keeps_the_acceleration_and_jerk_limits(law, limits):
    arm = limited(**limits)
    rig, target = Rig(law, arm, home('arm7')), arm.forward_kinematics(nearby('arm7'))
    acceleration, jerk = peaks(rig.settle(target))
    assert rig.at(target) and 0.5 < acceleration < 2.02 and jerk < 1.05 * limits.get('jerk', np.inf)


@pytest.mark.slow
@pytest.mark.parametrize('law', ['osc', 'mpc'])
def test_a_geared_arm_with_delay_and_noise_arrives_as_gently(law):
    arm, plant = limited(acceleration=2, jerk=30), GEARS | {'delay': 0.003, 'velocity_noise': 0.002}
    rig = Rig(law, arm, home('arm7'), plant, observer_bandwidth=3, **JOINTS)
    run = rig.run(5, target := arm.forward_kinematics(nearby('arm7')))
    assert rig.at(target, 0.003, 1) and np.abs(np.diff(run.velocities[::100], axis=0)).max() / 0.1 < 2.5


@pytest.mark.slow
@pytest.mark.parametrize('limits', [{'acceleration': 1}, {'acceleration': 3, 'jerk': 20}])
def test_identification_slows_its_sines_to_suit_them(limits):
    identifier, _, run = identify(limited(**limits), home('arm7'), GEARS, 2e-3)
    assert identifier.findings, identifier.failure
    joints = identifier.findings.joints
    for found, true in zip((joints.armature, joints.damping, joints.friction), JOINTS.values()):
        assert found == pytest.approx(true, rel=0.1)
    sines = run.velocities[run.times > run.times[-1] - 15]
    assert np.abs(np.diff(sines[::50], axis=0)).max() / 0.1 < limits['acceleration']


@pytest.mark.slow
@pytest.mark.parametrize('limits', [{'acceleration': 0.4}, {'jerk': 2}])
def test_identification_says_when_they_leave_it_too_slow(limits):
    findings = identify(limited(**limits), home('arm7'), GEARS, 2e-3)[0].findings
    missed = np.array(findings.arm.joint_names)[findings.joints.damping < 0.8 * np.array(GEARS['joint_damping'])]
    assert len(missed) and all(name in findings.caveat() for name in missed)


@pytest.mark.slow
@pytest.mark.parametrize('law', ['joint_pd', 'osc'])
def test_the_arm_brakes_for_the_floor_early_enough_to_keep_them(law):
    arm = limited(acceleration=1.5)
    rig = Rig(law, arm, home('arm7'), collision_floor=0.1)
    run = rig.run(6, [0.5, 0, -0.2])
    assert 0.1 < run.tips[:, 2].min() < 0.2 and peaks(run)[0] < 1.6


@pytest.mark.slow
def test_a_stop_keeps_them():
    rig = Rig('joint_pd', limited(acceleration=1), home('arm7'))
    rig.run(1.2, JointTarget(home('arm7') + np.eye(7)[0] * 2.5))
    assert rig.speed > 0.7
    rig.controller.stop()
    assert peaks(rig.run(3))[0] < 1.05 and rig.speed < 1e-3


@pytest.mark.slow
def test_a_trajectory_that_is_too_hard_is_followed_within_them():
    rig = Rig('joint_pd', limited(acceleration=2, jerk=30), home('arm7'))
    rig.controller.follow(Trajectory([0.4], [nearby('arm7')], [np.zeros(7)]))
    acceleration, jerk = peaks(rig.run(4))
    assert acceleration < 2.02 and jerk < 31.5 and rig.plant.positions == pytest.approx(nearby('arm7'), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(('limits', 'name'), [({'acceleration': 2}, 'acceleration'), ({'jerk': 3}, 'jerk')])
def test_a_plan_that_breaks_one_says_so_and_the_command_takes_long_enough(tmp_path, limits, name):
    arm = limited(**limits)
    plan = plan_reach(arm, home('arm7'), JointTarget(nearby('arm7')), 60)
    assert plan.status == 'limits exceeded' and f'{name} limit' in plan.reason
    assert plan_reach(arm, home('arm7'), JointTarget(nearby('arm7')), 60, limits=False).status == 'converged'
    (tmp_path / 'arm.urdf').write_text(arm.urdf, encoding='utf-8')
    assert robocontrol(tmp_path, 'plan', '--arm', 'arm.urdf', '-o', 'plan.csv').returncode == 0
    velocities = np.genfromtxt(tmp_path / 'plan.csv', delimiter=',', skip_header=1)[:, 8:15]
    order = 1 if name == 'acceleration' else 2
    assert np.abs(np.diff(velocities, order, axis=0)).max() / 0.01**order <= limits[name]
