import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import cont2discrete

from robocontrol_ros import RobocontrolError
from robocontrol_ros.lti import compensate, discretize


@st.composite
def systems(draw):
    random, n, inputs = (
        np.random.default_rng(draw(st.integers(0, 9999))),
        draw(st.integers(1, 5)),
        draw(st.integers(1, 3)),
    )
    A = random.normal(size=(n, n))
    A[:, : draw(st.integers(0, n))] = 0  # singular, mostly
    return A, random.normal(size=(n, inputs)), random.normal(size=(2, n)), random.normal(size=(2, inputs))


def through_filter(A, B, tau, dt, inputs):
    a, x, states = np.exp(-dt / tau), np.zeros(len(A)), []
    for u in inputs:
        x = a * x + (1 - a) * (A @ x + B @ u)
        states.append(x)
    return np.array(states)


@given(systems(), st.sampled_from([1e-3, 0.05, 1.0]))
def test_discretisation_is_scipys(system, dt):
    A, B, C, D = system
    for ours, theirs in zip(discretize(A, B, dt, C=C, D=D), cont2discrete(system, dt)):
        assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)


@given(systems(), st.sampled_from([0.005, 0.1]))
def test_compensated_filter_is_the_discretised_system(system, tau):
    Ad, Bd, *_ = cont2discrete(system, 1e-3)
    inputs, x, expected = np.random.default_rng(0).normal(size=(200, Bd.shape[1])), np.zeros(len(Ad)), []
    for u in inputs:
        x = Ad @ x + Bd @ u
        expected.append(x)
    assert_allclose(through_filter(*compensate(*system[:2], tau, 1e-3), tau, 1e-3, inputs), expected, atol=1e-9)


@pytest.mark.parametrize(('alpha', 'continuous_error'), [(10, 0.0021), (100, 0.0054), (1000, 0.097)])
def test_point_attractor_errors_of_both_rules(alpha, continuous_error):
    A, B = [[0, 1], [-(alpha**2) / 4, -alpha]], [[0], [alpha**2 / 4]]
    wt = alpha / 2 * 1e-3 * np.arange(1, 3001)
    exact = 1 - (1 + wt) * np.exp(-wt)
    continuous, discrete = (
        np.abs(through_filter(*compensate(A, B, 0.1, dt), 0.1, 1e-3, np.ones((3000, 1)))[:, 0] - exact).max()
        for dt in (None, 1e-3)
    )
    assert continuous == pytest.approx(continuous_error, rel=0.03)
    assert discrete < 1e-12


@pytest.mark.parametrize(
    ('arguments', 'cause'),
    [
        (([[1, 2]], [[1]], 0.1, 0.1), 'square'),
        (([[1]], [[1], [2]], 0.1, 0.1), 'B must have 1 rows'),
        (([[np.nan]], [[1]], 0.1, 0.1), 'A must be finite'),
        (([[1]], [[1]], 0, None), 'tau must be a positive'),
        (([[1]], [[1]], 0.1, -1), 'dt must be a positive'),
        (([[1]], [[1]], 0.1, 0), 'dt must be a positive'),
        (([[1e6]], [[1]], 0.1, 1), 'grows beyond'),
    ],
)
def test_bad_systems_are_named(arguments, cause):
    with pytest.raises(RobocontrolError, match=cause):
        compensate(*arguments)
