"""With kp = 0 only the velocity counts, and the arm stops wherever it is when that lapses."""

import numpy as np
from numpy.testing import assert_allclose

from robocontrol_ros import Arm, JointPd, JointPdSettings, JointTarget, Osc, OscSettings, Plant, PlantSettings, simulate

arm, q = Arm.from_urdf('arm7'), np.array([0, 0.5, 0, 1.3, 0, 0.9, 0])

osc, plant = Osc(arm, OscSettings(kp=0, kv=20)), Plant(arm, PlantSettings(initial_positions=q))
twist = np.array([-0.02, 0.05, 0, 0, 0, 0.1])
run = simulate(osc, plant, duration=2, each_tick=lambda _: osc.set_twist(twist))
assert_allclose(arm.jacobian(run.positions[-1]) @ run.velocities[-1], twist, atol=2e-3)
after = simulate(osc, plant, duration=2)
assert_allclose(arm.jacobian(after.positions[-1]) @ after.velocities[-1], 0, atol=1e-3)
assert (after.tips[-1] - run.tips[-1]) @ twist[:3] > 0

# kv is `auto`, which is never 0.
pd, plant = JointPd(arm, JointPdSettings(kp=0)), Plant(arm, PlantSettings(initial_positions=q))
speeds = np.array([0.2, -0.1, 0.1, 0.1, -0.2, 0.1, 0.3])
run = simulate(pd, plant, duration=2, each_tick=lambda _: pd.set_target(JointTarget(q, speeds)))
assert_allclose(run.velocities[-1], speeds, atol=1e-3)
after = simulate(pd, plant, duration=2)
assert_allclose(after.velocities[-1], 0, atol=1e-3)
assert ((after.positions[-1] - run.positions[-1]) * speeds > 0).all()
