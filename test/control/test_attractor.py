from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from robocontrol_ros.control.attractor import AttractorSettings, PointAttractor
from robocontrol_ros.geometry import pose_error, transform
from robocontrol_ros.model.targets import TipTarget
from support import needs

START, GOAL = transform((0.3, 0, 0.5), (0.2, 0, 0)), transform((0.6, -0.2, 0.5), (1, 0.5, -1.5))
BACKENDS = [('exact', 1e-9), pytest.param('spiking', 0.04, marks=needs('nengo'))]


def critical_step(alpha, times):
    return 1 - (1 + alpha / 2 * times) * np.exp(-alpha / 2 * times)


def follow(attractor, steps):
    references = []
    for _ in range(steps):
        attractor.advance(0.01)
        references.append(attractor.reference())
    return tuple(map(np.array, zip(*references)))


@pytest.mark.parametrize(('backend', 'tolerance'), BACKENDS)
def test_the_reference_is_the_critically_damped_response_and_ends_on_the_goal(backend, tolerance):
    attractor = PointAttractor(AttractorSettings(backend=backend))
    attractor.aim(TipTarget.of(GOAL), START)
    poses, _ = follow(attractor, 350)
    whole = pose_error(GOAL, START)
    left = np.array([pose_error(GOAL, pose) for pose in poses])
    expected = (1 - critical_step(10, 0.01 * np.arange(1, 351)))[:, None] * whole
    for part in (slice(0, 3), slice(3, 6)):
        assert_allclose(left[:, part], expected[:, part], atol=tolerance * np.linalg.norm(whole[part]))
    assert np.abs(left[-1]).max() < 1e-4


@pytest.mark.parametrize(('backend', 'tolerance'), BACKENDS)
def test_a_new_goal_in_mid_move_keeps_pose_and_twist_continuous(backend, tolerance):
    attractor = PointAttractor(AttractorSettings(backend=backend))
    attractor.aim(TipTarget.of(GOAL), START)
    first = follow(attractor, 20)
    attractor.aim(TipTarget.of(transform((-0.5, 0.4, 0), (-1, 1, 0))), np.eye(4))
    poses, twists = (np.concatenate(parts) for parts in zip(first, follow(attractor, 100)))
    moved = np.array([pose_error(after, before) for before, after in pairwise(poses)])
    covered = 0.01 * (twists[1:] + twists[:-1]) / 2
    assert_allclose(moved, covered, atol=2e-4 + tolerance / 2)
    assert_allclose(moved.sum(axis=0), covered.sum(axis=0), atol=1e-3 + 4 * tolerance)


@needs('nengo')
@pytest.mark.parametrize('seed', range(3))
def test_in_spiking_neurons_the_discrete_rule_wins_at_high_gain(seed):
    from robocontrol_ros.control.spiking import SpikingNetwork

    def error(discrete):
        network = SpikingNetwork(AttractorSettings(alpha=1000, neurons=2000, seed=seed), 1, discrete)
        positions = [network.step(np.array([0.7]))[0, 0] for _ in range(100)]
        network.close()
        return np.sqrt(np.mean((positions - 0.7 * critical_step(1000, 1e-3 * np.arange(100))) ** 2))

    assert error(discrete=True) < error(discrete=False)
