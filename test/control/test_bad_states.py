"""A driver whose states are wrong, frozen, late or bunched."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from robocontrol_ros import JointTarget, PlantSettings
from support import faults, needs_peers
from support.arms import home, load, nearby
from support.faults import FaultyRig, during
from support.geared import GEARS, JOINTS
from support.runs import LAWS, assert_safe, largest_torque_step

ARM, HOME = load('arm7'), home('arm7')
TARGET, ZEROS = ARM.forward_kinematics(nearby('arm7')), np.zeros(7)
CAPS = np.minimum(2.5, 0.8 * ARM.velocity_limits)
both_plants = pytest.mark.parametrize('geared', [False, True], ids=['ideal', 'geared'])


def rig_with(*faulty, law='joint_pd', geared=False, rate=500, **options):
    return FaultyRig(
        law, ARM, HOME, GEARS if geared else {}, faults=faulty, rate=rate, **options | JOINTS if geared else options
    )


def assert_arrives_calmly(rig, seconds=4):
    run = rig.run(seconds, TARGET)
    assert_safe(run)
    assert (np.abs(run.velocities) < 1.3 * CAPS).all()
    assert rig.at(TARGET, 8e-3, 2) and rig.speed < 0.02
    return run


@both_plants
@pytest.mark.parametrize('law', LAWS)
def test_after_zeros_at_the_start_the_arm_is_held_where_it_really_is(law, geared):
    rig = rig_with(during(0, 0.5, faults.replaced_by(ZEROS)), law=law, geared=geared)
    rig.brakes = True
    rig.run(0.51)
    rig.brakes = False
    assert np.abs(rig.run(1).positions - HOME).max() < 2e-3
    assert rig.says("joint_states has 'joint4' jump by 1.3 rad")
    assert_arrives_calmly(rig)


def test_a_joint_that_is_read_later_than_the_others_has_not_slipped():
    def unread(_, messages):
        return [each._replace(positions=each.positions * (np.arange(7) != 3)) for each in messages]

    rig = rig_with(during(0, 0.5, unread))
    rig.plant.configure(PlantSettings(position_noise=1e-5))
    rig.brakes = True
    rig.run(0.8)
    rig.brakes = False
    assert np.abs(rig.run(1).positions - HOME).max() < 2e-3
    assert_arrives_calmly(rig)


@needs_peers
def test_zeros_that_lie_outside_the_limits_are_not_answered():
    rig = FaultyRig('osc', load('panda'), home('panda'), faults=[during(0, 0.5, faults.replaced_by(ZEROS))])
    assert np.abs(rig.run(1).positions - home('panda')).max() < 1e-6
    assert rig.says("all zeros, which 'panda_joint4' cannot be")


def test_enabling_does_not_make_zeros_true():
    rig = rig_with(during(2, 4, faults.replaced_by(ZEROS)))
    rig.run(3, TARGET)
    rig.intake.believe_next()
    rig.controller.enable()
    assert np.abs(rig.run(2).velocities).max() < 0.02


def test_a_dead_stop_without_velocities_is_believed_once_the_user_says_so():
    rig = rig_with(velocities=False)
    rig.run(0.3, TARGET)
    rig.brakes = True
    rig.run(1)
    assert rig.plant.braked and rig.says('repeats one reading')
    rig.intake.believe_next()
    rig.run(0.1)
    rig.brakes = False
    assert_arrives_calmly(rig)


def test_after_a_simulator_is_reset_the_arm_goes_to_its_target_again():
    rig = rig_with()
    rig.run(1, TARGET)
    rig.plant.positions[:], rig.plant.velocities[:] = HOME, 0
    assert_arrives_calmly(rig)
    assert rig.says('The arm is taken to be in the new place')


@pytest.mark.parametrize('velocities', [True, False])
@pytest.mark.parametrize('rate', [30, 100])
def test_a_slow_sensor_behind_a_fast_driver_is_not_frozen(rate, velocities):
    rig = rig_with(faults.resent(rate), velocities=velocities)
    rig.run(4, TARGET)
    assert rig.at(TARGET) and rig.modes == {'running'} and not rig.says('joint_states')


def test_a_velocity_with_a_small_bias_is_not_frozen():
    rig = rig_with(faults.velocities_plus(np.full(7, 1e-3)), **JOINTS)
    rig.plant.configure(PlantSettings(**JOINTS))
    assert_arrives_calmly(rig)
    assert not rig.says('joint_states')


def test_coarse_stamps_are_no_low_rate():
    rig = rig_with(lambda _, messages: [each._replace(time=each.time // 0.1 * 0.1) for each in messages])
    rig.run(1)
    assert rig.modes == {'running'}


def test_a_driver_that_restarts_may_send_zeros_again():
    rig = rig_with(during(2, 3, faults.lost), during(3, 3.5, faults.replaced_by(ZEROS)))
    rig.run(2.2, TARGET)
    rig.brakes = True
    rig.run(1.32)
    assert not rig.intake.doubt
    rig.brakes = False
    assert_arrives_calmly(rig)


@both_plants
@pytest.mark.parametrize('clock', [0, -0.02, 3600])
@pytest.mark.parametrize('positions', [ZEROS, HOME + 0.5], ids=['zeros', 'sliders'])
@pytest.mark.parametrize(('rate', 'velocities'), [(500, True), (50, False)])
def test_a_second_publisher_makes_no_flinch_and_is_named(positions, clock, rate, velocities, geared):
    options = {'law': 'osc', 'geared': geared, 'rate': rate, 'velocities': velocities}
    rig, clean = rig_with(faults.second_publisher(positions, 10, clock), **options), rig_with(**options)
    assert_allclose(rig.run(0.5).torques, clean.run(0.5).torques)
    assert_allclose(rig.run(1, TARGET).torques, clean.run(1, TARGET).torques)
    assert rig.says('joint_states')
    assert rig.says('second publisher')


def test_a_stand_in_that_outlives_the_driver_is_not_believed():
    rig = rig_with(during(1, 9, faults.lost), faults.second_publisher(HOME + 0.5))
    rig.run(1.5, TARGET)
    braked = rig.plant.positions.copy()
    assert np.abs(rig.run(2).positions - braked).max() == 0 and rig.plant.braked


@both_plants
@pytest.mark.parametrize('seconds', [0.002, 0.01])
def test_a_glitch_is_bridged(seconds, geared):
    rig = rig_with(during(0.3, 0.3 + seconds, faults.offset(np.eye(7)[1])), geared=geared)
    run = assert_arrives_calmly(rig)
    assert largest_torque_step(run) < (0.1 if geared else 0.02)  # Friction's compensation switches.
    assert rig.says("'joint2' jump by 1 rad") and rig.modes == {'running'}


@both_plants
@pytest.mark.parametrize('law', LAWS)
def test_an_encoder_that_slips_stops_the_arm_until_it_is_enabled(law, geared):
    slip = [0.7 * np.eye(7)[1]]
    rig = rig_with(during(0.3, 9, lambda *given: faults.offset(slip[0])(*given)), law=law, geared=geared)
    run = rig.run(2, TARGET)
    assert_safe(run)
    assert rig.speed < 0.01 and np.abs(run.positions[-1] - run.positions[150]).max() < 0.25
    assert rig.says("stopped, because joint_states has 'joint2' jump by 0.7 rad")
    slip[0] = ZEROS
    rig.run(0.3)
    rig.intake.believe_next()
    rig.controller.enable()
    assert_arrives_calmly(rig)


def test_a_whole_turn_is_no_jump():
    rig, clean = rig_with(during(0.3, 9, faults.offset(-2 * np.pi * np.eye(7)[3]))), rig_with()
    assert_allclose(rig.run(1, TARGET).torques, clean.run(1, TARGET).torques, atol=1e-9)
    assert rig.says("wraps 'joint4'")


def test_positions_far_outside_the_limits_are_remarked_on():
    rig = rig_with(faults.offset(60 * np.eye(7)[2]))
    rig.run(0.01)
    assert rig.says("'joint3' far outside its limits")


@both_plants
@pytest.mark.parametrize('velocities', [True, False])
@pytest.mark.parametrize('fault', [faults.frozen, lambda: faults.replaced_by(ZEROS)], ids=['frozen', 'zeros'])
def test_without_a_true_state_the_arm_is_stopped_and_later_goes_on(fault, velocities, geared):
    rig = rig_with(during(0.3, 1.5, fault()), geared=geared, velocities=velocities)
    run = rig.run(1.4, TARGET)
    assert rig.plant.braked and np.abs(run.velocities[225:]).max() < 0.6 * np.abs(run.velocities[150]).max()
    assert rig.says('joint_states')
    assert_arrives_calmly(rig)


@both_plants
@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize('factor', [0, -1, 180 / np.pi])
def test_velocities_that_do_not_fit_the_positions_are_estimated(law, factor, geared):
    rig = rig_with(faults.velocities_times(factor), law=law, geared=geared)
    assert_arrives_calmly(rig)
    assert rig.says('so velocities are estimated')


def test_a_spike_of_velocity_is_left_out():
    run = assert_arrives_calmly(rig_with(during(0.3, 0.302, faults.velocities_plus(np.full(7, 30)))))
    assert largest_torque_step(run) < 0.05


def test_velocities_that_a_driver_filters_are_believed():
    filtered = np.zeros(7)

    def lagging(_, messages):
        filtered[:] += 0.1 * (messages[0].velocities - filtered)  # 20 ms
        return [messages[0]._replace(velocities=filtered.copy())]

    rig = rig_with(lagging)
    for goal in (nearby('arm7'), HOME, nearby('arm7')):
        rig.run(0.4, JointTarget(goal))
    assert not rig.says('joint_states')


@both_plants
@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize(('rate', 'count'), [(125, 5), (1000, 16)])
def test_positions_that_come_in_bunches_settle(law, rate, count, geared):
    rig = rig_with(faults.bunched(count), law=law, geared=geared, rate=rate, velocities=False)
    assert_arrives_calmly(rig)
    assert rig.modes == {'running'} and not rig.says('joint_states')


@pytest.mark.parametrize('velocities', [True, False])
def test_states_that_come_twice_move_the_arm_as_single_ones_do(velocities):
    twice, once = rig_with(faults.doubled, velocities=velocities), rig_with(velocities=velocities)
    assert_allclose(twice.run(2, TARGET).positions, once.run(2, TARGET).positions, atol=0.01)
    assert not twice.said


def test_a_state_that_was_overtaken_is_left_out():
    echo = faults.late(0.03)
    rig = rig_with(lambda time, messages: [*messages, *echo(time, messages)])
    assert_allclose(rig.run(1, TARGET).torques, rig_with().run(1, TARGET).torques)


@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize('velocities', [True, False])
@both_plants
def test_at_ten_hertz_the_arm_comes_to_rest_and_the_rate_is_blamed(law, velocities, geared):
    rig = rig_with(law=law, geared=geared, rate=10, velocities=velocities)
    rig.plant.configure(replace(rig.plant.settings, command_timeout=1))
    assert_safe(rig.run(40 if law == 'impedance' else 10, TARGET))  # It is slow to turn its tip at such a rate.
    assert np.abs(rig.run(2).velocities).max() < 0.02
    assert geared or rig.at(TARGET, 5e-3, 1)
    assert rig.says('the rate of joint_states, 10 Hz, is too low for the gains')
