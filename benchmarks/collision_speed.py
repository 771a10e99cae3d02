"""A whole tick among obstacles beside mink's step on the same scene, and a cached start. Needs `pip install mink`."""

import os
import subprocess
import sys
import time

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '1'

import mink
import mujoco
import numpy as np
from setting import ARMS, clutter, machine, real_arm, urdf_for_mujoco

from robocontrol_ros import Osc, OscSettings, Plant, PlantSettings, simulate

TICKS = 1500
_START = """
import sys, time
from robocontrol_ros import Arm, Osc, OscSettings
arm, settings = Arm.from_urdf(*sys.argv[1:3]), OscSettings(avoid_collisions=sys.argv[3] == 'on')
started = time.perf_counter()
Osc(arm, settings)
print(time.perf_counter() - started)
"""


def our_run(arm, home, goal, obstacles, avoid=True):
    controller = Osc(arm, OscSettings(avoid_collisions=avoid))
    for name, obstacle in obstacles.items():
        controller.set_obstacle(name, obstacle)
    plant = Plant(arm, PlantSettings(initial_positions=home))
    simulate(controller, plant, 0.01)
    controller.set_target(goal)
    run = simulate(controller, plant, TICKS / 1000)
    return run.compute_time / TICKS, run.positions


def mink_step(arm, postures, goal, obstacles):
    """In the postures that our arm went through, with its limits on position, speed and collisions, as shipped."""
    model = mujoco_model(arm, obstacles)
    links = [i for i in range(model.ngeom) if not model.geom(i).name.startswith('obstacle')]
    others = [i for i in range(model.ngeom) if i not in links]
    configuration, task = mink.Configuration(model), mink.FrameTask(arm.tip, 'body', 1.0, 1.0, lm_damping=1.0)
    task.set_target(mink.SE3.from_matrix(goal))
    limits = [
        mink.ConfigurationLimit(model),
        mink.VelocityLimit(model, dict(zip(arm.joint_names, arm.velocity_limits))),
        mink.CollisionAvoidanceLimit(model, [(links, links), (links, others)][: 1 + bool(others)]),
    ]
    started = time.perf_counter()
    for q in postures[::5]:
        configuration.update(q)
        mink.solve_ik(configuration, [task], 1e-3, 'daqp', damping=1e-3, limits=limits)
    return (time.perf_counter() - started) / len(postures[::5])


def mujoco_model(arm, obstacles):
    spec = mujoco.MjSpec.from_string(urdf_for_mujoco(arm, collisions=True))
    for name, obstacle in obstacles.items():
        kind, turn = getattr(mujoco.mjtGeom, f'mjGEOM_{obstacle.shape.upper()}'), np.zeros(4)
        mujoco.mju_mat2Quat(turn, obstacle.pose[:3, :3].ravel())
        size = obstacle.extents[[0, 2, 2] if obstacle.shape == 'cylinder' else [0, 1, 2]] / 2
        spec.worldbody.add_geom(name=name, type=kind, size=size, pos=obstacle.pose[:3, 3], quat=turn)
    return spec.compile()


def start_time(arm, state):
    command = [sys.executable, '-c', _START, str(arm.path), arm.tip, state]
    return min(float(subprocess.check_output(command)) for _ in range(3))


def main():
    print(machine(), '\n\n| Arm | Obstacles | Our tick | mink | Ratio |\n' + '|---' * 5 + '|')
    for name in ARMS:
        arm, home = real_arm(name)
        goal = arm.forward_kinematics(home + 0.4 * (-1.0) ** np.arange(len(arm)))
        plain = min(our_run(arm, home, goal, {}, avoid=False)[0] for _ in range(3))
        print(f'| {name} | not avoided | {1e6 * plain:.0f} µs | | |')
        for count in (0, 20, 50, 200):
            obstacles, times = clutter(arm, home, count), []
            for _ in range(3):
                ours, postures = our_run(arm, home, goal, obstacles)
                times.append((ours, mink_step(arm, postures, goal, obstacles)))
            ours, theirs = np.min(times, axis=0)
            print(
                f'| {name} | {count} | {1e6 * ours:.0f} µs | {1e6 * theirs:.0f} µs | {ours / theirs:.3f} |', flush=True
            )
    print(f'\nA cached start adds {start_time(arm, "on") - start_time(arm, "off"):.3f} s for the {name}.')


if __name__ == '__main__':
    main()
