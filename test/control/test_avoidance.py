"""Collisions, in closed loop. Contact is judged by Coal on the URDF's own geometry."""

import numpy as np
import pytest

from robocontrol_ros import Arm, JointPd, JointTarget, Obstacle, RobocontrolError, TipPath, Trajectory
from robocontrol_ros.control.execution import Code, Execution, Tolerances
from robocontrol_ros.model.ik import InverseKinematics
from robocontrol_ros.model.targets import TipTarget
from support import needs_peers, scenes
from support.arms import home, load, nearby
from support.geared import GEARS, identified_rig, identify
from support.judge import Judge
from support.runs import LAWS, Rig, at_rate, largest_torque_step, make

ARM, HOME = load('arm7'), home('arm7')
POSE = ARM.forward_kinematics(HOME)
TIP = POSE[:3, 3]
TABLE = TIP[2] - 0.12  # a height
LEFT, RIGHT = (HOME + np.eye(7)[0] * angle for angle in (0.8, -0.8))
PILLAR = Obstacle('cylinder', (0.05, 0.8), (*TIP[:2], 0.1))


def lowered(by):
    return POSE - np.outer([0, 0, by, 0], [0, 0, 0, 1])


@needs_peers
@pytest.mark.parametrize('law', scenes.CONTROLLERS)
@pytest.mark.parametrize('seed', [0, 5, 10, 15])
def test_an_arm_that_is_sent_into_things_at_full_speed_touches_nothing(law, seed):
    assert not scenes.ram(law, load(scenes.ARMS[seed // 4]), seed).contact


@needs_peers
def test_the_judge_sees_those_contacts_if_nothing_is_avoided():
    assert all(scenes.ram('reckless', ARM, seed, avoid_collisions=False).contact for seed in (1, 5, 9))


@needs_peers
@pytest.mark.parametrize('law', scenes.CONTROLLERS)
def test_the_arm_yields_to_an_obstacle_that_comes_at_it(law):
    outcome = scenes.approach(law, ARM, HOME, 0)
    assert not outcome.contact and "would touch the obstacle 'ball'" in outcome.problem


@pytest.mark.parametrize('law', LAWS)
def test_a_move_that_comes_near_nothing_is_unchanged(law):
    far = {'collision_floor': -0.05, 'fixed_obstacles': ['wall: box 0.1 2 2 at -0.6 0 0']}
    target = ARM.forward_kinematics(nearby('arm7'))
    on, off = (Rig(law, ARM, HOME, **settings).run(2, target) for settings in (far, {'avoid_collisions': False}))
    assert np.array_equal(on.torques, off.torques)


@pytest.mark.parametrize('law', ['osc', 'impedance'])
def test_the_tip_slides_to_rest_above_a_target_under_the_floor_and_leaves_at_full_speed(law):
    target = lowered(0.25) + np.outer([0, 0.2, 0, 0], [0, 0, 0, 1])
    rig = Rig(law, ARM, HOME, collision_floor=TABLE, allowed_contacts=['link1 floor', 'link2 floor'])
    rig.run(5, target)
    assert rig.pose[:2, 3] == pytest.approx(target[:2, 3], abs=0.03) and rig.speed < 0.01
    assert 0.01 < rig.pose[2, 3] - TABLE < 0.05
    assert rig.controller.problem() == "the way is blocked: 'link7' would touch the floor"
    free = Rig(law, ARM, rig.plant.positions, avoid_collisions=False)
    free.run(0.01)
    up = rig.pose + np.outer([0, 0, 0.15, 0], [0, 0, 0, 1])
    away, unguarded = rig.run(1.5, up), free.run(1.5, up)
    assert np.abs(away.tips - unguarded.tips).max() < 1e-3 and largest_torque_step(away) < 0.01
    assert rig.at(up) and not rig.controller.problem()


@pytest.mark.parametrize('law', LAWS)
@pytest.mark.parametrize('depth', [-0.005, 0.02])
def test_an_arm_that_starts_too_near_stays_goes_no_deeper_and_can_leave(law, depth):
    level = TIP[2] - 0.015 + depth
    rig = Rig(law, ARM, HOME, collision_floor=level)
    assert rig.run(0.5).positions == pytest.approx(np.tile(HOME, (500, 1)), abs=1e-6)
    assert rig.run(1, lowered(0.1)).tips[:, 2].min() > TIP[2] - 0.01
    rig.settle(lowered(-0.15))
    assert rig.at(lowered(-0.15))
    assert rig.run(2, lowered(0.1)).tips[:, 2].min() > level + 0.008


@needs_peers
def test_the_panda_leaves_its_zero_posture_in_which_it_touches_itself():
    arm = load('panda')
    rig, target = Rig('osc', arm, np.clip(0, arm.lower_limits, arm.upper_limits)), (0.4, 0.2, 0.5)
    rig.settle(target)
    assert rig.at(target)


@pytest.mark.slow
@needs_peers
@pytest.mark.parametrize('law', ['joint_pd', 'osc', 'impedance'])
def test_compensation_does_not_push_a_geared_arm_through(law):
    rig = identified_rig(law, {'payload_mass': 0.5}, observer_bandwidth=10, estimate_payload=True)
    table = Obstacle('box', (0.8, 2, 0.4), (0.6, 0, TABLE - 0.2))
    rig.controller.set_obstacle('table', table)
    run = rig.run(7, lowered(0.2))
    assert not Judge(ARM, None, {'table': table}).contact_along(run.positions) and rig.pose[2, 3] < TABLE + 0.05
    assert np.ptp(run.tips[-1000:], axis=0).max() < 3e-3 and "the obstacle 'table'" in rig.controller.problem()


def test_a_wrench_and_a_push_stop_at_the_margin():
    rig = Rig('impedance', ARM, HOME, collision_floor=TABLE, stiffness=[500, 500, 0, 30, 30, 30])
    rig.plant.push = np.array([0, 0, -10.0, 0, 0, 0])
    run = rig.run(3, each_tick=lambda _: rig.controller.set_wrench([0, 0, -20, 0, 0, 0]))
    assert TABLE + 0.005 < run.tips[:, 2].min() < TABLE + 0.05 and rig.speed < 0.05


@pytest.mark.parametrize(
    ('allowed', 'arrives'),
    [('link7 table', True), ('link7 *', True), ('* table', True), ('link6 table', False), ('link7 floor', False)],
)
def test_contact_can_be_allowed_by_link_and_by_obstacle(allowed, arrives):
    rig = Rig('osc', ARM, HOME, allowed_contacts=[allowed])
    rig.controller.set_obstacle('table/3', Obstacle('box', (0.5, 0.5, 0.1), (*TIP[:2], TABLE - 0.05)))
    rig.run(2.5, lowered(0.13))
    assert rig.at(lowered(0.13)) == arrives


def test_a_jog_into_the_floor_stops_and_a_jog_back_leaves_at_once():
    rig = Rig('osc', ARM, HOME, collision_floor=TABLE)
    rig.run(0.01)
    down = rig.run(3, each_tick=lambda _: rig.controller.jog([0, 0, -0.2, 0, 0, 0]))
    up = rig.run(0.6, each_tick=lambda _: rig.controller.jog([0, 0, 0.2, 0, 0, 0]))
    assert down.tips[:, 2].min() > TABLE + 0.008 and up.tips[-1, 2] - up.tips[0, 2] > 0.05


def test_inverse_kinematics_moves_the_elbow_out_of_an_obstacle():
    elbow = ARM.forward_kinematics(HOME, 'link4')[:3, 3]
    clearance = scenes.clearance_of(ARM, None, {'ball': Obstacle('sphere', 0.05, elbow + (0, 0.09, 0))})
    solution = InverseKinematics(ARM, ARM.lower_limits, ARM.upper_limits, clearance).solve(TipTarget.of(POSE), HOME)
    assert clearance.tightest(HOME)[0] < -0.02 and clearance.tightest(solution.positions)[1] == -1
    assert ARM.forward_kinematics(solution.positions) == pytest.approx(POSE, abs=1e-4)
    assert np.abs(solution.positions - HOME).max() < 0.8


@needs_peers
@pytest.mark.parametrize('law', ['ilqr', 'mpc'])
@pytest.mark.parametrize('seed', range(6))
def test_the_planners_go_round_boxes(law, seed):
    arm = load(scenes.ARMS[seed % 4])
    outcome, arrival = scenes.go_round(law, arm, *scenes.blocked_move(arm, seed), as_pose=seed % 2)
    assert arrival and not outcome.contact


@pytest.mark.parametrize('objective', ['smooth', 'effort', 'straight'])
def test_a_plan_goes_round_under_each_objective(objective):
    rig, target = Rig('ilqr', ARM, LEFT, objective=objective), ARM.forward_kinematics(RIGHT)[:3, 3]
    rig.controller.set_obstacle('pillar', PILLAR)
    run = rig.settle(target)
    clearance = scenes.clearance_of(ARM, None, {'pillar': PILLAR}, 0.007)
    assert rig.at(target) and clearance.free_share(run.positions[::10].copy(), 0.01)[0] == 1


@pytest.mark.parametrize('law', ['ilqr', 'mpc'])
def test_a_blocked_target_is_not_planned_for_until_it_is_free(law):
    rig = Rig(law, ARM, LEFT)
    rig.controller.set_obstacle('pillar', PILLAR)
    run = rig.run(1.5, JointTarget(HOME))
    assert np.abs(run.positions - LEFT).max() < 1e-3
    assert rig.controller.problem().endswith("would touch the obstacle 'pillar'")
    rig.controller.set_obstacle('pillar', None)
    rig.run(2.5)
    assert rig.at(POSE) and not rig.controller.problem()


@pytest.mark.parametrize('law', ['ilqr', 'mpc'])
def test_an_obstacle_that_appears_in_mid_move_is_gone_round(law):
    rig, wall = Rig(law, ARM, LEFT, max_joint_speed=1), Obstacle('box', (0.7, 0.05, 0.8), (0.65, 0, 0.2))
    rig.run(0.2, JointTarget(RIGHT))
    rig.controller.set_obstacle('wall', wall)
    run = rig.run(9)
    assert rig.at(ARM.forward_kinematics(RIGHT))
    assert scenes.clearance_of(ARM, None, {'wall': wall}, 0.005).free_share(run.positions[::10].copy(), 0.01)[0] == 1


def test_mpc_keeps_above_a_path_that_dips_under_the_floor():
    rig, times = Rig('mpc', ARM, HOME, collision_floor=TABLE), np.linspace(0, 3, 31)
    rig.controller.follow(TipPath(times, [lowered(0.16 * np.sin(np.pi * time / 3) ** 2) for time in times]))
    run = rig.run(4)
    assert TABLE + 0.008 < run.tips[:, 2].min() < TABLE + 0.05 and rig.at(POSE)


def test_a_trajectory_that_ends_in_an_obstacle_is_aborted_with_the_two_names():
    rig = Rig('joint_pd', ARM, LEFT)
    rig.controller.set_obstacle('pillar', Obstacle('sphere', 0.2, TIP))
    rig.run(0.01)
    execution = Execution(rig.controller, Trajectory([1.0], [HOME]), 0, Tolerances.of(ARM.joint_names))
    outcomes = (rig.run(0.02) and execution.judge(rig.plant.positions, rig.plant.velocities) for _ in range(200))
    code, text = next(filter(None, outcomes))
    assert code is Code.GOAL_TOLERANCE_VIOLATED and text.endswith("would touch the obstacle 'pillar'")


def test_identification_is_refused_where_it_has_no_room():
    identifier, _, run = identify(ARM, HOME, GEARS, collision_floor=TIP[2] - 0.03)
    assert 'would touch the floor. Start from' in identifier.failure and np.abs(run.positions - HOME).max() < 1e-3


def test_a_mesh_that_is_lost_gives_one_warning_or_with_true_an_error():
    arm = Arm.from_string(ARM.urdf.replace('<box size="0.04 0.11 0.025"/>', '<mesh filename="package://a/hand.stl"/>'))
    with pytest.warns(UserWarning, match=r'collisions are not avoided.*hand\.stl') as caught:
        rig = Rig('osc', arm, HOME, collision_floor=TABLE)
        rig.change(max_speed=0.4)
    rig.settle(lowered(0.2))
    assert len(caught) == 1 and rig.at(lowered(0.2))
    with pytest.raises(RobocontrolError, match=r'avoid_collisions is true.*hand\.stl'):
        make('osc', arm, avoid_collisions=True)
    with pytest.raises(RobocontrolError, match=r'not avoided.*hand\.stl'):
        rig.controller.set_obstacle('pillar', PILLAR)


def test_avoidance_can_be_switched_off_and_on_and_bad_settings_change_nothing():
    rig = Rig('osc', ARM, HOME, collision_floor=TABLE)
    rig.change(avoid_collisions=False)
    rig.settle(lowered(0.2))
    assert rig.at(lowered(0.2))
    rig.change(avoid_collisions=True)
    with pytest.raises(RobocontrolError, match="Did you mean 'link7'"):
        rig.change(allowed_contacts=['link77 floor'], collision_floor=None)
    rig.settle(POSE)
    assert rig.run(2, lowered(0.2)).tips[:, 2].min() > TABLE
    with pytest.raises(RobocontrolError, match='avoid_collisions is false'):
        JointPd(ARM, JointPd.settings_type(avoid_collisions=False)).set_obstacle('pillar', PILLAR)


def test_an_obstacle_that_is_deleted_and_added_again_is_still_the_same_one():
    rig = Rig('osc', ARM, HOME)

    def again(time):
        rig.controller.set_obstacle('table', None)
        rig.controller.set_obstacle('table', Obstacle('box', (0.6, 2, 0.2), (0.7, 0, TABLE - 0.1 + 0.05 * time)))

    run = rig.run(4, lowered(0.2), each_tick=at_rate(20, again))
    assert (run.tips[:, 2] - TABLE - 0.05 * run.times).min() > 0.008


def test_a_plan_takes_another_posture_if_its_own_is_taken_meanwhile():
    rig, target = Rig('ilqr', ARM, HOME, max_joint_speed=0.5), TIP + (0, 0.3, 0)
    rig.run(0.1, target)
    elbow = ARM.forward_kinematics(rig.controller.plan.states[-1, :7], 'link4')[:3, 3]
    rig.controller.set_obstacle('ball', Obstacle('sphere', 0.04, elbow + (-0.03, 0.09, 0)))
    rig.settle(target, 10)
    assert rig.at(target) and rig.controller.plans > 1


def pushed_against_the_floor(law):
    rig = Rig(law, ARM, HOME, collision_floor=TABLE, allowed_contacts=['link1 floor', 'link2 floor'])
    rig.run(1.5, each_tick=lambda _: rig.controller.jog([0, 0, -0.3, 0, 0, 0]))
    assert 'the way is blocked' in rig.controller.problem()
    return rig


@pytest.mark.parametrize('law', LAWS)
def test_a_new_target_is_not_blocked_because_the_one_before_was(law):
    rig = pushed_against_the_floor(law)
    rig.run(0.01, POSE)
    assert not rig.controller.problem()


def test_mpc_keeps_its_horizon_for_a_free_target_after_a_blocked_one():
    rig = pushed_against_the_floor('mpc')
    plans = rig.controller.plans
    rig.run(0.3, POSE)
    assert rig.controller.plans > plans + 50


def test_steps_in_quick_succession_are_still_reported_as_blocked():
    rig = pushed_against_the_floor('osc')
    rig.change(predict_streams=False)
    rig.run(1.5, each_tick=at_rate(10, lambda time: rig.controller.set_target(lowered(0.4 + 0.001 * time))))
    assert 'the way is blocked' in rig.controller.problem()


@pytest.mark.parametrize('replaced', [False, True])
def test_an_obstacle_that_blocked_the_arm_keeps_its_name_when_it_is_deleted(replaced):
    rig, said = Rig('osc', ARM, HOME, detour=False), set()
    rig.controller.set_obstacle('ball', Obstacle('sphere', (0.05,), TIP - (0, 0, 0.15)))
    rig.run(2, lowered(0.15))
    blocked = rig.controller.problem()
    assert "the obstacle 'ball'" in blocked
    rig.controller.set_obstacle('ball', None)
    if replaced:
        rig.controller.set_obstacle('far', Obstacle('sphere', (0.05,), (3, 0, 0)))
    rig.run(2, each_tick=at_rate(50, lambda _: said.add(rig.controller.problem())))
    assert {text for text in said if 'would touch' in text} == {blocked} and rig.at(lowered(0.15))
