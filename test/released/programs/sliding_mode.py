"""The released example, without ROS. A custom law sees the target itself from the first tick."""

import numpy as np
from custom_controller import SlidingMode, SlidingSettings
from numpy.testing import assert_allclose

from robocontrol_ros import Arm, JointTarget, Plant, PlantSettings, simulate

arm, q, v = Arm.from_urdf('two_link'), np.array([0.8, 1.2]), np.array([0.1, -0.2])
goal = q + (0.03, -0.05)

controller = SlidingMode(arm, SlidingSettings(slope=8, gain=5))
controller.set_target(JointTarget(goal))
acceleration = 5 * np.tanh((8 * (goal - q) - v) / 0.5)
assert_allclose(controller.step(q, v, 0.001), arm.inverse_dynamics(q, v, acceleration), rtol=1e-9)

controller = SlidingMode(arm)
controller.set_target([1.2, 0, 0.8])
assert simulate(controller, Plant(arm, PlantSettings(initial_positions=q)), duration=3).errors[-1] < 1e-4
