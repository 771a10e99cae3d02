"""Four reaches each for two and three links: 100, 50 and 10 steps, and 100 with a running cost on position and speed.

The cost is Σ dt |u|² + wp |p − p*|² + wv |q̇|², with no limits. Each arm runs upright, and weightless as on a table.
Usage: python ilqr_experiments.py [PICTURE]
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from robocontrol_ros import Arm, ReachWeights, plan_reach

REACHES = {'two_link': ((0.8, 1.2), (1.3, 0, 0.2)), 'three_link': ((0.8, 0.8, 0.8), (0.95, 0, 0.1))}
# ReachWeights halves each term, and multiplies the running ones by dt.
FINAL = ReachWeights(effort=2, final_position=2e4, final_velocity=2e4, plain_effort=True)
EXPERIMENTS = {
    '100 steps': (100, FINAL),
    '50 steps': (50, FINAL),
    '10 steps': (10, FINAL),
    '100 steps, running position cost': (100, replace(FINAL, position=2e4, velocity=200)),
}
GRAVITIES = {'weightless': (0, 0, 0), 'upright': (0, 0, -9.81)}


def main(picture='ilqr_experiments.png'):
    figure, results = Figure(figsize=(14, 6.5), constrained_layout=True), {}
    print('| Arm | Experiment | Final error | Peak torque | Chord / path |\n|---|---|---|---|---|')
    for (stance, urdf), (paths, torques) in zip(product(GRAVITIES, REACHES), figure.subplots(2, 4).T):
        arm, (start, target), name = Arm.from_urdf(urdf, gravity=GRAVITIES[stance]), REACHES[urdf], f'{urdf}, {stance}'
        for label, (steps, weights) in EXPERIMENTS.items():
            plan = plan_reach(arm, start, target, steps, 0.01, weights, limits=False)
            tips = np.array([arm.forward_kinematics(x[: len(arm)])[:3, 3] for x in plan.states])
            error, peak = np.linalg.norm(tips[-1] - target), np.abs(plan.torques).max()
            straight = np.linalg.norm(tips[-1] - tips[0]) / np.linalg.norm(np.diff(tips, axis=0), axis=1).sum()
            results[name, label] = error, peak, straight
            print(f'| {name} | {label} | {1e3 * error:.1f} mm | {peak:.0f} N·m | {straight:.3f} |')
            paths.plot(tips[:, 0], tips[:, 2], label=label)
            torques.plot(plan.times[:-1], np.linalg.norm(plan.torques, axis=1))
        paths.plot(target[0], target[2], 'kx', label='target')
        paths.set(title=f'{name}: tip path', xlabel='x (m)', ylabel='z (m)')
        paths.set_aspect('equal', 'datalim')
        torques.set(title=f'{name}: torque', xlabel='time (s)', ylabel='|u| (N·m)', yscale='log')
    figure.axes[4].legend(*figure.axes[0].get_legend_handles_labels(), frameon=False, fontsize=8)
    figure.savefig(picture, dpi=130)
    return results


if __name__ == '__main__':
    main(*sys.argv[1:])
