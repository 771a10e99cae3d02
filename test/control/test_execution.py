"""A trajectory's outcome, as joint_trajectory_controller would judge it."""

import numpy as np
import pytest

from robocontrol_ros import JointTarget, RobocontrolError, Trajectory
from robocontrol_ros.control.execution import Code, Execution, Tolerances
from support.arms import home, load, nearby
from support.faults import FaultyRig
from support.runs import LAWS

ARM, GOAL = load('arm7'), nearby('arm7')


class Run:
    def __init__(self, law='joint_pd', seconds=2.0, delay=0.0, tolerances=(), **options):
        self.rig = FaultyRig(law, ARM, home('arm7'), **options)
        self.rig.run(0.05)
        trajectory, allowed = Trajectory([seconds], [GOAL], [0 * GOAL]), Tolerances.of(ARM.joint_names, *tolerances)
        self.execution = Execution(self.rig.controller, trajectory, delay, allowed)

    def outcome(self, seconds=10):
        rig, end = self.rig, self.rig.plant.time + seconds
        while rig.plant.time < end:
            rig.run(max(0.004, rig.period))
            if outcome := self.execution.judge(rig.intake.positions, rig.intake.velocities):
                return outcome
        return None


def each_joint(position, velocity=0.0):
    return [(name, position, velocity) for name in ARM.joint_names]


@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize(
    'driver',
    [
        {},
        {'plant': {'velocity_noise': 0.02, 'delay': 0.002}},
        {'plant': {'actuator_time_constant': 0.03}, 'rate': 50, 'interface': 'position'},
    ],
    ids=['ideal', 'noisy', 'servos'],
)
def test_it_succeeds_at_the_goal_within_the_time_that_moveit_allows(law, driver):
    run = Run(law, **driver)
    assert run.outcome() == (Code.SUCCESSFUL, '')
    assert 2 <= run.execution.elapsed < 1.1 * 2 + 0.5 and run.rig.plant.positions == pytest.approx(GOAL, abs=0.01)


def test_what_is_desired_is_the_cubic_from_where_the_arm_was_once_its_time_has_come():
    run = Run(delay=0.5)
    assert run.outcome(0.4) is None and run.rig.speed < 1e-3
    assert run.outcome(0.6) is None
    s, way = run.execution.elapsed / 2, GOAL - home('arm7')
    expected = [home('arm7') + (3 * s**2 - 2 * s**3) * way, 3 * (s - s**2) * way]
    assert run.execution.desired == pytest.approx(np.array(expected), abs=2e-3)


def test_a_goal_that_is_due_at_once_succeeds_only_when_the_arm_is_there():
    run = Run(seconds=0)
    assert run.outcome()[0] is Code.SUCCESSFUL and run.rig.plant.positions == pytest.approx(GOAL, abs=0.01)


@pytest.mark.parametrize(
    ('tolerances', 'code', 'words'),
    [
        ((each_joint(0.05),), Code.PATH_TOLERANCE_VIOLATED, 'past its path tolerance of 0.05'),
        ((each_joint(-1, 0.1),), Code.PATH_TOLERANCE_VIOLATED, 'the velocity of'),
        (((), each_joint(0.01), 0.5), Code.GOAL_TOLERANCE_VIOLATED, '0.50 s after the end'),
        (((), (), 0.5), Code.GOAL_TOLERANCE_VIOLATED, 'waiting for the arm'),
    ],
)
def test_a_blocked_arm_breaks_its_tolerance_and_stays_where_it_was(tolerances, code, words):
    run = Run(tolerances=tolerances)
    run.outcome(0.5)
    run.rig.brakes = True
    outcome, held_at = run.outcome(), run.rig.plant.positions.copy()
    assert outcome[0] is code and words in outcome[1]
    run.rig.run(0.5)
    run.rig.brakes = False
    run.rig.run(2)
    assert run.rig.plant.positions == pytest.approx(held_at, abs=0.02) and run.rig.speed < 0.01


def test_without_tolerances_it_waits_for_a_blocked_arm():
    run = Run(seconds=3)
    run.outcome(0.5)
    run.rig.brakes = True
    assert run.outcome(4) is None
    run.rig.brakes = False
    assert run.outcome() == (Code.SUCCESSFUL, '')


@pytest.mark.parametrize(
    ('event', 'code', 'words'),
    [
        (lambda rig: rig.controller.stop(), Code.INVALID_GOAL, 'asked to stop'),
        (lambda rig: rig.controller.set_target(JointTarget(0 * GOAL)), Code.INVALID_GOAL, 'another target'),
        (lambda rig: rig.controller.follow(Trajectory([1], [GOAL]), 1), Code.INVALID_GOAL, 'another target'),
        (lambda rig: rig.controller.interrupt(), Code.PATH_TOLERANCE_VIOLATED, 'interrupted'),
        (lambda rig: rig.supervisor.stop('of a fault'), Code.PATH_TOLERANCE_VIOLATED, 'of a fault'),
    ],
)
@pytest.mark.parametrize('delay', [0, 1])
def test_whatever_ends_the_trajectory_ends_the_goal_with_the_reason(event, code, words, delay):
    run = Run(delay=delay)
    run.outcome(0.5)
    event(run.rig)
    outcome = run.outcome(0.01)
    assert outcome[0] is code and words in outcome[1]


@pytest.mark.parametrize('given', [([('elbo', 1, 0)],), (each_joint(-2),), ((), each_joint(np.nan)), ((), (), -0.5)])
def test_tolerances_that_mean_nothing_are_refused(given):
    with pytest.raises(RobocontrolError, match='tolerance'):
        Tolerances.of(ARM.joint_names, *given)
