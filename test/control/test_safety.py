import numpy as np
import pytest
from numpy.testing import assert_allclose

from robocontrol_ros import Controller, ControllerSettings, JointTarget, Plant, PlantSettings, Trajectory, simulate
from robocontrol_ros.control.compensation.motor import MotorLag
from robocontrol_ros.control.controller import stages_of
from robocontrol_ros.lti import compensate
from support import needs_peers
from support.arms import home, load, nearby
from support.runs import LAWS, Rig, assert_safe

UNKIND = {'mass_error': 0.2, 'payload_mass': 1.0, 'position_noise': 1e-4, 'delay': 0.005}
ARMS = ['arm7', *(pytest.param(name, marks=needs_peers) for name in ('ur5_robot', 'panda'))]


def constant(arm, extra, **settings):
    class Constant(Controller):
        def torque(self, state):
            return state.gravity + extra

    return Constant(arm, ControllerSettings(**settings))


def test_saturation_holds_gravity_and_keeps_the_direction():
    arm, q, extra = load('two_link'), home('two_link'), np.array([300, 80.0])
    sent = constant(arm, extra, brake_at_limits=False).step(q, (0, 0), 1e-3)
    assert_allclose(sent, arm.gravity(q) + extra * (60 - arm.gravity(q)[0]) / 300)
    assert_allclose(constant(arm, extra, brake_at_limits=False, scale_effort=False).step(q, (0, 0), 1e-3), (60, 30))


@pytest.mark.parametrize('push', [1e3, -1e3])
def test_without_gravity_both_the_command_and_the_total_fit(push):
    arm, q = load('two_link'), np.zeros(2)
    sent = constant(arm, (push, 0), brake_at_limits=False, compensate_gravity=False).step(q, q, 1e-3)
    assert max(abs(sent[0]), abs(sent[0] + arm.gravity(q)[0])) == pytest.approx(60)


@pytest.mark.parametrize('fault', [np.nan, np.inf, 1e300])
def test_a_law_that_fails_leaves_the_arm_damped(fault):
    arm = load('arm7')
    plant = Plant(arm, PlantSettings(initial_positions=home('arm7')))
    plant.velocities[:] = 0.5
    run = simulate(constant(arm, fault), plant, 1)
    assert_safe(run)
    assert np.abs(run.velocities[-1]).max() < 1e-3


@pytest.mark.parametrize('name', [*ARMS, 'rpp'])
@pytest.mark.parametrize('seed', range(4))
def test_a_runaway_law_is_braked_ahead_of_every_limit(name, seed):
    arm = load(name)
    extra = arm.effort_limits * np.random.default_rng(seed).uniform(-2, 2, len(arm))
    run = simulate(constant(arm, extra), Plant(arm, PlantSettings(initial_positions=home(name))), 4)
    assert_safe(run)
    assert (np.abs(run.velocities) > 0.5 * arm.velocity_limits).any()


@pytest.mark.parametrize('law', LAWS)
def test_a_payload_that_is_declared_in_mid_run_is_carried(law):
    load_settings = {'payload_mass': 1.0, 'payload_centre': (0, 0.02, 0.03)}
    rig = Rig(law, load('arm7'), home('arm7'), plant=load_settings)
    target = rig.arm.forward_kinematics(nearby('arm7'))
    rig.run(2, target)
    assert not rig.at(target, 5e-3)
    rig.change(**load_settings)
    rig.run(4)
    assert rig.at(target)


@pytest.mark.parametrize('name', ARMS)
@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize('seed', range(2))
def test_an_unkind_plant_is_stable_and_the_observer_removes_the_error(name, law, seed):
    target = load(name).forward_kinematics(nearby(name))
    soft = Rig(law, load(name), home(name), plant=UNKIND | {'seed': seed})
    soft.run(7, target)
    assert np.abs(soft.run(1).velocities).max() < 0.02
    assert name == 'arm7' or soft.at(target[:3, 3], 0.08)  # arm7's hand weighs less than this payload, and droops

    firm = Rig(law, load(name), home(name), plant=UNKIND | {'seed': seed}, observer_bandwidth=10)
    firm.run(6, target)
    assert firm.run(1).errors.max() < 1e-3


