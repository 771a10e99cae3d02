"""The Python of docs/python.md, as released."""

# ruff: noqa: E402, I001

import numpy as np
from robocontrol_ros import Arm

arm = Arm.from_urdf('arm7', tip='tool0')  # a bundled name, URDF or xacro; or Arm.from_string(text)
q, v = np.array([0, 0.5, 0, 1.3, 0, 0.9, 0]), np.full(7, 0.1)

pose = arm.forward_kinematics(q)  # 4x4 in the root frame; frame= names another link
J = arm.jacobian(q)  # 6xn, linear rows first, in the root's axes; also frame= and axes=['x', 'rz']
torque = arm.inverse_dynamics(q, v, np.ones(7))  # rigid bodies only: no damping or friction
assert np.allclose(torque, arm.mass_matrix(q) @ np.ones(7) + arm.coriolis(q, v) + arm.gravity(q))
assert np.allclose(arm.forward_dynamics(q, v, torque), 1)
assert np.allclose(arm.forward_kinematics(arm.inverse_kinematics(pose, start=q + 0.2)), pose, atol=1e-5)

from robocontrol_ros import geometry, orthonormalize

T = geometry.transform(xyz=(1, 0, 0), rpy=(0, 0, np.pi / 2))  # planar_transform(angle, x, y) is the 3x3 kind
assert np.allclose(geometry.apply(geometry.inverse(T), (1, 1, 0)), (1, 0, 0))
assert np.allclose(geometry.pose_error(T, np.eye(4)), (1, 0, 0, 0, 0, np.pi / 2))

vectors = [(1, 0.4), (-0.1, 1)]
assert np.allclose(orthonormalize(vectors) @ orthonormalize(vectors).T, np.eye(2))
basis = geometry.orthogonalize(vectors)  # Gram-Schmidt without the scaling
assert np.allclose(geometry.basis_weights(basis, (0.45, -0.8)) @ basis, (0.45, -0.8))

from robocontrol_ros import JointTarget, Osc, OscSettings, Plant, PlantSettings, simulate

controller, plant = Osc(arm, OscSettings(kp=200)), Plant(arm, PlantSettings(initial_positions=q))
controller.set_target([0.5, 0.3, 0.6])  # a point, a 4x4 pose or a JointTarget
run = simulate(controller, plant, duration=3)  # times, positions, velocities, torques, tips, errors; save(path)
assert run.errors[-1] < 1e-3

controller.set_target(JointTarget(q))
for _ in range(10):  # The same loop by hand, as you would write it around another plant.
    plant.command(controller.step(*plant.measure(), dt=0.001))
    plant.step(0.001)

from robocontrol_ros import Controller


class Springs(Controller):
    def torque(self, state):
        error = state.error_to(self.goal.positions)
        return state.mass @ (64 * error - 16 * state.velocities) + state.coriolis + state.gravity


springs = Springs(arm)
springs.set_target([0.6, 0, 0.5])
assert simulate(springs, plant, duration=3).errors[-1] < 0.01
