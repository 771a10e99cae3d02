import os

import numpy as np
import pytest

from robocontrol_ros.collision.cache import alone
from support import needs_peers
from support.arms import BUNDLED, REAL, load, random_posture
from support.runs import LAWS, Rig, assert_safe
from support.scenarios import run_scenario

# A slice by default. The full run is ROBOCONTROL_SCENARIOS=1000.
SCENARIOS = int(os.environ.get('ROBOCONTROL_SCENARIOS', '48'))
STRONG = ['ur5_robot', 'ur10_robot', 'panda', 'kinova', 'xarm7', 'so100', 'z1', 'double_pendulum']


def holdable_move(arm, random):
    """Some of these arms cannot hold themselves in every posture, which no controller can mend. The way is free."""
    scene = alone(arm, 0.015)
    for _ in range(5000):
        start, end = random_posture(arm, random), random_posture(arm, random)
        loads = [np.abs(arm.gravity(q)) + arm.friction for q in np.linspace(start, end, 9)]
        collides = scene and (scene.contact_at(start) or scene.contact_along(np.array([start, end])))
        if (loads < 0.9 * arm.effort_limits).all() and not collides:
            return start, end
    raise AssertionError('the arm has no move that is free and that it can hold')


@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize('name', [*BUNDLED, *(pytest.param(name, marks=needs_peers) for name in REAL)])
def test_default_settings_reach_random_targets(name, law):
    arm, random = load(name), np.random.default_rng(0)
    for kind in ['pose', 'point'] * max(1, SCENARIOS // 200):
        start, end = holdable_move(arm, random)
        target = arm.forward_kinematics(end) if kind == 'pose' else arm.forward_kinematics(end)[:3, 3]
        rig = Rig(law, arm, start)
        assert_safe(rig.settle(target))
        assert rig.at(target)


@needs_peers
@pytest.mark.parametrize('seed', range(SCENARIOS))
def test_no_scenario_breaks_a_limit(seed):
    for run in run_scenario(seed, BUNDLED + STRONG):
        assert_safe(run)