def test_the_observer_is_bounded():
    rig = Rig('joint_pd', load('two_link'), home('two_link'), observer_bandwidth=10, observer_limit=0.1)
    rig.plant.push = np.array([0, 0, -40.0, 0, 0, 0])
    rig.run(3)
    assert np.abs(stages_of(rig.controller).compensation.observer.estimate / (60, 30)).max() == pytest.approx(0.1)


@pytest.mark.parametrize('law', LAWS)
def test_the_arm_yields_to_a_push_and_comes_back(law):
    rig = Rig(law, load('arm7'), home('arm7'))
    target = rig.pose
    rig.run(0.1, target)
    rig.plant.push = np.array([0, 15.0, 0, 0, 0, 0])
    rig.run(0.3)
    assert not rig.at(target, 0.01)
    rig.plant.push = None
    assert_safe(rig.run(3))
    assert rig.at(target)


def test_lag_compensation_is_the_discrete_rule():
    # A system that forgets its state within a step and takes its input's value.
    ((A,),), ((B,),) = compensate([[-1e6]], [[1e6]], 0.02, 1e-3)
    now, wanted = np.array([1.0, -2]), np.array([1.2, -2.1])
    assert_allclose(MotorLag(0.02, now).command_for(wanted, 1e-3), A * now + B * wanted)


def fast_path_error(lag, compensated):
    rig = Rig(
        'joint_pd', load('arm7'), home('arm7'), {'actuator_time_constant': lag}, actuator_time_constant=compensated
    )
    w, t = 3 * np.pi, np.arange(2001)[:, None] * 1e-3
    size = 0.1 * np.ones(7)
    path = home('arm7') + size * (1 - np.cos(w * t))
    rig.controller.follow(Trajectory(t[:, 0], path, size * w * np.sin(w * t), size * w * w * np.cos(w * t)))
    run = rig.run(2)
    assert_safe(run)
    return np.sqrt(np.mean((run.positions - path[:-1])[1000:] ** 2))


def test_compensation_removes_most_of_the_error_that_motor_lag_adds():
    ideal, lagging, compensated = fast_path_error(0, 0), fast_path_error(0.02, 0), fast_path_error(0.02, 0.02)
    assert lagging > 5 * ideal
    assert abs(compensated - ideal) < 0.1 * (lagging - ideal)


def test_a_joint_too_weak_for_its_load_is_reported():
    rig = Rig('joint_pd', load('two_link'), (0, 0), payload_mass=5)
    rig.run(0.01, JointTarget((0, 0)))
    assert "from 'shoulder', whose limit is 60" in rig.controller.status().problem


@pytest.mark.parametrize('name', ARMS)
@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize('rate', [20, 100, 300])
def test_a_tight_torque_rate_slows_the_arm_and_keeps_it_stable(name, law, rate):
    rig = Rig(law, load(name), home(name), max_torque_rate=rate)
    target = rig.arm.forward_kinematics(nearby(name))
    run = rig.settle(target)
    assert_safe(run)
    assert rig.at(target) and np.abs(np.diff(run.torques, axis=0)).max() <= rate * 1.000001e-3


@pytest.mark.parametrize('name', ARMS)
@pytest.mark.parametrize('wrench', [(20, 0, 0, 0, 0, 0), (0, 0, 0, 0, 0, 1), (0, 0, -200, 3, 0, 0)])
def test_a_wrench_that_meets_nothing_is_braked(name, wrench):
    rig = Rig('osc', load(name), home(name))
    assert_safe(rig.run(5, each_tick=lambda _: rig.controller.set_wrench(wrench)))


@pytest.mark.parametrize('law', ['joint_pd', 'osc'])
def test_without_stiffness_the_arm_is_still_damped(law):
    rig = Rig(law, load('arm7'), home('arm7'))
    rig.run(0.3, rig.arm.forward_kinematics(nearby('arm7')))
    rig.change(kp=0)
    rig.run(6)
    assert rig.speed < 1e-3
