"""Stiffness, the force limit, wiping and the estimated wrench, on MuJoCo arms with delay and noise.

Nothing here is timed by the clock. A figure that is outside its bound is marked with an exclamation mark.
"""

import argparse
import os
from functools import partial

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '1'

import contact_trials as trials
import numpy as np
from contact_trials import NewLaw
from geared import Case, arm_of, figure, identification, print_header, print_row
from peer_laws import CrispImpedance

from robocontrol_ros import Controller, Impedance, Osc

CASES = [('panda', 'ideal'), ('ur5', 'ideal'), ('panda', 'geared'), ('ur10', 'geared')]
LIMIT, SLOW = 20.0, 0.05  # N and m/s
PUSH = {'panda': 20.0, 'ur5': 20.0, 'ur10': 60.0}  # N, which is well beyond the joints' friction
FURTHEST = 0.2  # m that a push should move the tip by


def ours(case: Case, kind: type[Controller] = Impedance) -> NewLaw:
    found = {} if case[1] == 'ideal' else identification(case).parameters
    return lambda **settings: kind(arm_of(case).model, kind.settings_type.pick(found | settings))


def bound(case: Case, ideal: float, geared: float = np.inf) -> float:
    return ideal if case[1] == 'ideal' else geared


def stiffness_table(cases: list[Case]) -> None:
    moving, turning = (50, 200, 500, 2000), (5, 30)
    columns = [f'{value} N/m' for value in moving] + [f'{value} N·m/rad' for value in turning]
    print_header('Stiffness: error, %; overshoot under the push / of a step, %', columns)
    rows = [(case, {}) for case in cases] + [(case, {'observer_bandwidth': 0}) for case in cases if case[1] != 'ideal']
    for case, settings in rows:
        cells, law = [], partial(ours(case), **settings)
        for stiffness in moving:
            force = min(PUSH[case[0]], FURTHEST * stiffness)
            error, *overshoots = trials.spring(arm_of(case), law, stiffness, force)
            cells.append(f'{error_of(case, error)}; {" / ".join(figure(each, bound(case, 1)) for each in overshoots)}')
        cells += [error_of(case, trials.turning(arm_of(case), law, each)) for each in turning]
        print_row((case[0], 'no observer') if settings else case, cells)


def error_of(case: Case, percent: float) -> str:
    return 'stuck' if abs(percent) > 1000 else f'{percent:+.1f}{" !" * bool(abs(percent) > bound(case, 5))}'


def limit_table(cases: list[Case]) -> None:
    ways = {
        f'{kind.__name__}{", slow" * bool(speed)}': (kind, speed) for kind in (Impedance, Osc) for speed in (0, SLOW)
    }
    print_header(f'A limit of {LIMIT:g} N: steady / peak force, N; lift / slip / drift, mm', list(ways))
    for case in cases:
        cells = []
        for kind, speed in ways.values():
            force, peak, *moves = trials.press(arm_of(case), ours(case, kind), max_force=LIMIT, approach_speed=speed)
            flag = ' !' * bool(abs(force / LIMIT - 1) > bound(case, 0.1, 0.25))
            cells.append(f'{force:.1f}{flag} / {peak:.0f}; {" / ".join(f"{move:.1f}" for move in moves)}')
        print_row(case, cells)


def wiping_table(cases: list[Case]) -> None:
    print_header(f'Wiping with {trials.WIPING_FORCE:g} N: RMS error, N', ['Impedance', 'OSC', 'crisp'])
    for case in cases:
        arm, frame = arm_of(case), {'task_directions': trials.SLANT.ravel()}
        peer = CrispImpedance(arm.model, np.array(arm.home))
        peer.free_along(trials.NORMAL)
        laws = ours(case)(stiffness=(1000, 1000, 0, 20, 20, 20), **frame), ours(case, Osc)(axes='x y rx ry rz', **frame)
        spring, osc, crisp = (trials.wipe(arm, law) for law in (*laws, peer))
        print_row(case, [figure(spring, bound(case, 0.5, 2)), figure(osc), figure(crisp)])


def estimate_table(cases: list[Case]) -> None:
    columns = [f'{size}, {state}' for size in ('5 N', 'large push') for state in ('at rest', 'moving')]
    print_header('The estimate of a steady push: RMS error, N', columns)
    for case in cases:
        trial = partial(trials.estimate, arm_of(case), ours(case))
        errors = [trial(force, moving) for force in (5.0, PUSH[case[0]]) for moving in (False, True)]
        print_row(case, [figure(error, bound(case, 0.5)) for error in errors])


def main() -> None:
    tables = {'stiffness': stiffness_table, 'limit': limit_table, 'wipe': wiping_table, 'estimate': estimate_table}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('--trials', nargs='+', choices=list(tables), default=list(tables), help='default: all')
    parser.add_argument('--rough', action='store_true', help='the geared arms with stiction and wrong masses instead')
    options = parser.parse_args()
    for name in options.trials:
        tables[name]([('panda', 'rough'), ('ur10', 'rough')] if options.rough else CASES)


if __name__ == '__main__':
    main()
