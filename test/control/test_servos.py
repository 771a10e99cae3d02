"""Every law behind a driver that takes positions or velocities."""

import numpy as np
import pytest

from robocontrol_ros import Arm, JointTarget, RobocontrolError, Trajectory
from support import needs_peers
from support.arms import home, load, snake
from support.faults import FaultyRig, during, replaced_by
from support.runs import LAWS, SENSORS, miss

INTERFACES = ['position', 'velocity']


def servos(law, interface, name='arm7', rate=100, lag=0.03, **options):
    """A rig, and a posture that is 0.9 rad a joint away. Some arms touch themselves there, or on the way."""
    options = {'avoid_collisions': False} | options
    arm, plant = load(name), SENSORS | {'actuator_time_constant': lag}
    far = np.clip(home(name) + 0.9 * (-1.0) ** np.arange(len(arm)), arm.lower_limits + 0.1, arm.upper_limits - 0.1)
    return FaultyRig(law, arm, home(name), plant, rate=rate, interface=interface, **options), far


def fastest(run):
    return (np.abs(run.velocities) / run.arm.velocity_limits).max()


@needs_peers
@pytest.mark.parametrize('interface', INTERFACES)
@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize(
    ('name', 'rate', 'lag', 'velocities'),
    [('panda', 50, 0.03, True), ('ur5_robot', 125, 0.03, False), ('xarm7', 100, 0.12, True)],
)
def test_a_lagging_servo_reaches_a_pose_within_its_speed_limits(name, rate, lag, velocities, law, interface):
    rig, far = servos(law, interface, name, rate, lag, velocities=velocities)
    target = rig.arm.forward_kinematics(far)
    run = rig.run(5, target)
    assert rig.at(target, 1e-4, 0.05) and fastest(run) < 0.96 and not rig.said


@pytest.mark.parametrize('interface', INTERFACES)
@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize('held', [True, np.arange(7) == 1], ids=['all', 'one'])
def test_a_stalled_servo_gets_no_distant_command_and_does_not_leap_when_it_is_freed(law, interface, held):
    rig, far = servos(law, interface)
    rig.run(0.3, rig.arm.forward_kinematics(far))
    rig.brakes = held
    stalled = rig.run(7)  # Under impedance, the wrist goes on toward the target for up to 4 s.
    assert np.abs(stalled.velocities[-100:]).max() < 0.01
    if interface == 'position':
        leads = np.abs(stalled.torques - stalled.positions)
        assert leads.max() < 0.201 and leads[-100:].max() < 0.051
    else:
        assert np.abs(stalled.torques[-100:] * held).max() < 0.31
    assert rig.says('does not keep up with its commands') and not rig.says('arm_identifier')
    rig.brakes = False
    assert fastest(rig.run(6)) < 0.96 and rig.at(rig.arm.forward_kinematics(far))


@pytest.mark.parametrize('interface', INTERFACES)
def test_a_trajectory_waits_for_a_stalled_arm(interface):
    rig, far = servos('joint_pd', interface)
    rig.run(0.1)
    rig.controller.follow(Trajectory([6], [far], [0 * far]))
    rig.run(2)
    rig.brakes = True
    rig.run(4)
    rig.brakes, held_at = False, rig.plant.positions.copy()
    rig.run(0.5)
    assert np.abs(rig.plant.positions - held_at).max() < 0.2  # It had 0.67 rad to go, and its time was up.
    rig.run(5)
    assert rig.plant.positions == pytest.approx(far, abs=1e-3)


@pytest.mark.parametrize('interface', INTERFACES)
def test_a_target_past_a_limit_stops_short_of_it(interface):
    rig, _ = servos('joint_pd', interface, rate=50)
    run = rig.run(5, JointTarget(rig.arm.upper_limits + 1))
    assert (run.positions < rig.arm.upper_limits).all() and rig.says('past its limit')


@pytest.mark.parametrize('interface', INTERFACES)
@pytest.mark.parametrize('fault', ['stop', 'zeros'])
def test_it_comes_to_rest_when_asked_or_blind(interface, fault):
    faults = [during(0.3, np.inf, replaced_by(np.zeros(7)))] * (fault == 'zeros')
    rig, far = servos('osc', interface, faults=faults)
    rig.run(0.3, rig.arm.forward_kinematics(far))
    before = rig.pose
    if fault == 'stop':
        rig.controller.stop()
    rig.run(2)
    assert rig.speed < 0.01 and miss(rig.pose, before)[0] < 0.12


@pytest.mark.parametrize('interface', INTERFACES)
def test_servos_stop_short_of_the_floor(interface):
    rig, _ = servos('osc', interface, rate=50, avoid_collisions=True, collision_floor=0.2)
    run = rig.run(4, (0.6, 0.1, 0))
    assert 0.208 < run.tips[:, 2].min() < 0.25 and rig.says('would touch the floor')


def test_a_servo_that_sags_is_reported_by_how_far_the_tip_is_off():
    rig, _ = servos('osc', 'position')
    rig.run(0.1)
    sag, accept = 0.01 * (np.arange(7) == 1), rig.plant.accept
    rig.plant.accept = lambda command: accept(command + sag)
    rig.run(2)
    distance = miss(rig.pose, rig.arm.forward_kinematics(home('arm7')))[0]
    assert rig.says(f'the arm rests {1e3 * distance:.0f} mm')


def test_an_arm_whose_urdf_says_that_it_cannot_hold_itself_is_not_told_to_fall():
    arm = Arm.from_string(snake(4, effort=1))
    rig = FaultyRig('joint_pd', arm, np.zeros(4), rate=100, interface='position')
    assert np.abs(rig.run(2).positions).max() < 0.01 and rig.says('gravity needs an effort')


@pytest.mark.parametrize('setting', [{'estimate_payload': True}, {'observer_bandwidth': 5}, {'max_force': 10}])
def test_what_needs_torque_is_refused_with_the_reason(setting):
    with pytest.raises(RobocontrolError, match=f'{next(iter(setting))} cannot work with forward_interface: position'):
        servos('osc', 'position', **setting)
