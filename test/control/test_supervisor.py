"""An arm that does not follow, goes too fast or oscillates; and stopping."""

import numpy as np
import pytest

from robocontrol_ros import (
    Controller,
    ControllerSettings,
    JointPd,
    JointTarget,
    Plant,
    PlantSettings,
    TipPath,
    Trajectory,
    simulate,
)
from support.arms import home, load, nearby
from support.faults import FaultyRig
from support.geared import GEARS, JOINTS
from support.runs import LAWS, assert_safe, at_rate, circle, largest_torque_step

ARM, HOME, NEARBY = load('arm7'), home('arm7'), nearby('arm7')
TARGET = ARM.forward_kinematics(NEARBY)
both_plants = pytest.mark.parametrize('geared', [False, True], ids=['ideal', 'geared'])
every_law = pytest.mark.parametrize('law', LAWS)


def rig_of(law, geared=False, plant=None, rate=500, **settings):
    return FaultyRig(
        law, ARM, HOME, (GEARS if geared else {}) | (plant or {}), rate=rate, **(JOINTS if geared else {}) | settings
    )


def braked(rig, seconds, joints=True):
    rig.brakes = joints
    run = rig.run(seconds)
    rig.brakes = False
    return run


def dither(law, geared):
    return 2 * max(JOINTS['joint_friction']) * (geared and law == 'impedance')


def ramp(speed, seconds):
    step = speed * np.sign(NEARBY - HOME)
    return Trajectory([0.5, seconds], [HOME + 0.25 * step, HOME + (seconds - 0.25) * step], [step, step])


@both_plants
@every_law
@pytest.mark.parametrize('seconds', [0.6, 4])
def test_a_trajectory_that_brakes_hold_up_never_catches_up(law, geared, seconds):
    rig, trajectory = rig_of(law, geared, rate=1000), ramp(0.1, 5)
    rig.controller.follow(trajectory)
    rig.run(1)
    held = braked(rig, seconds)
    if law == 'impedance':  # Its spring flicks a light wrist before the release is seen.
        assert np.abs(rig.run(0.2).positions - held.positions[-1]).max() < 0.06
    assert np.abs(rig.run(4.6).velocities).max() < 0.2
    assert np.abs(rig.plant.positions - trajectory.positions[-1]).max() < 0.01
    if seconds == 4:
        assert rig.says('paused, because the arm does not follow')
        assert np.abs(held.torques[-1] - held.torques[-1500]).max() < 0.5 + dither(law, geared)
    assert rig.supervisor.mode.value == 'running'


@pytest.mark.parametrize('noise', [{}, {'position_noise': 1e-3, 'velocity_noise': 0.02}], ids=['exact', 'noisy'])
@pytest.mark.parametrize('closing', np.arange(6) * 0.006)
def test_nor_does_it_whenever_the_brakes_close(closing, noise):
    rig = rig_of('joint_pd', plant=noise, rate=1000)
    rig.controller.follow(ramp(0.1, 5))
    rig.run(1 + closing)
    braked(rig, 2)
    assert np.abs(rig.run(1).velocities).max() < 0.3  # Catching up would reach 0.55.


def test_friction_that_holds_a_wrist_does_not_pause_a_trajectory():
    rig, wrist, base = rig_of('joint_pd', plant=GEARS), np.eye(7)[6], np.eye(7)[0]
    rig.controller.follow(Trajectory([2, 4], [HOME + 0.3 * wrist, HOME + 0.3 * wrist + 0.8 * base]))
    assert rig.run(7).positions[-1, 0] > 0.6 and rig.modes == {'running'}


def test_the_observer_still_overcomes_friction_that_the_model_lacks():
    rig = rig_of('joint_pd', plant=GEARS, rate=250, observer_bandwidth=10)
    assert np.abs(rig.run(20, JointTarget(NEARBY)).positions[-1] - NEARBY).max() < 0.1  # Without it, 0.4.


@pytest.mark.parametrize('estimator', [{'observer_bandwidth': 10}, {'estimate_payload': True}], ids=['any', 'payload'])
def test_a_load_that_was_learnt_at_rest_is_kept_when_the_arm_sets_off(estimator):
    rig = rig_of('joint_pd', plant={'payload_mass': 0.5}, **estimator)
    rig.run(6)
    run = rig.run(1, JointTarget(HOME + 0.3 * np.eye(7)[0]))
    assert largest_torque_step(run) < 0.015


