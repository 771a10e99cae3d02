"""Writes plan.csv and log.csv. The release wrote those in saved/ with this."""

from robocontrol_ros import Arm, JointPd, JointTarget, Plant, PlantSettings, plan_reach, simulate

arm, q = Arm.from_urdf('two_link'), [0.8, 1.2]

plan = plan_reach(arm, q, JointTarget([1.0, 0.9]), steps=25, dt=0.02)
assert plan.status == 'converged'
plan.save('plan.csv')

controller = JointPd(arm)


def aim_late(time):
    if time > 0.022:
        controller.set_target([0.4, 0, 1.6])


run = simulate(controller, Plant(arm, PlantSettings(initial_positions=q)), duration=0.15, dt=0.005, each_tick=aim_late)
assert len(run.times) == 30
run.save('log.csv')
