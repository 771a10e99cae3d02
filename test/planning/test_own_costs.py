"""A user's costs in an arm's plan."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from robocontrol_ros import ReachWeights, RobocontrolError, plan_reach
from support.arms import home, load, nearby

ARM, START = load('three_link'), home('three_link')
TARGET = ARM.forward_kinematics(nearby('three_link'))[:3, 3]
BASE = {'acceleration': 1e-2, 'final_position': 1e5}


def reach(weights, **options):
    return plan_reach(ARM, START, TARGET, 30, 0.03, ReachWeights(**weights), tolerance=1e-8, **options)


def effort_and_speed(x, u):
    return (0.02 * u @ u + 3 * x[3:] @ x[3:]) / 2


def with_derivatives(x, u):
    weights = np.repeat([0, 3, 0.02], 3)
    return effort_and_speed(x, u), weights * np.concatenate([x, u]), np.diag(weights)


@pytest.mark.parametrize('running', [effort_and_speed, with_derivatives])
def test_own_costs_give_the_plan_of_the_same_weights(running):
    ours = reach(BASE, running_cost=running, final_cost=lambda x: 500 * x[3:] @ x[3:])
    built_in = reach(BASE | {'effort': 0.02, 'plain_effort': True, 'velocity': 3, 'final_velocity': 1e3})
    assert ours.status == 'converged' and ours.cost == pytest.approx(built_in.cost, rel=1e-6)
    assert_allclose(ours.states, built_in.states, atol=2e-3)


def test_a_cost_takes_the_tip_round_a_ball_within_the_limits():
    arm, start = load('arm7'), home('arm7')
    target = arm.forward_kinematics(start + 1.2 * np.eye(7)[0])[:3, 3]

    def tips(plan):
        return np.array([arm.forward_kinematics(x[:7])[:3, 3] for x in plan.states])

    centre = tips(plan_reach(arm, start, target, 30, 0.04))[15] - (0, 0, 0.01)

    def clearance(x, u):
        return 1e7 * max(0, 0.1 - np.linalg.norm(arm.forward_kinematics(x[:7])[:3, 3] - centre)) ** 2

    plan = plan_reach(arm, start, target, 30, 0.04, running_cost=clearance)
    assert plan.status == 'converged' and np.linalg.norm(tips(plan) - centre, axis=1).min() > 0.098
    assert (np.abs(plan.states[:, 7:]) <= arm.velocity_limits).all()


def test_a_concave_cost_converges():
    weights = BASE | {'final_velocity': 1e3}
    plan, plain = reach(weights, running_cost=lambda x, u: 2 * (1 + np.cos(x[2]))), reach(weights)
    assert plan.status == 'converged' and np.cos(plan.states[:, 2]).sum() < np.cos(plain.states[:, 2]).sum() - 1


@pytest.mark.parametrize(
    ('options', 'cause'),
    [
        ({'running_cost': 3}, 'running_cost must be a function'),
        ({'running_cost': lambda x, u: 1 / 0}, 'running_cost raised ZeroDivisionError.*step 0'),
        ({'running_cost': lambda x, u: 0 if np.abs(x[3:]).max() < 0.1 else None}, 'running_cost returned NaN'),
        ({'running_cost': lambda x, u: (0, x, np.eye(9))}, r'returned shape \(6,\), not \(9,\)'),
        ({'final_cost': lambda x: 'low'}, 'final_cost returned .low., which is not numbers, at the end'),
        ({'final_cost': lambda x: np.inf}, 'first guess is not finite'),
    ],
)
def test_a_bad_cost_is_named(options, cause):
    with pytest.raises(RobocontrolError, match=cause):
        reach(BASE, **options)
