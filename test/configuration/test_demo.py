"""Where the demo starts."""

import numpy as np
import pytest

from robocontrol_ros import Obstacle
from robocontrol_ros.configuration.demo import Demo
from support import needs, needs_peers
from support.arms import BUNDLED, REAL, load, real_path
from support.judge import Judge


def start(demo):
    return np.array(demo.node('arm_simulator').parameters['initial_positions'])


@pytest.mark.parametrize('name', BUNDLED)
def test_an_arm_that_is_free_at_zero_starts_there(name):
    assert (start(Demo({'urdf': name})) == 0).all()


def test_given_positions_are_kept(tmp_path):
    (tmp_path / 'p.yaml').write_text('/**: {ros__parameters: {collision_floor: 0.0, initial_positions: [-1, 0]}}')
    assert start(Demo({'urdf': 'two_link'}, str(tmp_path / 'p.yaml'))).tolist() == [-1, 0]


@pytest.mark.slow
@needs_peers
@needs('coal')
@pytest.mark.parametrize('name', ['panda', 'kinova', 'z1'])
def test_an_arm_that_is_inside_itself_at_zero_starts_clear(name):
    arm, q = load(name), start(Demo({'urdf': str(real_path(name)), 'end_effector_frame': REAL[name]}))
    assert Judge(arm).contact(np.clip(0, arm.lower_limits, arm.upper_limits))
    assert not Judge(arm).contact(q) and (arm.lower_limits <= q).all() and (q <= arm.upper_limits).all()


@needs_peers
@needs('coal')
def test_the_start_is_clear_of_a_controllers_obstacles(tmp_path):
    text = "ilqr_controller: {ros__parameters: {fixed_obstacles: ['lamp: sphere 0.15 at 0 0 1.1']}}"
    (tmp_path / 'p.yaml').write_text(text)
    judge = Judge(load('arm7'), None, {'lamp': Obstacle('sphere', [0.15], [0, 0, 1.1])})
    assert judge.contact(np.zeros(7)) and not judge.contact(start(Demo({}, str(tmp_path / 'p.yaml'))))
