"""Wipe a slanted table with 10 N: stiff in the table's plane, and a force along its normal.

python wipe_table.py [PICTURE]
"""

import sys

import numpy as np

from robocontrol_ros import Arm, Impedance, ImpedanceSettings, Plant, PlantSettings, orthonormalize, simulate

FORCE = 10.0  # N
EDGES = np.array([(1, 0, 0.3), (0.2, 1, 0.1)])  # any two directions in the table
TOUCHED, RADIUS, PERIOD = 2.5, 0.06, 3.0  # s by which the force is on; m and s of the circle


def wipe():
    """The times, the tip's places on the table, and the true and the estimated force along the normal."""
    arm, posture = Arm.from_urdf('arm7'), (0, 0.5, 0, 1.3, 0, 0.9, 0)
    start = arm.forward_kinematics(posture)
    x, y = orthonormalize(EDGES)
    normal = np.cross(x, y)

    table = (*(start[:3, 3] - 0.02 * normal), *normal)
    plant = Plant(arm, PlantSettings(initial_positions=posture, plane=table, delay=0.002, velocity_noise=0.002))
    # In the task frame z is the normal, and has no spring. So the table's height need not be known.
    settings = ImpedanceSettings(task_directions=EDGES.ravel(), stiffness=(1000, 1000, 0, 5, 5, 5), approach_speed=0.02)
    controller, forces = Impedance(arm, settings), []

    def each_tick(time):
        if round(1000 * time) % 10 == 0:
            sliding = max(time - TOUCHED, 0)
            angle, pose = 2 * np.pi * sliding / PERIOD * np.tanh(sliding), start.copy()
            pose[:3, 3] += RADIUS * ((np.cos(angle) - 1) * x + np.sin(angle) * y)
            controller.set_target(pose)
            controller.set_wrench((*(-FORCE * normal), 0, 0, 0))
        forces.append((plant.contact_force @ normal, controller.estimated_wrench()[:3] @ normal))

    run = simulate(controller, plant, TOUCHED + 2 * PERIOD, each_tick=each_tick)
    return run.times, (run.tips - start[:3, 3]) @ np.transpose([x, y]), *np.transpose(forces)


def main(picture='wipe_table.png'):
    from matplotlib.figure import Figure

    times, places, true, estimated = wipe()
    error = np.sqrt(np.mean((true[times > TOUCHED] - FORCE) ** 2))
    figure = Figure((10, 3.6), layout='constrained')
    force, path = figure.subplots(1, 2, gridspec_kw={'width_ratios': (2.5, 1)})
    force.plot(times, true, label='on the table', linewidth=0.8)
    force.plot(times, estimated, label='estimated_wrench')
    force.set(
        title=f'Force along the normal: {error:.2f} N RMS from {FORCE:g} N', xlabel='time (s)', ylabel='force (N)'
    )
    force.legend()
    path.plot(*100 * places.T)
    path.set(title='Path on the table', xlabel='x (cm)', ylabel='y (cm)', aspect='equal')
    figure.savefig(picture, dpi=100)
    print(f'while it slides, the force is {error:.2f} N RMS from {FORCE:g} N; see {picture}')
    return error, true.max()


if __name__ == '__main__':
    main(*sys.argv[1:2])
