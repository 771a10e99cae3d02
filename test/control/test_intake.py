import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from robocontrol_ros import Plant, PlantSettings, RobocontrolError
from robocontrol_ros.control.intake.stage import StateIntake
from support.arms import home, load, nearby
from support.runs import LAWS, make, miss

MS = 10**6
BOTH = ('shoulder', 'elbow')


@pytest.fixture
def intake():
    return StateIntake(load('two_link'))


def test_joints_are_matched_by_name_in_any_order(intake):
    assert intake.add(('finger', 'elbow', 'shoulder'), (np.nan, 2, 1), (9, 4, 3), MS, 0)
    assert_allclose([intake.positions, intake.velocities], [(1, 2), (3, 4)])
    assert intake.add(('shoulder', 'finger', 'elbow'), (1.01, 9, 2.01), (3, 9, 4), 2 * MS, 0)
    assert_allclose(intake.positions, (1.01, 2.01))


@pytest.mark.parametrize('joined_halfway', [False, True])
def test_a_split_state_is_whole_after_its_last_part(intake, joined_halfway):
    parts = [(name, k) for k in range(1, 5) for name in ('shoulder', 'finger', 'elbow')][2 * joined_halfway :]
    whole = [part for part in parts if intake.add((part[0],), (0.001 * part[1],), (), part[1] * MS, 0)]
    assert whole[-3:] == [('elbow', 2), ('elbow', 3), ('elbow', 4)]
    assert len(whole) == 4


def test_parts_from_two_clocks_are_merged(intake):
    assert not intake.add(('shoulder',), (1,), (), 5 * MS, 0)
    assert intake.assembly.missing() == ['elbow']
    assert intake.add(('elbow',), (2,), (), 7 * MS, 0) and intake.stamp == 7 * MS


@pytest.mark.parametrize(
    ('names', 'positions', 'velocities', 'cause'),
    [
        (BOTH, (0, np.nan), (), "'elbow'.*NaN"),
        (BOTH, (1e30, 0), (), "'shoulder'"),
        (BOTH, (0, 0), (0, np.inf), "'elbow'"),
        (BOTH, (0,), (), '2 names, 1 positions'),
        (BOTH, (0, 0), (0,), '1 velocities'),
        (('elbow', 'elbow'), (0, 0), (), 'twice'),
    ],
)
def test_a_bad_message_changes_nothing(intake, names, positions, velocities, cause):
    intake.add(BOTH, (1, 2), (3, 4), MS, 0)
    with pytest.raises(RobocontrolError, match=cause):
        intake.add(names, positions, velocities, 2 * MS, 0)
    assert_allclose(intake.positions, (1, 2))
    assert intake.add(BOTH, (1, 2), (3, 4), 3 * MS, 0)


STAMPS = {
    'steady': lambda k: (k + 1) * MS,
    'zero': lambda k: 0,
    'frozen': lambda k: 5 * MS,
    'coarse': lambda k: (k // 10 + 1) * 10 * MS,
    'going back': lambda k: (k + 9000 - 5000 * (k > 150)) * MS,
    'jumping an hour': lambda k: (k + 1 + 3_600_000 * (k > 150)) * MS,
}


@pytest.mark.parametrize('clock', STAMPS)
@pytest.mark.parametrize('absent', [(), (np.nan, np.nan)])
def test_velocity_is_estimated_without_a_spike_across_a_wrap(intake, clock, absent):
    for k in range(300):
        angle = (3 + 0.001 * k + np.pi) % (2 * np.pi) - np.pi
        intake.add(BOTH, (angle, -0.002 * k), absent, STAMPS[clock](k), 1e-3 * k)
        if k > 40:
            assert_allclose(intake.velocities, (1, -2), rtol=1e-3)
    assert intake.positions[0] == pytest.approx(3.299)
    assert intake.take_time() == (pytest.approx(0.299, abs=0.002), False)


def test_a_state_that_lockstep_repeats_takes_no_time(intake):
    for now in (0, 0.02, 5):
        assert intake.add(BOTH, (1, 2), (), MS, now)
    assert intake.take_time() == (0, False)


@pytest.mark.parametrize(('stamp', 'now', 'position'), [(2000, 2, 0), (2, 2, 1)])
def test_states_that_stop_and_resume_restart_the_estimate(intake, stamp, now, position):
    intake.add(BOTH, (0, 0), (1, 1), MS, 0)
    intake.add(BOTH, (position, 0), (), stamp * MS, now)
    assert intake.take_time()[1]
    assert not intake.velocities.any()


@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize('clock', ['steady', 'zero', 'going back', 'jumping an hour'])
def test_a_noisy_driver_without_velocities_reaches_its_target(law, clock):
    arm = load('arm7')
    plant = Plant(arm, PlantSettings(initial_positions=home('arm7'), position_noise=1e-5, delay=0.002))
    intake, controller, target = StateIntake(arm), make(law, arm), arm.forward_kinematics(nearby('arm7'))
    controller.set_target(target)
    torques = []
    for k in range(4000):
        intake.add(tuple(arm.joint_names), plant.measure()[0], (), STAMPS[clock](k), 1e-3 * k)
        torques.append(controller.step(intake.positions, intake.velocities, intake.take_time()[0]))
        plant.command(torques[-1])
        plant.step(1e-3)
    assert miss(arm.forward_kinematics(plant.positions), target)[0] < 1e-3
    assert (np.abs(np.diff(torques[140:160], axis=0)) < 0.03 * arm.effort_limits).all()


numbers = st.lists(st.floats(-4, 4) | st.floats(), max_size=3)
names = st.just(BOTH) | st.lists(st.sampled_from([*BOTH, '', 'finger']), max_size=3).map(tuple)
pairs = st.tuples(st.floats(-9e5, 9e5), st.floats(-4, 4))
stamps = st.integers(0, 5).map(MS.__mul__) | st.integers(-(2**61), 2**61)


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.lists(st.tuples(names, pairs | numbers, st.just(()) | pairs | numbers, stamps, st.floats(0, 0.2)), max_size=12),
    st.sampled_from(LAWS),
)
def test_any_stream_gives_our_own_errors_or_a_command_within_limits(messages, law):
    arm, now = load('two_link'), 0.0
    intake, controller = StateIntake(arm), make(law, arm, observer_bandwidth=10)
    controller.set_target((1, 0, 1))
    for *message, wait in messages:
        now += wait
        try:
            whole = intake.add(*message, now)
        except RobocontrolError:
            continue
        if whole:
            dt, resumed = intake.take_time()
            if resumed:
                controller.interrupt()
            assert (np.abs(controller.tick(intake.positions, intake.velocities, dt)) <= arm.effort_limits).all()
