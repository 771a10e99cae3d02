"""Subclasses of the built-in laws, which add a torque to the one that they inherit."""

from dataclasses import dataclass

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from robocontrol_ros import Arm, JointPd, JointPdSettings, JointTarget, Osc, Plant, PlantSettings, setting, simulate

arm, q = Arm.from_urdf('two_link'), np.array([0.8, 1.2])


@dataclass(frozen=True)
class BiasedSettings(JointPdSettings):
    bias: float = setting(0.0, 'N·m', 'Added at each joint.')


class Biased(JointPd):
    settings_type = BiasedSettings

    def torque(self, state):
        self.seen = self.goal.positions.copy()
        return super().torque(state) + self.settings.bias


# At rest, M kp (q − q*) is the bias.
biased, plant = Biased(arm, BiasedSettings(kp=200, bias=0.5)), Plant(arm, PlantSettings(initial_positions=q))
biased.set_target(JointTarget(q + 0.3))
simulate(biased, plant, duration=0.001)
assert_array_equal(biased.seen, q + 0.3)
end = simulate(biased, plant, duration=3).positions[-1]
assert_allclose(200 * arm.mass_matrix(end) @ (end - q - 0.3), (0.5, 0.5), rtol=1e-3)


class Leaning(Osc):
    def prepare(self):
        super().prepare()
        self.force = np.array([2.0, 0, -1.0])

    def torque(self, state):
        return super().torque(state) + state.jacobian[:3].T @ self.force


# At rest, kp (x − x*) is the acceleration that the force would give the tip.
leaning, target = Leaning(arm), np.array([0.6, 0, 1.4])
leaning.set_target(target)
run = simulate(leaning, Plant(arm, PlantSettings(initial_positions=q)), duration=4)
J, M = arm.jacobian(run.positions[-1])[:3], arm.mass_matrix(run.positions[-1])
assert_allclose(100 * (run.tips[-1] - target), J @ np.linalg.solve(M, J.T @ leaning.force), atol=1e-3)
