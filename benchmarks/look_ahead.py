"""MPC beside OSC on paths that are known ahead, on MuJoCo arms with delay and noise.

OSC's caps on the tip's speed are lifted, so that both have only the joints' caps. Nothing here is timed by the clock.
"""

import argparse
import os
from functools import partial

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '1'

import numpy as np
from contact import CASES, bound, ours
from geared import Case, arm_of, figure, pair, print_header, print_row
from geared_plant import DT, GearedPlant

from robocontrol_ros import Ilqr, Osc, TipPath

SECONDS, SKIPPED = 6.0, 2.0


def circle(time: np.ndarray) -> np.ndarray:
    """Level, of radius 10 cm, at 0.5 Hz."""
    return 0.1 * np.column_stack([np.cos(np.pi * time) - 1, np.sin(np.pi * time), 0 * time])


def dashes(time: np.ndarray) -> np.ndarray:
    """30 cm sideways in 0.15 s, and back a second later, which is faster than the joints may go."""
    phase = time % 2
    return np.outer(np.clip((phase - 0.5) / 0.15, 0, 1) - np.clip((phase - 1.5) / 0.15, 0, 1), (0, 0.3, 0))


def errors(case: Case, law, path) -> np.ndarray:
    """In mm, after the start."""
    arm, times = arm_of(case), np.arange(0.02, SECONDS + 0.6, 0.02)
    plant, home = GearedPlant(arm), arm.model.forward_kinematics(arm.home)
    poses = np.tile(home, (len(times), 1, 1))
    poses[:, :3, 3] += path(times)
    plant.run(law, DT)
    law.follow(TipPath(times, poses))
    tips = plant.run(law, SECONDS).tips  # MuJoCo's are those at the start of each step.
    misses = tips - home[:3, 3] - path(DT * np.arange(1, len(tips) + 1))
    return 1e3 * np.linalg.norm(misses, axis=1)[round(SKIPPED / DT) :]


def main() -> None:
    argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter).parse_args()
    print_header('The circle: RMS mm. The dashes: RMS / most', ['Circle, MPC', 'OSC', 'Dashes, MPC', 'OSC'])
    for case in CASES:
        laws = partial(ours(case, Ilqr), mode='mpc'), partial(ours(case, Osc), max_speed=0, max_angular_speed=0)
        round_, dashed = ([errors(case, law(), path) for law in laws] for path in (circle, dashes))
        mpc, osc = (np.sqrt(np.mean(each**2)) for each in round_)
        cells = [pair((np.sqrt(np.mean(each**2)), each.max())) for each in dashed]
        print_row(case, [figure(mpc, bound(case, 0.5, 2)), figure(osc), *cells])


if __name__ == '__main__':
    main()
