"""What a posture, a twist and a wrench mean to `Osc`."""

import numpy as np
from numpy.testing import assert_allclose

from robocontrol_ros import Arm, JointTarget, Osc, OscSettings, Plant, PlantSettings, simulate

arm, q = Arm.from_urdf('arm7'), np.array([0, 0.5, 0, 1.3, 0, 0.9, 0])
pose = arm.forward_kinematics(q)


def holding(**settings):
    osc = Osc(arm, OscSettings(**settings))
    osc.set_target(pose)
    return osc, Plant(arm, PlantSettings(initial_positions=q))


def a_joint_target_is_the_posture():
    osc, plant = holding()
    swung = arm.inverse_kinematics(pose, start=q + (0.5, 0, -0.8, 0, 0.5, 0, 0))
    assert np.abs(swung - q).max() > 0.3
    osc.set_target(JointTarget(swung))
    assert_allclose(simulate(osc, plant, duration=4).positions[-1], swung, atol=2e-3)

    elsewhere = q + 0.3  # which would put the tip at another place
    osc.set_target(JointTarget(elsewhere))
    assert_allclose(arm.forward_kinematics(simulate(osc, plant, duration=4).positions[-1]), pose, atol=1e-3)


def a_twist_shifts_a_fixed_target_until_it_lapses():
    osc, plant = holding(kp=100, kv=25, lapse_time=0.5)
    twist = np.array([0.04, 0.1, 0, 0, 0, 0])
    shifted = pose[:3, 3] + 25 / 100 * twist[:3]
    run = simulate(osc, plant, duration=3, each_tick=lambda _: osc.set_twist(twist))
    assert_allclose(run.tips[-1], shifted, atol=1e-4)
    assert_allclose(simulate(osc, plant, duration=0.45).tips[-1], shifted, atol=1e-4)
    assert_allclose(simulate(osc, plant, duration=3).tips[-1], pose[:3, 3], atol=1e-4)


def a_twist_removes_the_lag_behind_a_moving_target():
    osc, plant = holding()

    def move(time):
        osc.set_target(pose[:3, 3] + (0, 0.1 * time, 0))
        osc.set_twist([0, 0.1, 0, 0, 0, 0])

    assert simulate(osc, plant, duration=2, each_tick=move).errors[-1] < 1e-3  # Without it, kv / kp × 0.1 = 20 mm.


def a_wrench_is_exerted_until_it_lapses():
    osc, wrench = Osc(arm, OscSettings(lapse_time=0.105)), np.array([1, 0, -2, 0, 0.05, 0])
    osc.set_wrench(wrench)
    extra = [osc.step(q, np.zeros(7), 0.01) - arm.gravity(q) for _ in range(15)]  # against something rigid
    assert_allclose(extra, [arm.jacobian(q).T @ wrench] * 10 + [np.zeros(7)] * 5, atol=1e-6)


def a_wrench_that_meets_nothing_stretches_the_spring():
    (osc, plant), wrench = holding(compensate_friction=False), np.array([1, 0, -1, 0, 0, 0])
    run = simulate(osc, plant, duration=3, each_tick=lambda _: osc.set_wrench(wrench))
    J, M = arm.jacobian(run.positions[-1]), arm.mass_matrix(run.positions[-1])
    assert_allclose(run.tips[-1] - pose[:3, 3], (J @ np.linalg.solve(M, J.T @ wrench))[:3] / 100, atol=1e-4)


a_joint_target_is_the_posture()
a_twist_shifts_a_fixed_target_until_it_lapses()
a_twist_removes_the_lag_behind_a_moving_target()
a_wrench_is_exerted_until_it_lapses()
a_wrench_that_meets_nothing_stretches_the_spring()
