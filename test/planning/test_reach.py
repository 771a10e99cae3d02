import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from robocontrol_ros import JointTarget, ReachWeights, RobocontrolError, plan_black_box, plan_reach
from robocontrol_ros.geometry import pose_error
from robocontrol_ros.planning.limits import Limits
from robocontrol_ros.planning.reach import Reach
from support import needs_peers
from support.arms import BUNDLED, Peer, home, load, nearby
from support.runs import miss

WEIGHTS = ReachWeights(effort=1e-2, velocity=0.1, final_position=1e5, final_velocity=1e3)
REAL = [pytest.param(name, marks=needs_peers) for name in ('ur5_robot', 'heavy_ur5', 'panda', 'xarm7')]


def step(arm, x, u, dt):
    q, v = np.split(x, 2)
    a = np.linalg.solve(
        arm.mass_matrix(q) + dt * np.diag(arm.damping), u - arm.inverse_dynamics(q, v, 0 * v) - arm.damping * v
    )
    return np.concatenate([q + dt * (v + dt * a), v + dt * a])


def assert_within_limits(arm, plan):
    q, v = np.hsplit(plan.states, 2)
    assert (np.abs(plan.torques) <= arm.effort_limits).all()
    assert (np.abs(v) <= arm.velocity_limits + 1e-6).all()
    assert (arm.lower_limits - 1e-6 <= q).all() and (q <= arm.upper_limits + 1e-6).all()
    assert_allclose([step(arm, x, u, plan.dt) for x, u in zip(plan.states, plan.torques)], plan.states[1:], atol=1e-7)