def test_a_path_that_ends_while_the_arm_is_held_is_taken_up_where_it_was():
    rig = rig_of('osc', rate=1000)
    start = rig.pose[:3, 3]
    rig.controller.follow(TipPath([2], [start + (0, 0.04, 0)]))
    rig.run(0.7)
    braked(rig, 3)
    run = rig.run(2)
    assert np.linalg.norm(np.diff(run.tips, axis=0), axis=1).max() / 1e-3 < 0.05 and rig.at(start + (0, 0.04, 0))


def test_a_trajectory_is_dropped_if_one_joint_was_held():
    rig = rig_of('joint_pd', rate=1000)
    rig.controller.follow(ramp(0.1, 6))
    rig.run(1)
    braked(rig, 2, np.arange(7) == 0)
    assert np.abs(rig.run(2).velocities).max() < 0.3
    assert rig.says("the trajectory was dropped, because 'joint1' was held") and rig.speed < 0.01


@both_plants
@every_law
@pytest.mark.parametrize(
    'estimator', [{'observer_bandwidth': 10}, {'estimate_payload': True}], ids=['observer', 'payload']
)
def test_estimators_do_not_wind_up_against_brakes(law, geared, estimator):
    rig = rig_of(law, geared, max_joint_speed=0.25, **estimator)
    rig.run(0.5, TARGET if law == 'osc' else JointTarget(NEARBY))
    held = braked(rig, 4)
    spring = law == 'impedance'  # It presses several times as hard, and its reference is longer in settling.
    assert np.abs(held.torques[-1] - held.torques[-1000]).max() < (4 if spring else 1) + dither(law, geared)
    assert np.abs(rig.run(5).velocities).max() < (1.5 if spring else 1.25) * 0.25
    assert rig.at(TARGET, 2e-3)


@both_plants
@every_law
def test_leaning_on_the_arm_is_no_fault(law, geared):
    rig = rig_of(law, geared)
    rig.run(0.2, rig.pose)
    for force in (15, 0, -15, 0, 20, 0):
        rig.plant.push = np.array([0, force, 0, 0, 0, 0.0])
        rig.run(1.2)
    rig.run(3)
    assert rig.modes == {'running'} and rig.at(ARM.forward_kinematics(HOME), 2e-3)


@pytest.mark.slow
@both_plants
def test_a_path_may_press_on_a_table_and_come_back(geared):
    rig = rig_of('osc', geared, rate=1000)
    start, forces = rig.pose[:3, 3], []

    def table(_):
        depth, speed = start[2] - 0.01 - rig.pose[2, 3], ARM.jacobian(rig.plant.positions)[:3] @ rig.plant.velocities
        forces.append(max(0, 2e4 * depth - 50 * speed[2]) * (depth > 0))
        rig.plant.push = np.array([0, 0, forces[-1], 0, 0, 0.0])

    rig.controller.follow(TipPath([1, 3, 4], [start - (0, 0, 0.1), start - (0, 0, 0.1), start]))
    rig.run(5.5, each_tick=table)
    assert min(forces[1500:3000]) > 5 and rig.at(start, 8e-3)
    assert not rig.modes & {'softened', 'stopping'}


@every_law
def test_a_load_that_is_dropped_throws_no_joint_far_past_its_speed_limit(law):
    rig = rig_of(law, plant={'payload_mass': 0.5}, payload_mass=0.5, rate=1000)
    rig.run(0.2)
    rig.plant.configure(PlantSettings())
    assert_safe(rig.run(3))
    assert rig.says('from where it is held')


def test_a_speed_that_stays_past_its_limit_stops_the_arm():
    rig = rig_of('joint_pd')
    rig.run(0.1, TARGET)

    def driven(_):
        rig.plant.velocities[0] = 2 * ARM.velocity_limits[0]

    rig.run(0.15, each_tick=driven)
    rig.run(2)
    assert rig.says("stopped, because 'joint1' went at") and rig.speed < 0.01 and not rig.at(TARGET, 0.05)


CAUSES = {
    'high gains': ({'delay': 0.006}, {'kp': 4e4}),
    'delay': ({'delay': 0.04}, {'kp': 400}),
    'motor lag': ({'actuator_time_constant': 0.08, 'delay': 0.01}, {'kp': 900}),
    'no damping': ({}, {'kv': 0.0}),
    'overstated lag': ({'delay': 0.004}, {'actuator_time_constant': 0.05}),
    'overstated armature': ({'delay': 0.008}, {'armature': 0.01}),
}


@pytest.mark.parametrize('law', ['joint_pd', 'osc'])
@pytest.mark.parametrize('cause', CAUSES)
def test_a_lasting_oscillation_is_noticed_and_ended(law, cause):
    plant, settings = CAUSES[cause]
    rig = rig_of(law, plant=plant, **settings)
    rig.run(0.5, TARGET)
    rig.plant.velocities[:] += 0.2
    rig.run(10)
    assert np.abs(rig.run(1).velocities).max() < 0.02
    assert rig.says('oscillated at') or (cause == 'motor lag' and rig.says('speed limit. Check the gains'))


