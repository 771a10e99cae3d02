"""The Python of docs/planning.md, as released."""

# ruff: noqa: E402, I001

from robocontrol_ros import Arm, ReachWeights, plan_reach

arm = Arm.from_urdf('arm7')
start = [0, 0.5, 0, 1.3, 0, 0.9, 0]
plan = plan_reach(arm, start, target=[0.5, 0.3, 0.6])
assert plan.status == 'converged'

weights = ReachWeights(effort=1e-2, velocity=0.1, final_position=1e5, final_velocity=1e3)
plan = plan_reach(arm, start, [0.5, 0.3, 0.6], steps=100, dt=0.01, weights=weights, guess=plan)
assert plan.torques.shape == (100, 7) and plan.states.shape == (101, 14) and plan.gains.shape == (100, 7, 14)
plan.save('plan.csv')

import numpy as np
from robocontrol_ros import plan_black_box

plan = plan_black_box(
    dynamics=lambda x, u: [x[0] + 0.1 * x[1], x[1] + 0.1 * u[0]],
    running_cost=lambda x, u: u @ u,
    final_cost=lambda x: 1e4 * x @ x,
    start=[1, 0],
    guess=np.zeros((30, 1)),
    lower=-0.6,
    upper=0.6,
)
assert plan.status == 'converged' and abs(plan.states[-1, 0]) < 0.01
