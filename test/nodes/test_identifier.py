"""arm_identifier over DDS."""

import numpy as np
import pytest
import yaml
from std_msgs.msg import Float64MultiArray

from robocontrol_ros import Plant, PlantSettings
from support.arms import home, load, nearby
from support.geared import FILE, GEARS
from support.graph import Driver, Watcher, target_message
from support.processes import PATIENCE, wait_until

TWO_GEARS = {'armature': [0.8, 0.3], 'joint_friction': [3.0, 1.0], 'joint_damping': [2.0, 1.0], 'delay': 0.002}


def written(ros):
    return yaml.safe_load((ros.folder / 'identified.yaml').read_text())['/**']['ros__parameters']


def start_two_link(ros, **plant):
    ros.start('arm_simulator', urdf='two_link', initial_positions=home('two_link'), **TWO_GEARS | plant)
    return ros.start('arm_identifier'), Watcher(ros, load('two_link'))


@pytest.mark.slow
def test_the_file_that_it_writes_brings_a_geared_arm_to_its_target(ros):
    (ros.folder / 'identified.yaml').write_text('mine')
    ros.start('arm_simulator', '--params-file', FILE, urdf='arm7', lockstep=True, rate=500)
    identifier = ros.start('arm_identifier')
    assert identifier.process.wait(2 * PATIENCE) == 0, identifier.output
    for words in ('identified.yaml exists', 'the arm will move', '% done', 'held out', 'identified.png'):
        assert words in identifier.output
    assert (ros.folder / 'identified.1.yaml').read_text() == 'mine'
    assert (ros.folder / 'identified.png').read_bytes().startswith(b'\x89PNG')
    assert written(ros)['joint_friction'] == pytest.approx(GEARS['joint_friction'], rel=0.15)

    ros.start('osc', '--params-file', 'identified.yaml')
    watcher = Watcher(ros, load('arm7'))
    watcher.reach(watcher.arm.forward_kinematics(nearby('arm7')))


@pytest.mark.slow
def test_it_works_at_125_hz_through_a_forwarding_driver_that_bears_the_weight(ros):
    arm = load('two_link')
    plant = Plant(arm, PlantSettings(initial_positions=home('two_link'), command_timeout=0, **TWO_GEARS))
    forwarded = ros.listen(Float64MultiArray, 'effort/commands')
    driver = {'forward_topic': 'effort/commands', 'forward_joints': arm.joint_names[::-1], 'compensate_gravity': False}
    identifier, states = ros.start('arm_identifier', urdf='two_link', **driver), Driver(ros, arm.joint_names)
    states.connect(plant.positions)
    ros.wait(lambda: states.ask(plant.positions) is not None and forwarded)

    def answered():
        return forwarded or identifier.process.poll() is not None

    while identifier.process.poll() is None:
        forwarded.clear()
        states.stamp += 7 * 10**6
        states.states.publish(states.state(plant.positions, plant.velocities))
        ros.wait(answered)
        for _ in range(8 * bool(forwarded)):
            plant.command(np.array(forwarded[-1].data[::-1]) + arm.gravity(plant.positions))
            plant.step(1e-3)
    assert identifier.process.returncode == 0 and '125 Hz' in identifier.output, identifier.output
    assert written(ros)['joint_friction'] == pytest.approx(TWO_GEARS['joint_friction'], rel=0.15)


@pytest.mark.slow
def test_ctrl_c_leaves_the_arm_at_rest_and_writes_nothing(ros):
    identifier, watcher = start_two_link(ros, rate=250)
    ros.insist('target_point', target_message((0.3, 0, 0.3))[1], lambda: 'takes no target' in identifier.output)
    ros.wait(lambda: '2 of 3' in identifier.output and watcher.speed > 0.5)
    assert identifier.stop() == 0 and 'nothing was written' in identifier.output
    watcher.let_pass(0.5)
    assert watcher.speed < 0.02 and np.abs(watcher.positions - home('two_link')).max() < 0.4
    assert not list(ros.folder.glob('identified*'))


@pytest.mark.slow
def test_ctrl_c_while_the_files_are_being_written_loses_nothing(ros):
    identifier, _ = start_two_link(ros, lockstep=True, rate=250)
    wait_until(identifier.family)
    assert identifier.stop() == 0
    wait_until((ros.folder / 'identified.png').exists)
    assert written(ros)['joint_friction'] == pytest.approx(TWO_GEARS['joint_friction'], rel=0.15)


@pytest.mark.slow
def test_a_stuck_joint_is_named_and_nothing_is_written(ros):
    identifier, watcher = start_two_link(ros, joint_friction=[3.0, 100.0], lockstep=True, rate=250)
    assert identifier.process.wait(PATIENCE) != 0
    assert f'{watcher.arm.joint_names[1]} (up to' in identifier.output and 'Traceback' not in identifier.output
    assert not list(ros.folder.glob('identified*'))


def test_an_output_that_cannot_be_written_is_refused_before_any_motion(ros):
    identifier = ros.start('arm_identifier', urdf='two_link', output='missing/gears.yaml')
    assert identifier.process.wait(PATIENCE) != 0 and 'missing' in identifier.output
    assert 'will move' not in identifier.output


@pytest.mark.slow
def test_an_arm_that_rests_short_says_so_in_the_log_and_the_diagnostics(ros):
    ros.start('arm_simulator', '--params-file', FILE, urdf='arm7')
    node, watcher = ros.start('osc'), Watcher(ros, load('arm7'))
    _, target = target_message(watcher.arm.forward_kinematics(nearby('arm7')))
    ros.insist('target_pose', target, lambda: watcher.speed > 0.1)
    assert 'Run arm_identifier' in ros.diagnosis('short of its target').message
    node.says('short of its target')
