"""A user's constraints, and how the solver keeps them together with the arm's own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from robocontrol_ros import Bounds, Constraint, JointTarget, RobocontrolError
from support.arms import home, load
from support.runs import LAWS, Rig, assert_safe


class Floor(Constraint):
    def __init__(self, height):
        self.height = height

    def bounds(self, state):
        row = state.jacobian[2]
        least = 100 * (self.height - state.pose[2, 3]) - 20 * row @ state.velocities - state.drift[2]
        return Bounds(least, np.inf, row)


class Fixed(Constraint):
    def __init__(self, answer):
        self.answer = answer

    def bounds(self, state):
        return self.answer


@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize(
    'settings', [{}, {'max_torque_rate': 300}, {'observer_bandwidth': 10}, {'actuator_time_constant': 0.02}], ids=str
)
def test_nothing_takes_the_tip_through_a_floor(law, settings):
    lag = {name: value for name, value in settings.items() if name == 'actuator_time_constant'}
    rig = Rig(law, load('arm7'), home('arm7'), lag, **settings)
    start = rig.pose
    rig.controller.constraints.append(Floor(start[2, 3] - 0.1))
    run = rig.run(3, start[:3, 3] + (0, 0.2, -0.3))
    assert_safe(run)
    assert run.tips[:, 2].min() == pytest.approx(start[2, 3] - 0.1, abs=1e-3) and run.tips[-1, 1] > 0.1
    assert np.abs(np.diff(run.torques, axis=0)).max() <= settings.get('max_torque_rate', np.inf) * 1.000001e-3
    rig.settle(start)
    assert rig.at(start)


@pytest.mark.parametrize('law', ['joint_pd', 'osc', 'impedance'])
def test_a_constraint_that_keeps_the_arm_from_its_target_is_named(law):
    rig = Rig(law, load('arm7'), home('arm7'))
    start = rig.pose
    rig.controller.constraints.append(Floor(start[2, 3] - 0.1))
    rig.run(4, start[:3, 3] - (0, 0, 0.2))
    assert 'the constraint Floor holds it back' in rig.controller.problem()
    rig.settle(start)
    assert rig.controller.problem() == ''


def test_the_answer_is_the_nearest_acceleration():
    arm, q = load('two_link'), home('two_link')
    controller = Rig('joint_pd', arm, q, max_joint_speed=0).controller
    controller.constraints.append(Fixed(Bounds(-np.inf, 1, [1, 1])))
    controller.set_target(JointTarget(q + (0.03, 0.01)))
    assert_allclose(arm.forward_dynamics(q, (0, 0), controller.step(q, (0, 0), 1e-3)), (1.5, -0.5), atol=1e-6)


def test_a_constraint_that_asks_too_much_gets_all_the_effort_and_no_more():
    arm, q = load('two_link'), home('two_link')
    controller = Rig('joint_pd', arm, q).controller
    controller.constraints.append(Fixed(Bounds(200, np.inf, [1, 0])))
    torque = controller.step(q, (0, 0), 1e-3)
    assert torque[0] == pytest.approx(60) and arm.forward_dynamics(q, (0, 0), torque)[1] == pytest.approx(0, abs=1e-3)


def test_the_joints_own_limits_win_over_a_constraint_that_conflicts():
    rig = Rig('joint_pd', load('arm7'), home('arm7'))
    rig.controller.constraints.append(Fixed(Bounds(3, np.inf, np.eye(7)[0])))
    assert_safe(rig.run(4))
    assert rig.plant.positions[0] > 2.9


@pytest.mark.parametrize(
    ('answer', 'cause'),
    [
        (Bounds(np.nan, 1, [1, 0]), 'NaN'),
        (Bounds(0, 1, [np.nan, 0]), 'NaN'),
        (Bounds(2, 1, [1, 0]), 'lower bound above its upper'),
        (Bounds(0, 1, [1, 0, 0]), 'not a Bounds on 2 joints'),
        (Bounds([0] * 3, 1), 'not a Bounds on 2 joints'),
        ((0, 1), 'not a Bounds'),
    ],
)
def test_a_faulty_constraint_is_named(answer, cause):
    controller = Rig('joint_pd', load('two_link'), (0, 1)).controller
    controller.constraints.append(Fixed(answer))
    with pytest.raises(RobocontrolError, match=f'Fixed.bounds .*{cause}'):
        controller.step((0, 1), (0, 0), 1e-3)