def test_new_gains_are_given_their_full_say():
    rig = rig_of('joint_pd', plant={'delay': 0.04}, kp=400, max_joint_speed=0.25)
    rig.run(5, TARGET)
    assert rig.supervisor.mode.value == 'softened'
    rig.change(kp=36)
    assert rig.supervisor.mode.value == 'running'


@both_plants
@every_law
def test_following_a_circle_is_no_oscillation(law, geared):
    rig = rig_of(law, plant=GEARS if geared else {})  # The gears are unknown to it, so it follows badly.
    path = circle(rig.pose, 0.05)
    rig.run(6, each_tick=at_rate(30, lambda time: rig.controller.set_target(path(2 * time))))
    assert rig.modes == {'running'}


@pytest.mark.parametrize('settings', [{'kp': 0, 'kv': 5}, {'kp': (0, 0, 100, 100, 100, 100)}], ids=['all', 'two axes'])
def test_a_hand_may_swing_an_arm_that_floats(settings):
    rig = rig_of('osc', **settings)
    start = rig.pose[1, 3]

    def hand(time):
        speed = ARM.jacobian(rig.plant.positions)[1] @ rig.plant.velocities
        rig.plant.push = np.eye(6)[1] * (200 * (start + 0.08 * np.sin(np.pi * time) - rig.pose[1, 3]) - 5 * speed)

    assert np.ptp(rig.run(10, each_tick=hand).tips[:, 1]) > 0.1 and rig.modes == {'running'}


@pytest.mark.parametrize('base', [Controller, JointPd])
def test_a_law_of_the_users_may_swing_the_arm(base):
    class Swing(base):
        def torque(self, state):
            error = HOME + 0.2 * np.sin(5 * state.time) - state.positions
            return state.mass @ (100 * error - 20 * state.velocities) + state.bias

    swing = Swing(ARM)
    run = simulate(swing, Plant(ARM, PlantSettings(initial_positions=HOME)), 10, 2e-3)
    assert np.ptp(run.positions[-1000:, 0]) == pytest.approx(0.4 * 100 / 125, rel=0.02)


@both_plants
@every_law
def test_a_stop_is_smooth_and_lasts_until_the_arm_is_enabled(law, geared):
    rig, far = rig_of(law, geared, rate=1000), ARM.forward_kinematics(HOME + 2 * np.eye(7)[0])
    before = rig.run(0.7, far)
    assert rig.speed > 0.7
    rig.controller.stop()
    run = rig.run(0.8, TARGET)
    assert rig.speed < 0.02 and rig.supervisor.mode.value == 'holding'
    assert geared or largest_torque_step(type(run).join([before, run])) < 0.01
    assert np.abs(rig.run(1).positions - run.positions[-1]).max() < 3e-3
    rig.controller.enable()
    assert np.abs(rig.run(1).positions - run.positions[-1]).max() < 3e-3
    rig.run(5, TARGET)
    assert rig.at(TARGET, 2e-3)


@pytest.mark.parametrize(
    'settings', [{'max_joint_speed': 0, 'kp': 9}, {'kp': 0, 'kv': 1}], ids=['textbook', 'floating']
)
def test_a_stop_holds_whatever_the_gains(settings):
    rig = rig_of('joint_pd', **settings)
    rig.plant.velocities[:] = 0.5
    rig.run(0.2, JointTarget(NEARBY))
    rig.controller.stop()
    rested = rig.run(2).positions[-1]
    rig.plant.velocities[:] = 0.3
    assert np.abs(rig.run(3).positions[-1] - rested).max() < 1e-3


def test_a_joint_that_lags_is_stopped_where_it_is():
    rig = rig_of('joint_pd', plant={'joint_damping': 0.5})
    rig.run(0.7, JointTarget(HOME + 1))
    rig.controller.stop()
    rig.run(0.7)
    assert rig.speed < 0.02


def test_a_law_that_goes_on_failing_is_replaced_by_a_hold():
    class Broken(Controller):
        def torque(self, state):
            return np.full(7, np.nan)

    broken = Broken(ARM, ControllerSettings())
    run = simulate(broken, Plant(ARM, PlantSettings(initial_positions=HOME, payload_mass=0.1)), 3)
    assert np.abs(run.velocities[-1]).max() < 1e-3  # Damping alone would let it sink.
    assert 'not finite' in broken.problem()