@pytest.mark.parametrize('name', ['arm7', 'rpp'])
def test_analytic_derivatives_agree_with_finite_differences(name):
    arm, random = load(name), np.random.default_rng(0)
    n, reach = len(arm), Reach(arm, 1, 0.01, True, Limits.of(arm, False))
    x, u = np.concatenate([home(name), random.normal(size=n)]), random.normal(size=n)
    reach.pose(x, JointTarget(home(name)), WEIGHTS)
    reach.solver.controls[:] = u
    assert reach.solver.start() and reach.solver.update_gains()
    z = np.concatenate([x, u])
    columns = [
        (step(arm, *np.split(z + h, [2 * n]), 0.01) - step(arm, *np.split(z - h, [2 * n]), 0.01))[n:]
        for h in 1e-6 * np.eye(3 * n)
    ]
    expected = (np.transpose(columns) / 2e-6 - np.eye(n, 3 * n, n)) / 0.01
    inverse = np.linalg.inv(reach.problem.torque_by_acceleration[0])
    assert_allclose(np.hstack([-inverse @ reach.problem.torque_by_state[0], inverse]), expected, atol=1e-5, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize('limits', [False, 'effort'])
def test_both_ways_in_find_the_same_plan(limits):
    arm, q0, dt = load('three_link'), home('three_link'), 0.02
    target = arm.forward_kinematics(q0 + 0.3)
    weights = ReachWeights(1e-3, 0.1, 1e4, 10, final_orientation=100, position=50, orientation=2)

    def state_cost(x, position, orientation, velocity):
        error = pose_error(target, arm.forward_kinematics(x[:3])) ** 2
        return (position * error[:3].sum() + orientation * error[3:].sum() + velocity * x[3:] @ x[3:]) / 2

    ours = plan_reach(arm, q0, target, 15, dt, weights, limits, tolerance=1e-10)
    bound = arm.effort_limits if limits else np.inf
    black = plan_black_box(
        lambda x, u: step(arm, x, u, dt),
        lambda x, u: dt * (1e-3 / 2 * np.sum((u - arm.gravity(q0)) ** 2) + state_cost(x, 50, 2, 0.1)),
        lambda x: state_cost(x, 1e4, 100, 10),
        np.concatenate([q0, 0 * q0]),
        np.tile(arm.gravity(q0), (15, 1)),
        lower=-bound,
        upper=bound,
        tolerance=1e-10,
    )
    assert (np.abs(ours.torques) >= arm.effort_limits).any()
    assert ours.cost == pytest.approx(black.cost, rel=1e-5)
    assert_allclose(ours.states, black.states, atol=5e-3)
    assert np.array_equal(ours.gains.any(axis=2), black.gains.any(axis=2))  # The same rows are clamped.


@needs_peers
@pytest.mark.parametrize('name', ['ur5_robot', 'panda'])
def test_torques_replayed_in_pinocchio_reach_at_the_stated_cost(name):
    arm, q0, random = load(name), home(name), np.random.default_rng(0)
    peer = Peer(arm)
    for _ in range(5):
        target = peer.pose(q0 + random.uniform(-1, 1, len(arm)))[:3, 3]
        plan = plan_reach(arm, q0, target, steps=100, dt=0.01, weights=WEIGHTS, limits=False)
        q, v, cost, rest = q0, 0 * q0, 0, peer('computeGeneralizedGravity', q0)
        for u in plan.torques:
            cost += 0.01 * (1e-2 * np.sum((u - rest) ** 2) + 0.1 * v @ v) / 2
            q, v = peer.step(q, v, u, 0.01, peer.model.damping)
        error = miss(peer.pose(q), target)[0]
        assert plan.status == 'converged' and error < 1e-3
        assert plan.cost == pytest.approx(cost + (1e5 * error**2 + 1e3 * v @ v) / 2, rel=1e-6)


@pytest.mark.parametrize('name', BUNDLED + REAL)
@pytest.mark.parametrize('kind', ['point', 'pose', 'joints'])
def test_default_weights_reach_every_kind_of_goal(name, kind):
    arm, end = load(name), home(name) + (nearby(name) - home(name)) / 2
    pose = arm.forward_kinematics(end)
    plan = plan_reach(arm, home(name), {'point': pose[:3, 3], 'pose': pose, 'joints': JointTarget(end)}[kind])
    assert plan.status == 'converged'
    assert_within_limits(arm, plan)
    distance, angle = miss(arm.forward_kinematics(plan.states[-1, : len(arm)]), pose)
    assert distance < 1e-4 and (angle < 0.01 or kind == 'point' or (kind == 'pose' and len(arm) < 6))
    assert np.abs(plan.states[-1, len(arm) :]).max() < 1e-2


@pytest.mark.parametrize(
    ('name', 'start', 'goal', 'steps'),
    [
        ('two_link', (0, 0), (1.2, 0.5), 55),
        ('arm7', home('arm7'), home('arm7') + 1.8 * np.eye(7)[0], 100),
        ('rpp', (0, 0.5, 0.3, 0, 0.9, 0), (0, 0.3, 0.3), 150),
    ],
    ids=['effort', 'speed', 'position'],
)
def test_a_limit_that_the_free_plan_breaks_is_kept(name, start, goal, steps):
    arm = load(name)
    with pytest.raises(AssertionError):
        assert_within_limits(arm, plan_reach(arm, start, JointTarget(goal), steps, limits=False))
    plan = plan_reach(arm, start, JointTarget(goal), steps)
    assert plan.status == 'converged'
    assert_within_limits(arm, plan)


@pytest.mark.parametrize('start', [np.zeros(7), home('arm7')])
@pytest.mark.parametrize('weights', [None, WEIGHTS])
def test_too_little_time_is_said_and_the_limits_still_hold(start, weights):
    plan = plan_reach(load('arm7'), start, (0.4, -0.45, 0.7), steps=10, weights=weights)
    assert plan.status == 'target missed' and 'limits allow no more in 0.1 s' in plan.reason
    assert_within_limits(load('arm7'), plan)


def test_an_unreachable_target_is_missed_by_the_right_distance():
    plan = plan_reach(load('two_link'), (0.5, 0.5), (0, 0, 3), steps=200)
    assert plan.status == 'target missed' and 'ends 1 m' in plan.reason


def test_a_straight_arm_finds_a_target_on_its_axis():
    assert plan_reach(load('arm7'), np.zeros(7), (0, 0, 1.16), weights=WEIGHTS).status == 'converged'


@pytest.mark.parametrize(('steps', 'guess'), [(100, 0), (2000, None), (2000, 0), (1, None), (2, None)])
def test_a_poor_guess_or_an_odd_horizon_never_gives_nan(steps, guess):
    arm = load('arm7')
    torques = None if guess is None else np.zeros((steps, 7))
    plan = plan_reach(
        arm, home('arm7'), arm.forward_kinematics(nearby('arm7'))[:3, 3], steps, weights=WEIGHTS, guess=torques
    )
    assert plan.status == ('converged' if steps > 2 else 'target missed')
    assert all(np.isfinite(values).all() for values in (plan.states, plan.torques, plan.gains, plan.costs))


def test_a_warm_start_from_the_answer_takes_one_iteration():
    problem = load('arm7'), home('arm7'), (0.4, 0.3, 0.5)
    plan = plan_reach(*problem, weights=WEIGHTS)
    assert plan.iterations > 1 and plan_reach(*problem, weights=WEIGHTS, guess=plan).iterations == 1


def test_a_spent_budget_still_keeps_the_effort_limits():
    plan = plan_reach(load('two_link'), (0, 0.1), (0, 0, 1.5), 20, weights=WEIGHTS, max_iterations=1)
    assert plan.status == 'out of iterations'
    assert (np.abs(plan.torques) <= load('two_link').effort_limits).all()


def test_plain_effort_weighs_the_whole_torque():
    arm, q = load('two_link'), home('two_link')
    plan = plan_reach(arm, q, JointTarget(q), 20, weights=ReachWeights(effort=2, final_position=1e6, plain_effort=True))
    assert plan.costs[0] == pytest.approx(0.2 * np.sum(arm.gravity(q) ** 2))


def test_a_saved_plan_reads_back_exactly(tmp_path):
    plan = plan_reach(load('two_link'), (0.5, 0.5), (1, 0, 1))
    plan.save(tmp_path / 'plan.csv')
    head, *rows = csv.reader((tmp_path / 'plan.csv').read_text().splitlines())
    assert head == [
        'time',
        *(f'{kind}:{name}' for kind in ('position', 'velocity', 'effort') for name in ('shoulder', 'elbow')),
    ]
    assert np.array_equal(np.array([row[1:5] for row in rows], float), plan.states)
    assert np.array_equal(np.array([row[5:] for row in rows[:-1]], float), plan.torques)
    assert rows[-1][0] == '1.0' and rows[-1][5:] == ['', '']


@pytest.mark.parametrize(
    ('options', 'cause'),
    [
        ({'steps': 100_001}, 'limit of 100000'),
        ({'steps': 0}, 'steps must be'),
        ({'steps': 1.5}, 'steps must be'),
        ({'dt': 0}, 'dt must be'),
        ({'dt': np.nan}, 'dt must be'),
        ({'start': (0, 0, 0)}, 'start must have shape'),
        ({'start': (0, np.nan)}, 'start must be finite'),
        ({'target': (1, 1)}, 'target must have shape'),
        ({'target': np.ones((4, 4))}, 'rigid transform'),
        ({'target': JointTarget((1, 1, 1))}, '3 positions'),
        ({'guess': np.zeros((3, 2))}, 'guess must have shape'),
        ({'weights': ReachWeights(effort=(1, 2, 3))}, 'effort has 3 values'),
        ({'limits': 'speed'}, 'limits must be'),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(RobocontrolError, match=cause):
        plan_reach(**{'arm': load('two_link'), 'start': (0.5, 0.5), 'target': (1, 0, 1)} | options)
