"""`configure` in mid-run keeps the target, and the new settings hold from then on."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from robocontrol_ros import Arm, Ilqr, JointPd, JointTarget, Osc, Plant, PlantSettings, simulate

arm, q, target = Arm.from_urdf('two_link'), np.array([0.8, 1.2]), np.array([1.3, 0, 0.7])
loaded = arm.with_payload(0.2, (0, 0, 0))


def change(thing, **settings):
    thing.configure(replace(thing.settings, **settings))


for law in (JointPd, Osc, Ilqr):  # Each picks up a load on the way.
    controller, plant = law(arm), Plant(arm, PlantSettings(initial_positions=q))
    controller.set_target(target)
    assert simulate(controller, plant, duration=0.2).errors[-1] > 0.1
    change(controller, payload_mass=0.2)
    change(plant, payload_mass=0.2)
    run = simulate(controller, plant, duration=5)
    assert run.errors[-1] < 1e-4
    assert_allclose(run.torques[-1], loaded.gravity(run.positions[-1]), atol=1e-3)

# Under a load that it does not know of, M kp (q* − q) makes up the weight; the observer then removes the droop.
pd, plant = JointPd(arm), Plant(arm, PlantSettings(initial_positions=q, payload_mass=0.2))
pd.set_target(JointTarget(q))
for kp in (100, 400):
    change(pd, kp=kp)
    end = simulate(pd, plant, duration=2).positions[-1]
    assert_allclose(kp * arm.mass_matrix(end) @ (q - end), loaded.gravity(end) - arm.gravity(end), atol=1e-3)
change(pd, observer_bandwidth=10)
assert_allclose(simulate(pd, plant, duration=2).positions[-1], q, atol=1e-5)

# A long move cruises at its speed cap, also at one that is lowered on the way.
pd, plant = JointPd(arm), Plant(arm, PlantSettings(initial_positions=q))
pd.set_target(JointTarget(q - (2.5, 0)))
for cap in (0.5, 0.2):
    change(pd, max_joint_speed=cap)
    assert_allclose(simulate(pd, plant, duration=1.5).velocities[-1], (-cap, 0), atol=0.1 * cap)

osc, plant = Osc(arm), Plant(arm, PlantSettings(initial_positions=q))
osc.set_target(target)
for cap in (0.2, 0.05):
    change(osc, max_speed=cap)
    run = simulate(osc, plant, duration=1.5)
    assert_allclose(np.linalg.norm(arm.jacobian(run.positions[-1])[:3] @ run.velocities[-1]), cap, rtol=0.1)
