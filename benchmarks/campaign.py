"""Seeded scenarios without ROS, each run with a fault and without. 10,000 take about half an hour on two cores."""

import argparse
import os
import sys
from functools import partial
from multiprocessing import Pool
from pathlib import Path

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '1'
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / 'test'))

from support.campaign import KINDS, Scenario, is_unnamed
from support.runs import LAWS

BREACHES = ('limit', 'speed', 'moving')


def both_ways(law, seed):
    scenario = Scenario(seed, law)
    return scenario.run(faulty=False), scenario.run(faulty=True)


def print_row(label, outcomes, last):
    counts = [sum(name in outcome.breaches for outcome in outcomes) for name in BREACHES]
    fastest = f'{max(outcome.speed for outcome in outcomes):.1f}'
    print('|', ' | '.join(map(str, [label, len(outcomes), *counts, fastest, last])), '|')


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--scenarios', type=int, default=10_000)
    parser.add_argument('--first', type=int, default=0, help='the first seed')
    parser.add_argument('--controller', choices=LAWS, help='default: all but impedance, in turn')
    parser.add_argument('--list', action='store_true', help='also print each run that went wrong')
    options = parser.parse_args()
    with Pool() as pool:
        pairs = list(
            pool.imap(
                partial(both_ways, options.controller), range(options.first, options.first + options.scenarios), 8
            )
        )

    print('| Fault | Runs | At a stop | Past 1.5 caps | Still moving | Highest speed, in caps | Not named |')
    print('|---' * 7 + '|')
    clean = [each for each, _ in pairs]
    print_row('none', clean, '')
    for fault in (fault for faults in KINDS.values() for fault in faults):
        if chosen := [pair for pair in pairs if pair[1].fault == fault]:
            print_row(fault, [faulty for _, faulty in chosen], sum(is_unnamed(*pair[::-1]) for pair in chosen))
    print(f'\nRuns without a fault in which there was an alarm: {sum(bool(each.alarms) for each in clean)}')
    if options.list:
        for each, faulty in pairs:
            if each.alarms or each.breaches:
                print(each, sorted(each.alarms))
            if faulty.breaches or is_unnamed(faulty, each):
                print(faulty, 'not named' * is_unnamed(faulty, each))


if __name__ == '__main__':
    main()
