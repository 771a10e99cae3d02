"""The iLQR controller's moves, without ROS: its objectives, and its time beside TOPP-RA's.

It needs `pip install toppra`. Nothing here is timed by the clock.
A figure that is outside its bound is marked with an exclamation mark.
"""

import argparse
import os

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '1'

import numpy as np
import toppra
from setting import ARMS, real_arm
from toppra import algorithm, constraint

from robocontrol_ros import Ilqr, IlqrSettings, JointTarget, Plant, PlantSettings, simulate
from robocontrol_ros.collision.cache import shapes_of
from robocontrol_ros.collision.scene import Scene
from robocontrol_ros.collision.settings import CollisionSettings
from robocontrol_ros.control.limits import cruise_speeds

WITHIN = 0.002  # rad, of every joint


def run(arm, home, target, **settings):
    """The controller and the motion, until a little after its plan has ended."""
    controller, plant = Ilqr(arm, IlqrSettings(**settings)), Plant(arm, PlantSettings(initial_positions=home))
    controller.set_target(target)
    first = simulate(controller, plant, 0.02)
    assert controller.plan, controller.problem()
    return controller, first.join([first, simulate(controller, plant, controller.plan.times[-1] + 0.5)])


def goals(arm, home, count, random, distance=None):
    """Postures whose straight way from home is free. No joint goes over 1 rad, or the furthest goes `distance`."""
    scene, found = Scene(arm, shapes_of(arm)), []
    scene.configure(CollisionSettings())
    snapshot = scene.snapshot()
    snapshot.clearance.allow_overlaps(home)
    while len(found) < count:
        way = random.uniform(-1, 1, len(arm))
        way *= distance / np.abs(way).max() if distance else 1
        goal = np.clip(home + way, arm.lower_limits + 0.1, arm.upper_limits - 0.1)
        if not snapshot.contact_along(np.array([home, goal])):
            found.append(goal)
    return found


def mark(value, good, digits=2):
    return f'{value:.{digits}f}{"" if good else " !"}'


def objectives(count):
    print('| Arm | Feasible lines | `straight`, least | `smooth`, median | `effort`, median | Most | Time |')
    print('|---' * 7 + '|')
    for name in ARMS:
        (arm, home), random, straight, curved, efforts, times = real_arm(name), np.random.default_rng(0), [], [], [], []
        for goal in goals(arm, home, count, random):
            target = arm.forward_kinematics(goal)[:3, 3]
            moves = {
                objective: run(arm, home, target, objective=objective) for objective in ('smooth', 'effort', 'straight')
            }
            assert all(move.errors[-1] < 1e-3 for _, move in moves.values())
            seconds = {objective: controller.plan.times[-1] for objective, (controller, _) in moves.items()}
            spent = {
                key: np.sum(move.torques[move.times < max(seconds['smooth'], seconds['effort'])] ** 2)
                for key, (_, move) in moves.items()
            }
            efforts.append(spent['effort'] / spent['smooth'])
            times.append(seconds['effort'] / seconds['smooth'])
            curved.append(straightness(moves['smooth'][1]))
            if not moves['straight'][0].problem():
                straight.append(straightness(moves['straight'][1]))
        cells = [
            f'{len(straight)} of {count}',
            mark(min(straight), min(straight) >= 0.99, 4),
            f'{np.median(curved):.3f}',
        ]
        cells += [mark(np.median(efforts), np.median(efforts) <= 0.75), f'{max(efforts):.2f}', f'{max(times):.2f}']
        print(f'| {name} | {" | ".join(cells)} |', flush=True)


def straightness(move):
    return np.linalg.norm(move.tips[-1] - move.tips[0]) / np.linalg.norm(np.diff(move.tips, axis=0), axis=1).sum()


def time_optimal(arm, start, goal):
    speeds, efforts = cruise_speeds(arm, IlqrSettings()), arm.effort_limits
    limits = [
        constraint.JointVelocityConstraint(np.column_stack([-speeds, speeds])),
        constraint.JointTorqueConstraint(arm.inverse_dynamics, np.column_stack([-efforts, efforts]), 0 * efforts),
    ]
    path, grid = toppra.SplineInterpolator([0, 1], [start, goal]), np.linspace(0, 1, 301)
    problem = algorithm.TOPPRA(limits, path, gridpoints=grid, parametrizer='ParametrizeConstAccel')
    return problem.compute_trajectory(0, 0).duration


def durations(count):
    print(
        "| Arm | Furthest joint, rad | TOPP-RA, s | Ours, s | Most of 1.2 × TOPP-RA's + 0.15 s |\n" + '|---' * 5 + '|'
    )
    for name in ARMS:
        (arm, home), random = real_arm(name), np.random.default_rng(0)
        for distance in (0.02, 0.1, 0.4, 1.2, 2.0):
            rows = []
            for goal in goals(arm, home, count, random, distance):
                move = run(arm, home, JointTarget(goal))[1]
                arrival = move.times[np.flatnonzero(np.abs(move.positions - goal).max(axis=1) > WITHIN)[-1]]
                rows.append((time_optimal(arm, home, goal), arrival))
            (best, ours), worst = np.median(rows, axis=0), max(ours / (1.2 * best + 0.15) for best, ours in rows)
            print(f'| {name} | {distance:g} | {best:.2f} | {ours:.2f} | {mark(worst, worst <= 1)} |', flush=True)


def main():
    parts = {part.__name__: part for part in (objectives, durations)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('--parts', nargs='+', choices=list(parts), default=list(parts), help='default: all')
    parser.add_argument('--targets', type=int, default=20, help='for each row')
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options.targets)
        print()


if __name__ == '__main__':
    main()
