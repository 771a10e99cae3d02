"""The examples that need no ROS."""

import os
import runpy

import numpy as np
import pytest

from robocontrol_ros import Plant, PlantSettings, simulate
from support import ROOT, needs, needs_peers
from support.arms import home, load, nearby
from support.geared import JOINTS
from support.runs import LAWS, make, miss

# The full run is ROBOCONTROL_SCENARIOS=1000.
MUJOCO_TARGETS = 20 if 'ROBOCONTROL_SCENARIOS' in os.environ else 2


def example(name):
    return runpy.run_path(str(ROOT / 'examples' / f'{name}.py'))


def test_the_custom_controller_reaches_its_target_on_an_arm_with_friction():
    arm, law = load('arm7'), example('custom_controller')['SlidingMode']
    controller = law(arm, law.settings_type(**JOINTS))
    controller.set_target(arm.forward_kinematics(nearby('arm7')))
    plant = Plant(arm, PlantSettings(initial_positions=home('arm7'), **JOINTS))
    assert simulate(controller, plant, 4).errors[-1] < 1e-3


def test_the_pendulum_swings_up_with_a_motor_too_weak_to_lift_it():
    plan = example('pendulum_swing_up')['main']()
    assert plan.status == 'converged' and np.cos(plan.states[-1, 0]) < -0.999
    assert np.abs(plan.torques).max() == 3.3


@pytest.mark.slow
@needs('matplotlib')
def test_the_four_ilqr_experiments(tmp_path):
    results = example('ilqr_experiments')['main'](tmp_path / 'a.png')
    for arm in ('two_link, weightless', 'three_link, weightless', 'two_link, upright'):
        slow, fast, short, running = (figures for (name, _), figures in results.items() if name == arm)
        assert slow[0] < 0.02 and short[0] > 5 * fast[0]
        assert fast[1] > slow[1] and running[2] > slow[2]


@needs('matplotlib')
def test_a_slanted_table_is_wiped_with_ten_newtons(tmp_path):
    error, peak = example('wipe_table')['main'](tmp_path / 'a.png')
    assert error < 0.5 and peak < 12 and (tmp_path / 'a.png').stat().st_size


@pytest.mark.slow
@needs('matplotlib', 'nengo')
def test_filter_compensation(tmp_path):
    errors = example('filter_compensation')['main'](tmp_path / 'a.png', seeds=1)
    assert errors[1000, 'discrete'] < errors[1000, 'continuous']


@pytest.mark.slow
@needs_peers
@needs('mujoco', 'rclpy')
@pytest.mark.parametrize('name', ['ur5_robot', 'panda'])
@pytest.mark.parametrize('law', LAWS)
def test_default_gains_reach_seeded_targets_in_mujoco(name, law):
    import mujoco

    arm, random = load(name), np.random.default_rng(0)
    model = example('mujoco_plant')['mujoco_model'](arm)
    data, controller = mujoco.MjData(model), make(law, arm)
    data.qpos = home(name)
    for _ in range(MUJOCO_TARGETS):
        q = np.clip(home(name) + random.uniform(-1, 1, len(arm)), arm.lower_limits + 0.05, arm.upper_limits - 0.05)
        target = arm.forward_kinematics(q)
        controller.set_target(target)
        for _ in range(7000):
            data.qfrc_applied = controller.tick(data.qpos, data.qvel, 1e-3)
            mujoco.mj_step(model, data)
        distance, angle = miss(arm.forward_kinematics(data.qpos), target)
        assert distance < 1e-3 and angle < 0.5
