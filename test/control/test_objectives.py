"""What plan mode takes for a good move."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from robocontrol_ros import (
    Arm,
    Ilqr,
    JointTarget,
    Plant,
    PlantSettings,
    ReachWeights,
    RobocontrolError,
    plan_reach,
    simulate,
)
from robocontrol_ros.configuration.parameter_files import parameters_for, read_parameter_file
from support import ROOT
from support.arms import home, joint, link, load, nearby, robot
from support.geared import identified_rig
from support.runs import Rig, assert_safe, largest_torque_step

ARM, HOME = load('arm7'), home('arm7')
POSE = ARM.forward_kinematics(HOME + (1.2, -0.2, 0, 0.2, 0, 0.1, 0))
POINT = POSE[:3, 3]


def straightness(tips):
    return np.linalg.norm(tips[-1] - tips[0]) / np.linalg.norm(np.diff(tips, axis=0), axis=1).sum()


@pytest.mark.parametrize('geared', [False, True])
@pytest.mark.parametrize('objective', ['smooth', 'effort', 'straight'])
@pytest.mark.parametrize('target', [POINT, POSE, JointTarget(nearby('arm7'))], ids=['point', 'pose', 'joints'])
def test_every_objective_arrives_calmly(objective, target, geared):
    rig = identified_rig('ilqr', objective=objective) if geared else Rig('ilqr', ARM, HOME, objective=objective)
    run = rig.run(3, target)
    assert_safe(run)
    assert rig.at(ARM.forward_kinematics(target.positions) if isinstance(target, JointTarget) else target)
    assert not rig.controller.problem() and (geared or largest_torque_step(run) < 0.01)


@pytest.mark.parametrize('duration', [None, 2.0])
@pytest.mark.parametrize('target', [POINT, POSE], ids=['point', 'pose'])
def test_straight_keeps_the_tip_on_its_line(target, duration):
    straight, smooth = (
        Rig('ilqr', ARM, HOME, objective=name, duration=duration).run(2.5, target) for name in ('straight', 'smooth')
    )
    assert straightness(straight.tips) > 0.995 and straightness(smooth.tips) < 0.97


def test_a_line_that_cannot_be_followed_is_said_and_gone_round():
    rig = Rig('ilqr', load('rpp'), home('rpp'), objective='straight')
    target = rig.arm.forward_kinematics(home('rpp') + (2.8, 0, 0))[:3, 3]
    rig.run(4, target)
    assert rig.at(target) and 'not straight' in rig.controller.problem()


def test_effort_spends_less_torque_in_the_same_time():
    rigs = [Rig('ilqr', ARM, HOME, objective=name) for name in ('effort', 'smooth')]
    runs = [rig.run(2, POINT) for rig in rigs]
    seconds = [rig.controller.plan.times[-1] for rig in rigs]
    thrifty, smooth = (np.sum(run.torques[run.times < seconds[0]] ** 2) for run in runs)
    assert seconds[0] == seconds[1] and thrifty < 0.8 * smooth


@pytest.mark.parametrize(('distance', 'cap'), [(0.1, 2.5), (1.5, 1.0), (2.0, 0.25)])
def test_a_move_cruises_at_its_cap(distance, cap):
    rig, goal = Rig('ilqr', ARM, HOME, max_joint_speed=cap), HOME + distance * np.eye(7)[0]
    run = rig.run(distance / cap + 1, JointTarget(goal))
    assert run.times[np.abs(run.positions - goal).max(axis=1) > 2e-3][-1] < 1.06 * distance / cap + 0.2
    assert np.abs(run.velocities).max() < cap and (run.positions[:, 0] < goal[0] + 2e-3).all()


def test_a_weight_takes_the_place_of_the_objectives():
    still = Rig('ilqr', ARM, HOME, duration=2, acceleration=(1e6, 1, 1, 1, 1, 1, 1), final_position=1e10).run(
        2.5, POINT
    )
    usual = Rig('ilqr', ARM, HOME, duration=2).run(2.5, POINT)
    assert still.errors[-1] < 1e-3 and np.ptp(still.positions[:, 0]) < 0.6 * np.ptp(usual.positions[:, 0])
    with pytest.raises(RobocontrolError, match='velocity has 2 values'):
        Rig('ilqr', ARM, HOME, velocity=(1, 2))


def test_a_controller_takes_a_cost_of_the_users():
    def upright(x, u):
        return 1000 * (x[2] - HOME[2]) ** 2

    turns = []
    for costs in ({}, {'running_cost': upright}):
        controller = Ilqr(ARM, **costs)
        controller.set_target(POINT)
        run = simulate(controller, Plant(ARM, PlantSettings(initial_positions=HOME)), 2)
        assert run.errors[-1] < 1e-3
        turns.append(np.ptp(run.positions[:, 2]))
    assert turns[1] < 0.5 * turns[0]


def test_the_four_experiments_run_from_their_files():
    found = []
    for name in ('100_steps', '50_steps', '10_steps', 'running_cost'):
        sections = read_parameter_file(ROOT / 'config' / f'ilqr_{name}.yaml')
        plant, settings, sequence = (
            parameters_for(sections, f'/{node}') for node in ('arm_simulator', 'ilqr_controller', 'target_sequence')
        )
        rig = Rig('ilqr', load(plant['urdf']), plant['initial_positions'], **settings)
        run = rig.run(2.5, sequence['targets'])
        assert_safe(run)
        assert rig.controller.plans == 1 and rig.speed < 1e-3
        assert (run.errors[-1] < sequence['tolerance']) == (name != '10_steps')
        found.append(
            (
                run.errors[-1],
                np.sum(run.torques[: 10 * len(rig.controller.plan.torques)] ** 2, axis=1).mean(),
                straightness(run.tips),
                rig.controller.problem(),
            )
        )
    slow, fast, short, running = found
    assert fast[1] > slow[1] and short[0] > 10 * fast[0] and running[2] > slow[2]
    assert 'the best for its weights, but it ends' in short[3]


@pytest.mark.parametrize('objective', ['effort', 'straight'])
def test_plan_reach_takes_an_objective(objective):
    plan, smooth = (plan_reach(ARM, HOME, POINT, objective=name) for name in (objective, 'smooth'))
    tips = np.array([ARM.forward_kinematics(x[:7])[:3, 3] for x in plan.states])
    assert plan.status == 'converged'
    assert (
        straightness(tips) > 0.999
        if objective == 'straight'
        else np.sum(plan.torques**2) < 0.8 * np.sum(smooth.torques**2)
    )
    with pytest.raises(RobocontrolError, match='objective cannot be'):
        plan_reach(ARM, HOME, POINT, objective='quick')
    with pytest.raises(RobocontrolError, match='not both'):
        plan_reach(ARM, HOME, POINT, weights=ReachWeights(effort=1), objective=objective)


@pytest.mark.parametrize(('joints', 'mode'), [(14, 'plan'), (30, 'plan'), (70, 'plan'), (14, 'mpc')])
def test_a_long_upright_chain_arrives(joints, mode):
    step, mass = 1 / joints, 10 / joints
    inertia = mass * np.array([step**2 / 12 + 1e-4, step**2 / 12 + 1e-4, 2e-4])
    parts = [
        link(f'l{i + 1}', mass, (0, 0, step / 2), inertia)
        + joint(
            f'j{i}',
            f'l{i}',
            f'l{i + 1}',
            xyz=(0, 0, step * (i > 0)),
            axis=(0, i % 2, 1 - i % 2),
            limit=(-2.5, 2.5, 100, 3),
        )
        for i in range(joints)
    ]
    arm = Arm.from_string(robot(*parts, '<link name="tip"/>', joint('t', f'l{joints}', 'tip', 'fixed', (0, 0, step))))
    run = Rig('mpc' if mode == 'mpc' else 'ilqr', arm, np.zeros(joints)).run(2, (0.2, 0.2, 0.1))
    assert_safe(run)
    assert_allclose(run.tips[-1], (0.2, 0.2, 0.1), atol=1e-3)


@pytest.mark.parametrize('objective', ['effort', 'straight'])
@pytest.mark.parametrize('seconds', [0.3, 3])
def test_one_move_follows_another(objective, seconds):
    rig, back = Rig('ilqr', ARM, HOME, objective=objective), ARM.forward_kinematics(HOME)[:3, 3]
    run = rig.run(seconds, POINT).join([rig.run(0.001), rig.run(3, back)])
    assert_safe(run)
    assert rig.at(back) and rig.controller.plans == 2 and largest_torque_step(run) < 0.01


def test_an_arm_that_has_arrived_stays_when_a_setting_changes():
    rig = Rig('ilqr', ARM, HOME, objective='effort', duration=2)
    rig.run(3, POINT)
    rig.change(bandwidth=11)
    assert np.ptp(rig.run(2).positions, axis=0).max() < 1e-4 and rig.at(POINT)


def test_a_plan_that_is_played_with_no_smoothing_is_smooth_itself():
    assert largest_torque_step(Rig('ilqr', ARM, HOME, max_joint_speed=0).run(1.5, POINT)) < 0.025
