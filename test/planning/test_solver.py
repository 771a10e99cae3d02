import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear, minimize

from robocontrol_ros import RobocontrolError, plan_black_box
from robocontrol_ros.kernels.boxqp import BoxQp

RANDOM = np.random.default_rng(0)
A, B, X0 = np.eye(3) + 0.1 * RANDOM.normal(size=(3, 3)), RANDOM.normal(size=(3, 2)), RANDOM.normal(size=3)
Q, R, CROSS, STEPS = np.diag([1, 2, 3.0]), np.diag([0.5, 2]), 0.1 * RANDOM.normal(size=(2, 3)), 15


def linear_quadratic(**options):
    arguments = {
        'dynamics': lambda x, u: A @ x + B @ u,
        'running_cost': lambda x, u: (x @ Q @ x + u @ R @ u) / 2 + u @ CROSS @ x,
        'final_cost': lambda x: 5 * x @ x,
        'start': X0,
        'guess': np.zeros((STEPS, 2)),
    }
    return plan_black_box(**arguments | options)


def test_one_iteration_gives_the_riccati_answer():
    P, gains = 10 * np.eye(3), []
    for _ in range(STEPS):
        gains.insert(0, -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A + CROSS))
        P = Q + A.T @ P @ A + (B.T @ P @ A + CROSS).T @ gains[0]
    plan = linear_quadratic()
    assert plan.status == 'converged' and plan.iterations == 2
    assert plan.costs[1] == pytest.approx(X0 @ P @ X0 / 2, rel=1e-9)
    assert_allclose(plan.gains, gains, atol=1e-6)
    assert_allclose(plan.torques, [K @ x for K, x in zip(gains, plan.states)], atol=1e-6)


def test_with_bounds_it_gives_the_bounded_least_squares_answer():
    plan = linear_quadratic(running_cost=lambda x, u: u @ u / 2, lower=-0.03, upper=(0.03, np.inf), tolerance=1e-12)
    reach = np.hstack([np.linalg.matrix_power(A, STEPS - 1 - t) @ B for t in range(STEPS)])
    drift = np.linalg.matrix_power(A, STEPS) @ X0
    rows, wanted = (
        np.vstack([np.sqrt(10) * reach, np.eye(2 * STEPS)]),
        np.append(-np.sqrt(10) * drift, np.zeros(2 * STEPS)),
    )
    expected = lsq_linear(rows, wanted, (-0.03, np.tile((0.03, np.inf), STEPS)), 'bvls').x
    assert_allclose(plan.torques.ravel(), expected, atol=1e-5)
    clamped = np.abs(plan.torques) == 0.03
    assert clamped.any() and not plan.gains[clamped].any()


@given(st.integers(0, 2**32 - 1), st.integers(1, 12))
def test_box_qp_agrees_with_scipy(seed, n):
    random = np.random.default_rng(seed)
    F, target = random.normal(size=(n + 2, n)) * 10 ** random.uniform(-2, 2, n), random.normal(size=n + 2)
    low = random.uniform(-1, 0.2, n)
    high = np.where(random.random(n) < 0.2, np.inf, low + random.uniform(0.01, 1, n))
    ours = BoxQp(n).solve(F.T @ F, -F.T @ target, low, high)
    assert_allclose(ours, lsq_linear(F, target, (low, high), 'bvls', tol=1e-14).x, atol=1e-7)


def pendulum(**options):
    def step(x, u):
        speed = x[1] + 0.05 * (u[0] - 9.81 * np.sin(x[0]))
        return x[0] + 0.05 * speed, speed

    def final(x):
        return 100 * (1 + np.cos(x[0])) + x[1] ** 2

    guess = options.pop('guess', np.full((60, 1), 0.1))
    return plan_black_box(step, lambda x, u: 0.01 * u @ u, final, (0, 0), guess, **options)


def test_regularisation_gets_past_a_concave_cost_and_costs_only_fall():
    reports = []
    plan = pendulum(progress=lambda *report: reports.append(report))
    assert plan.status == 'converged' and np.cos(plan.states[-1, 0]) < -0.99
    assert (np.diff(plan.costs) <= 0).all()
    assert reports[-1] == (plan.iterations, plan.cost)
    assert pendulum(guess=plan).iterations == 1


def test_budgets_end_with_an_honest_status():
    assert (pendulum(max_iterations=2).status, pendulum(max_iterations=2).iterations) == ('out of iterations', 2)
    assert pendulum(time_budget=1e-9).status == 'out of time'


def test_a_cost_that_its_derivatives_misdescribe_stalls():
    plan = linear_quadratic(running_cost=lambda x, u: u.sum() + 100 * (np.abs(u).min() > 0), final_cost=lambda x: 0)
    assert plan.status == 'stalled' and np.isfinite(plan.gains).all()


@pytest.mark.parametrize(
    ('options', 'cause'),
    [
        ({'dynamics': lambda x, u: 1 / 0}, 'dynamics raised ZeroDivisionError.*step 0'),
        ({'dynamics': lambda x, u: x * np.nan}, 'dynamics returned NaN'),
        ({'dynamics': lambda x, u: A @ x + B @ u if np.abs(u).max() < 0.01 else x * np.nan}, 'dynamics returned NaN'),
        ({'dynamics': lambda x, u: u}, r'dynamics returned shape \(2,\), not \(3,\)'),
        ({'dynamics': lambda x, u: 1e3 * x}, 'diverges'),
        ({'running_cost': lambda x, u: None}, 'running_cost returned NaN, or nothing'),
        ({'final_cost': lambda x: x}, 'final_cost returned shape'),
        ({'start': (0, np.inf, 0)}, 'start must be finite'),
        ({'guess': np.zeros(5)}, 'guess a table'),
        ({'guess': np.zeros((100_001, 2))}, 'limit of 100000'),
        ({'lower': 1, 'upper': 0}, 'lower must not be above'),
    ],
)
def test_bad_problems_are_named(options, cause):
    with pytest.raises(RobocontrolError, match=cause):
        linear_quadratic(**options)


def test_ctrl_c_inside_a_users_function_comes_out():
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        linear_quadratic(final_cost=interrupted)


@pytest.mark.parametrize('effort', [0.001, 0.02])
@pytest.mark.parametrize('most', [np.inf, 3.3])
def test_a_concave_running_cost_converges_to_a_minimum(effort, most):
    def step(x, u):
        speed = x[1] + 0.05 * (u[0] - 9.81 * np.sin(x[0]))
        return x[0] + 0.05 * speed, speed

    def running(x, u):
        return 1 + np.cos(x[0]) + effort * u[0] ** 2

    def total(controls):
        x, cost = (0, 0), 0
        for u in controls[:, None]:
            cost, x = cost + running(x, u), step(x, u)
        return cost + x[1] ** 2

    guess = np.sin(0.157 * np.arange(60))[:, None]
    plan = plan_black_box(step, running, lambda x: x[1] ** 2, (0, 0), guess, lower=-most, upper=most)
    assert plan.status == 'converged' and plan.iterations < 60
    polished = minimize(total, plan.torques.ravel(), bounds=[(-most, most)] * 60, options={'maxiter': 5})
    assert plan.cost < 1.001 * polished.fun
