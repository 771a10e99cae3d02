"""`Ilqr` in both modes, with and without a thread for planning, and the plan that it shows."""

import threading

import numpy as np
from numpy.testing import assert_allclose

from robocontrol_ros import Arm, Ilqr, IlqrSettings, JointTarget, Plan, Plant, PlantSettings, simulate

arm, q, target = Arm.from_urdf('two_link'), np.array([0.8, 1.2]), np.array([0.7, 0, 1.3])


def start(background=False, **settings):
    return Ilqr(arm, IlqrSettings(**settings), background=background), Plant(arm, PlantSettings(initial_positions=q))


ilqr, plant = start(duration=1.5, plan_step=0.02)
assert ilqr.plan is None
ilqr.set_target(JointTarget(q + 0.4))
run = simulate(ilqr, plant, duration=2.5)
plan = ilqr.plan
assert isinstance(plan, Plan) and plan.status == 'converged'
assert plan.states.shape == (76, 4) and plan.torques.shape == (75, 2) and plan.gains.shape == (75, 2, 4)
assert_allclose(plan.states[[0, -1]], [[*q, 0, 0], [*(q + 0.4), 0, 0]], atol=1e-3)
assert_allclose(run.positions[:1501:20], plan.states[:, :2], atol=0.01)
assert_allclose(run.positions[-1], q + 0.4, atol=1e-4)

ilqr.set_target([3, 0, 0])  # out of reach, and so refused
assert_allclose(simulate(ilqr, plant, duration=1).positions[-1], q + 0.4, atol=1e-4)
assert ilqr.problem()

mpc, plant = start(mode='mpc')
mpc.set_target(target)
assert simulate(mpc, plant, duration=3).errors[-1] < 1e-3
assert isinstance(mpc.plan, Plan)
assert_allclose(arm.forward_kinematics(mpc.plan.states[-1, :2])[:3, 3], target, atol=1e-3)

for mode in ('plan', 'mpc'):
    ilqr, plant = start(background=True, mode=mode)
    ilqr.set_target(target)
    while ilqr.plan is None or simulate(ilqr, plant, duration=0.2).errors.max() > 1e-3:  # however slow the planner is
        simulate(ilqr, plant, duration=0.01)
    while np.linalg.norm(arm.forward_kinematics(ilqr.plan.states[-1, :2])[:3, 3] - target) > 2e-3:
        assert simulate(ilqr, plant, duration=0.01).errors.max() < 1e-3
    threads = set(threading.enumerate()) - {threading.main_thread()}
    assert threads
    ilqr.close()
    for thread in threads:
        thread.join()
