"""Seeded scenarios: any arm, any start, any target."""

import numpy as np

from support.arms import BUNDLED, load, random_posture, skewed_chain
from support.runs import LAWS, Rig


def run_scenario(seed, names=BUNDLED):
    """A third of the arms are generated. Starts may be singular or on a limit, and targets singular or far away."""
    random = np.random.default_rng(seed)
    if seed % 3:
        arm = load(random.choice(names))
    else:
        arm = skewed_chain(
            seed, random.choice(['revolute', 'revolute', 'continuous', 'prismatic'], random.integers(1, 9))
        )

    def posture():
        q, choice = random_posture(arm, random), random.random()
        if choice < 0.3:  # Zeros straighten elbows and line up wrists.
            q[random.random(len(arm)) < 0.6] = 0
        elif choice < 0.45:
            q = np.where((random.random(len(arm)) < 0.3) & np.isfinite(arm.upper_limits), arm.upper_limits, q)
        return np.clip(q, arm.lower_limits, arm.upper_limits)

    def target():
        pose = arm.forward_kinematics(posture())
        if random.random() < 0.25:
            pose[:3, 3] += random.normal(0, 1.5 * arm.length, 3)
        return pose if random.random() < 0.5 else pose[:3, 3]

    rig = Rig(LAWS[seed % 4], arm, posture())
    return rig.run(random.uniform(0.3, 2), target()), rig.run(4, target())
