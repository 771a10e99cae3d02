import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_continuous_are

from robocontrol_ros import Ilqr, JointTarget
from robocontrol_ros.planning.move import MovePlanner
from support.arms import home, load, nearby
from support.runs import Rig, assert_safe, largest_torque_step


def test_the_goal_is_held_by_the_infinite_horizon_lqr():
    arm, q, eye = load('three_link'), home('three_link'), np.eye(3)
    inverse = np.linalg.inv(arm.mass_matrix(q))
    A, B = np.block([[0 * eye, eye], [0 * eye, 0 * eye]]), np.vstack([0 * eye, inverse])
    Q, R = np.diag(np.repeat([1e4, 200.0], 3)), inverse @ inverse
    gain = -np.linalg.solve(R, B.T @ solve_continuous_are(A, B, Q, R))
    for deviation in 1e-6 * np.eye(6):
        controller, moved = Ilqr(arm), q + deviation[:3]
        controller.step(q, 0 * q, 1e-3)
        assert_allclose(controller.step(moved, deviation[3:], 1e-3) - arm.gravity(moved), gain @ deviation, atol=1e-8)


def test_the_arm_follows_its_plan():
    rig = Rig('ilqr', load('arm7'), home('arm7'), duration=1.0)
    rig.run(0.1)
    run = rig.run(1.001, JointTarget(nearby('arm7')))
    assert_allclose(run.positions[::10], rig.controller.plan.states[:, :7], atol=0.005)
    assert_allclose(run.positions[-1], nearby('arm7'), atol=2e-3)


def test_a_new_target_in_mid_move_makes_no_jump_in_torque():
    rig = Rig('ilqr', load('arm7'), home('arm7'))
    first = rig.run(0.3, JointTarget(nearby('arm7')))
    assert rig.speed > 0.5
    second = rig.run(3, JointTarget(2 * home('arm7') - nearby('arm7')))
    assert largest_torque_step(first.join([first, second])) < 0.01
    assert np.abs(rig.controller.plan.states[0, 7:]).max() > 0.5
    assert_allclose(rig.plant.positions, 2 * home('arm7') - nearby('arm7'), atol=1e-4)


@pytest.mark.parametrize('moving', [False, True])
def test_a_plan_that_cannot_meet_the_limits_is_not_run(moving):
    rig = Rig('ilqr', load('arm7'), home('arm7'), duration=1.0)
    rig.run(0.4, JointTarget(nearby('arm7')) if moving else None)
    here = rig.plant.positions.copy()
    run = rig.run(2, JointTarget(home('arm7') + 2.8 * np.eye(7)[0]))
    assert_safe(run)
    assert rig.speed < 1e-3 and np.abs(run.positions - here).max() < (0.15 if moving else 1e-9)
    assert 'target missed' in rig.controller.problem() and 'limits' in rig.controller.problem()


def test_a_target_that_the_motors_cannot_hold_is_refused():
    rig = Rig('ilqr', load('two_link'), (np.pi / 2, 0), plant={'payload_mass': 4}, payload_mass=4)
    rig.run(0.2, JointTarget((0, 0)))
    assert 'at the target, gravity needs' in rig.controller.problem()


def test_every_state_is_answered_while_the_planner_works(monkeypatch):
    arm, q, release = load('arm7'), home('arm7'), threading.Event()
    move = MovePlanner.move
    monkeypatch.setattr(MovePlanner, 'move', lambda *arguments: release.wait() and move(*arguments))
    controller = Ilqr(arm, background=True)
    controller.set_target(JointTarget(nearby('arm7')))
    for _ in range(100):
        assert_allclose(controller.step(q, 0 * q, 1e-3), arm.gravity(q), atol=1e-9)
    release.set()
    for _ in range(10**6):
        controller.step(q, 0 * q, 1e-3)
        if controller.plans:
            break
    controller.close()
    assert controller.plan.status == 'converged'


def test_a_plan_allows_for_armature():
    geared = {'armature': (0.5, 2), 'joint_damping': 3}
    rig = Rig('ilqr', load('two_link'), (0, 1), plant=geared, duration=1, **geared)
    run = rig.run(1, JointTarget((0.5, 0.2)))
    assert_allclose(run.torques[205:800:10], rig.controller.plan.torques[21:81], atol=0.4)
    assert_allclose(run.positions[::10], rig.controller.plan.states[:-1, :2], atol=5e-3)
