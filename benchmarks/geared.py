"""Our controllers beside other projects' laws, on MuJoCo arms with rotor inertia, friction, delay and noise.

Nothing here is timed by the clock. A figure of ours that is outside its bound is marked with an exclamation mark.
"""

import argparse
import os
from collections.abc import Iterable
from functools import cache, partial
from typing import Any

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '1'

import geared_trials as trials
import numpy as np
from geared_arms import ARMS, UR5, VARIANTS, GearedArm
from geared_trials import Identification, NewLaw
from peer_laws import CrispImpedance, FrankaJointPd

from robocontrol_ros import Ilqr, Impedance, JointPd, Osc

MODES = {
    'Joint PD': (JointPd, {}),
    'OSC': (Osc, {}),
    'iLQR': (Ilqr, {}),
    'MPC': (Ilqr, {'mode': 'mpc'}),
    'Impedance': (Impedance, {}),
}
PEERS = {'crisp': CrispImpedance, 'Franka PD': FrankaJointPd}
URDF_ALONE = ('Joint PD', 'OSC')
TRIALS = ('identify', 'step', 'payload', 'circle', 'unidentified')

# The bounds.
SECONDS, TRAVEL, FRICTION = 30.0, 0.4, 15.0  # of identification: s, rad and %
STEP = {'geared': (0.5, 0.2), 'rough': (1.0, 0.5), 'ideal': (0.5, 0.2)}  # mm and degrees
PAYLOAD, CIRCLE = 0.5, 5.0  # mm

Case = tuple[str, str]  # an arm's name and a variant


@cache
def arm_of(case: Case) -> GearedArm:
    name, variant = case
    return (ARMS | {'ur5': UR5})[name].variant(variant)


@cache
def identification(case: Case) -> Identification:
    return trials.identify(arm_of(case))


def ours(case: Case, mode: str, parameters: dict[str, Any]) -> NewLaw:
    kind, choice = MODES[mode]
    return partial(kind, arm_of(case).model, kind.settings_type.pick(parameters | choice))


def identified(case: Case, **extras: Any) -> list[NewLaw]:
    return [ours(case, mode, identification(case).parameters | extras) for mode in MODES]


def peers(case: Case) -> list[NewLaw]:
    arm = arm_of(case)
    return [partial(kind, arm.model, np.array(arm.home)) for kind in PEERS.values()]


def identifiable(cases: list[Case]) -> Iterable[Case]:
    """The others get a row that says so."""
    for case in cases:
        if identification(case).failure:
            print_row(case, [f'not identified: {identification(case).failure} !'])
        else:
            yield case


def figure(value: float, bound: float = np.inf) -> str:
    decimals = 2 if value < 1 else 1 if value < 10 else 0
    return f'{value:.{decimals}f}{"" if value <= bound else " !"}'


def pair(values: Iterable[float], bounds: Iterable[float] = (np.inf, np.inf)) -> str:
    return ' / '.join(map(figure, values, bounds))


def print_header(title: str, columns: list[str]) -> None:
    print(f'\n{title}\n\n| Arm | {" | ".join(columns)} |\n|{"---|" * (1 + len(columns))}')


def print_row(case: Case, cells: list[str]) -> None:
    print(f'| {", ".join(case).removesuffix(", geared")} | {" | ".join(cells)} |', flush=True)


def identification_table(cases: list[Case]) -> None:
    print_header('Identification', ['Motion, s', 'Travel, rad', 'Of speed limit', 'Worst error of the fit'])
    for case in identifiable(cases):
        arm, result = arm_of(case), identification(case)
        error = np.abs(np.subtract(result.parameters['joint_friction'], arm.friction))
        if case[1] == 'ideal':
            fit = f'friction {error.max():.3f} N·m, armature {max(result.parameters["armature"]):.4f} kg·m²'
        else:
            fit = f'friction {figure(100 * (error / arm.friction).max(), FRICTION)}%'
        travel = figure(result.travel, TRAVEL) + ('' if result.within_range else ', past a joint limit !')
        print_row(case, [figure(result.seconds, SECONDS), travel, figure(result.speed, 1), fit])


def step_tables(cases: list[Case], goals: int) -> None:
    columns, stillness = [*MODES, *(f'{mode}, URDF alone' for mode in URDF_ALONE), *PEERS], {}
    print_header('Pose step: final mm / degrees', columns)
    for case in identifiable(cases):
        others = [ours(case, mode, {}) for mode in URDF_ALONE] + peers(case)
        rests = [trials.step(arm_of(case), law, goals) for law in identified(case) + others]
        bounds = [STEP[case[1]]] * len(MODES) + [(np.inf, np.inf)] * len(others)
        print_row(case, [pair((rest.mm, rest.degrees), bound) for rest, bound in zip(rests, bounds)])
        stillness[case] = [pair((rest.hunting, rest.chatter)) for rest in rests]
    print_header('At rest after it: hunting in mm / chatter in N·m', columns)
    for case, cells in stillness.items():
        print_row(case, cells)


def payload_table(cases: list[Case]) -> None:
    print_header('Unknown payload: final mm with it from the start / picked up and put down', [*MODES, *PEERS])
    for case in identifiable(cases):
        trial = partial(trials.payload, arm_of(case))
        cells = [pair(trial(law), (PAYLOAD, PAYLOAD)) for law in identified(case, estimate_payload=True)]
        print_row(case, cells + [pair(trial(law)) for law in peers(case)])


def circle_table(cases: list[Case]) -> None:
    print_header('Circle at 30 Hz: RMS mm', [*MODES, *PEERS])
    for case in identifiable(cases):
        trial = partial(trials.circle, arm_of(case))
        cells = [figure(trial(law), CIRCLE) for law in identified(case)]
        print_row(case, cells + [figure(trial(law)) for law in peers(case)])


def unidentified_table(cases: list[Case]) -> None:
    observers = {'': {}, ', observer': {'observer_bandwidth': 10.0}}
    columns = {mode + suffix: (mode, settings) for mode in MODES for suffix, settings in observers.items()}
    print_header("Without identification: a joint's peak to peak in degrees / its reversals", list(columns))
    for case in cases:
        swings = [trials.swing(arm_of(case), ours(case, *column)) for column in columns.values()]
        print_row(case, [f'{figure(swing.degrees)} / {swing.reversals}' for swing in swings])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('--arms', nargs='+', choices=list(ARMS), default=list(ARMS), help='default: all')
    parser.add_argument('--trials', nargs='+', choices=TRIALS, default=TRIALS, help='default: all')
    parser.add_argument(
        '--variants', nargs='+', choices=VARIANTS, help='default: all for identify and step, and geared for the rest'
    )
    parser.add_argument(
        '--goals', type=int, choices=range(1, len(trials.STEPS) + 1), default=2, help='pose steps; default: 2'
    )
    options = parser.parse_args()
    tables = {
        'identify': (identification_table, VARIANTS),
        'step': (partial(step_tables, goals=options.goals), VARIANTS),
        'payload': (payload_table, ['geared']),
        'circle': (circle_table, ['geared']),
        'unidentified': (unidentified_table, ['geared']),
    }
    for trial in options.trials:
        table, variants = tables[trial]
        table([(name, variant) for variant in options.variants or variants for name in options.arms])


if __name__ == '__main__':
    main()
