"""Identifying an arm, and controlling it with what was found. The simulator's settings are the truth."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

from robocontrol_ros import Arm, ControllerSettings, JointTarget, Plant, PlantSettings, simulate
from robocontrol_ros.control.identification.identifier import NOTICE, Identifier
from robocontrol_ros.errors import InputError
from support import needs_peers
from support.arms import home, load, nearby
from support.geared import GEARS, identified_arm7, identified_rig, identify
from support.runs import LAWS, Rig, assert_safe, at_rate, circle, miss

SENSORS = {'encoder_step': 5e-5, 'velocity_noise': 0.002, 'delay': 0.002}
TWO_GEARS = {'armature': [0.8, 0.3], 'joint_friction': [3.0, 1.0], 'joint_damping': [2.0, 1.0], **SENSORS}


def weightless(arm):
    """As it is behind a driver that compensates gravity."""
    return arm.with_chain(replace(arm.chain, gravity=np.zeros(3)))


def assert_found(identifier, plant):
    assert identifier.findings, identifier.failure
    assert not identifier.findings.caveat()
    joints = identifier.findings.joints
    assert joints.friction == pytest.approx(plant['joint_friction'], rel=0.15)
    assert joints.armature == pytest.approx(plant['armature'], rel=0.2)
    assert joints.damping == pytest.approx(plant['joint_damping'], rel=0.25)


@pytest.mark.parametrize('dt', [1e-3, 8e-3])
def test_the_joints_and_the_delay_are_found_by_a_small_safe_motion(dt):
    identifier, said, run = identified_arm7(dt)
    assert_found(identifier, GEARS)
    assert identifier.findings.joints.delay == pytest.approx(max(GEARS['delay'], dt), abs=1.1e-3)  # whole steps
    assert_safe(run)
    away = np.abs(run.positions - home('arm7'))
    assert away.max() < 0.38 and 'at most 0.38 rad' in said[0]
    assert away[run.times < NOTICE].max() < 0.02 and run.times[-1] < NOTICE + 30
    assert away[-1].max() < 0.02 and identifier.progress == 1


@pytest.mark.slow
def test_the_gains_suit_the_rate_and_the_delay():
    quick = identify(load('two_link'), home('two_link'), TWO_GEARS)[0].findings
    slow = identify(load('two_link'), home('two_link'), TWO_GEARS | {'delay': 0.016}, 8e-3)[0].findings
    assert slow.parameters()['kp'] < 50 < 100 <= quick.parameters()['kp']
    found = {name: value for name, value in slow.parameters().items() if not name.startswith(('posture', 'band'))}
    rig = Rig('joint_pd', load('two_link'), home('two_link'), TWO_GEARS | {'delay': 0.016}, **found)
    rig.controller.set_target(JointTarget(nearby('two_link')))
    rig.run(5, dt=8e-3)
    assert np.abs(rig.run(1, dt=8e-3).positions - nearby('two_link')).max() < 2e-3


def test_an_ideal_arm_is_found_to_have_nothing():
    plant = SENSORS | {'joint_damping': 0.0}
    findings = identify(load('three_link'), home('three_link'), plant)[0].findings
    assert (findings.joints.armature < 0.03 * np.diag(findings.mass)).all()
    assert (findings.joints.friction < 1e-3 * findings.arm.effort_limits).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ('start', 'plant', 'settings'),
    [
        ('limit', {}, {'avoid_collisions': False}),  # There the hand is in the forearm.
        ('home', {}, {'max_joint_speed': 0.4}),
        ('home', {}, {'max_torque_rate': 100}),
        ('home', {}, {'compensate_gravity': False}),
        ('home', {'payload_mass': 1.0}, {'payload_mass': 1.0}),
    ],
)
def test_it_works_from_a_limit_slowly_without_gravity_and_with_a_tool(start, plant, settings):
    arm, q = load('arm7'), home('arm7')
    if start == 'limit':
        q[3], q[5] = arm.upper_limits[3] - 1e-3, arm.lower_limits[5] + 1e-3
    real = arm if settings.get('compensate_gravity', True) else weightless(arm)
    identifier, _, run = identify(arm, q, GEARS | plant, 2e-3, real, **settings)
    assert_found(identifier, GEARS)
    assert_safe(run)
    assert np.abs(run.positions - q).max() < 0.38
    assert np.abs(run.velocities).max() < 1.1 * settings.get('max_joint_speed', 2)


def test_slides_are_identified():
    gears = {'armature': [0.5, 6.0, 3.0], 'joint_friction': [2.0, 15.0, 8.0], 'joint_damping': [2.0, 30.0, 20.0]}
    identifier, said, run = identify(load('rpp'), home('rpp'), gears | {'delay': 0.002, 'velocity_noise': 5e-4}, 2e-3)
    assert_found(identifier, gears)
    assert_safe(run)
    assert np.abs(run.positions - home('rpp'))[:, 1:].max() < 0.11 and 'or 0.11 m' in said[0]


@needs_peers
@pytest.mark.parametrize('name', ['kinova', 'z1', 'talos_left_arm', 'finger_edu'])
def test_other_arms_are_identified(name):
    arm = load(name)
    start = np.clip(0.5, arm.lower_limits + 0.5, arm.upper_limits - 0.5)
    efforts = arm.effort_limits.clip(max=100)
    gears = {'armature': 0.004 * efforts, 'joint_friction': 0.04 * efforts, 'joint_damping': 0.05 * efforts}
    identifier, _, run = identify(arm, start, gears | SENSORS, 2e-3, avoid_collisions=False)  # Some start touching.
    assert_found(identifier, gears)
    assert_safe(run)


def test_a_joint_that_never_moves_is_named():
    arm = load('two_link')
    identifier, _, run = identify(arm, home('two_link'), TWO_GEARS | {'joint_friction': [3.0, 100.0]}, 2e-3)
    assert identifier.findings is None and 'did not move' in identifier.failure
    assert arm.joint_names[1] in identifier.failure and arm.joint_names[0] not in identifier.failure
    assert_safe(run)
    assert np.abs(run.velocities[-100:]).max() < 0.02


def test_a_poor_fit_is_named():
    arm, random = load('two_link'), np.random.default_rng(0)
    identifier = Identifier(arm, ControllerSettings(), str)
    plant = Plant(arm, PlantSettings(initial_positions=home('two_link'), **TWO_GEARS))
    while not identifier.finished:
        plant.push = np.append(random.normal(0, 8, 3), [0, 0, 0]) * (identifier.progress > 0.7)
        simulate(identifier, plant, 0.1, 2e-3)
    assert identifier.findings is None and 'the fit is poor' in identifier.failure
    assert arm.joint_names[1] in identifier.failure


def test_gravity_given_twice_stops_the_identification():
    identifier, _, run = identify(load('two_link'), home('two_link'), TWO_GEARS, 2e-3, weightless(load('two_link')))
    assert identifier.findings is None and 'Check compensate_gravity' in identifier.failure
    assert_safe(run)


def test_an_arm_that_can_hardly_hold_itself_is_not_moved():
    arm, q = load('two_link'), home('two_link')
    per_kg = arm.with_payload(1).gravity(q) - arm.gravity(q)
    tool = {'payload_mass': ((0.95 * arm.effort_limits - np.abs(arm.gravity(q))) / np.abs(per_kg)).min()}
    identifier, said, run = identify(arm, q, TWO_GEARS | tool, **tool)
    assert "'elbow' needs 95% of its effort" in identifier.failure and not said
    assert np.abs(run.positions - q).max() < 0.01


def test_it_takes_no_target():
    with pytest.raises(InputError, match='being identified'):
        Identifier(load('two_link'), ControllerSettings(), str).set_target((0.3, 0, 0.3))


@pytest.mark.slow
def test_the_file_is_plain_yaml_whatever_the_joints_are_called():
    arm = load('two_link')
    odd = Arm.from_string(arm.urdf.replace(f'"{arm.joint_names[0]}"', '"a&#10;kp: 1"'))
    findings = identify(odd, home('two_link'), TWO_GEARS, 4e-3)[0].findings
    assert yaml.safe_load(findings.file()) == {'/**': {'ros__parameters': findings.parameters()}}


@pytest.mark.parametrize('law', LAWS)
def test_with_the_findings_every_mode_arrives_and_rests(law):
    rig = identified_rig(law)
    target = rig.arm.forward_kinematics(nearby('arm7'))
    assert_safe(rig.run(4, target))
    rest = rig.run(1)
    assert rig.at(target, 5e-4, 0.2) and np.ptp(rest.positions, axis=0).max() < 1e-3
    assert (np.diff(rest.torques, axis=0).std(axis=0) < 0.01 * rig.arm.effort_limits).all()
    assert not rig.controller.problem()


@pytest.mark.parametrize('law', ['joint_pd', 'osc'])
def test_with_the_findings_a_circle_at_30_hz_is_followed(law):
    rig, errors = identified_rig(law), []
    pose = circle(rig.pose)
    send = at_rate(30, lambda time: rig.controller.set_target(pose(time)))
    rig.run(4, each_tick=lambda time: (send(time), errors.append(miss(rig.pose, pose(time))[0])))
    assert np.sqrt(np.mean(np.square(errors[2000:]))) < 5e-3
