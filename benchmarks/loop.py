"""A node's round trip, CPU and memory beside its peers, and one control step without ROS, all in one run.

States of the Panda go out at 1 kHz, and the round trip ends when the command with that stamp arrives. A node takes
turns with the floor, a tenth of a second at a time, so that a slow spell of the machine falls on both.
"""

import argparse
import os
import time
import timeit

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '1'

import numpy as np
from bench_node import Bench, cpu_seconds, megabytes
from peer_osc import PeerOsc
from setting import chain_of, clutter, machine, pinocchio_model, real_arm

from robocontrol_ros import JointPd, Osc

# A label; the node and its parameters; and the ticks between new targets, with their distance in rad a joint. These
# states follow no command, so MPC gets targets that stay near them: it does not plan for an arm that is held back.
ONCE = 10**9, 0.4
OBSTACLES = [
    f'{name}: {each.shape} {" ".join(map(str, each.size))} at {" ".join(map(str, each.pose[:3, 3]))}'
    for name, each in clutter(*real_arm('Panda'), 20).items()
]
NODES = {
    'floor: a bare wait set that echoes': ('floor', {}, None),
    'empty node, stock executor': ('empty', {}, None),
    'ordinary Pinocchio and NumPy OSC': ('ordinary', {}, None),
    'joint PD': ('joint_pd_controller', {}, ONCE),
    'OSC': ('osc_controller', {}, ONCE),
    'OSC, among 20 obstacles': ('osc_controller', {'fixed_obstacles': OBSTACLES}, ONCE),
    'impedance': ('impedance_controller', {}, ONCE),
    'iLQR, tracking': ('ilqr_controller', {'duration': 10.0}, ONCE),
    'iLQR, planning 20 times a second': ('ilqr_controller', {}, (50, 0.4)),
    'MPC': ('ilqr_controller', {'mode': 'mpc'}, (10**9, 1e-3)),
    'MPC, with 100 targets a second': ('ilqr_controller', {'mode': 'mpc'}, (10, 1e-4)),
}
BLOCK = 100  # states that one node gets before it is the other's turn


def round_trip(bench, home, tick):
    sent, heard = bench.send(home + 1e-3 * np.sin(0.01 * tick), 0.01 * np.cos(0.01 * tick)), []
    while not (heard and heard[-1][0] == bench.stamp):
        arrived, heard = bench.receive(1.0)
        assert heard, 'a state was left unanswered'
    return arrived - sent


def beside_the_floor(name, parameters, retarget, ticks):
    """The floor's round trips and this node's; the share of a core that it takes in its turns, and its memory."""
    arm, home = real_arm('Panda')
    floor, bench, random, trips = Bench(arm), Bench(arm), np.random.default_rng(0), ([], [])
    used = busy = 0.0
    with floor.running('floor'), bench.running(name, **parameters) as process:
        floor.connect(home)
        bench.connect(home)
        for first in range(0, ticks, BLOCK):
            for side, times in zip((floor, bench), trips):
                before, started = cpu_seconds(process), time.perf_counter()
                for tick in range(first, first + BLOCK):
                    if retarget and tick % retarget[0] == 0 and side is bench:
                        bench.aim(arm.forward_kinematics(home + retarget[1] * random.uniform(-1, 1, 7)))
                    time.sleep(max(0, started + (tick - first) * 1e-3 - time.perf_counter()))
                    times.append(round_trip(side, home, tick))
            used, busy = used + cpu_seconds(process) - before, busy + time.perf_counter() - started
        memory = megabytes(process)
    floor.close()
    bench.close()
    return *trips, used / busy, memory


def compare_nodes(rounds, ticks, only):
    print('| Node | Median | 99% | CPU | Memory |\n|---|---|---|---|---|')
    for label, node in NODES.items():
        if only in label:
            floors, trips, loads, memories = zip(*(beside_the_floor(*node, ticks) for _ in range(rounds)))
            least, ours = (np.percentile(np.concatenate(times), (50, 99)) for times in (floors, trips))
            cells = ' | '.join(f'{1e6 * a:.0f} µs ({a / b:.2f}×)' for a, b in zip(ours, least))
            print(f'| {label} | {cells} | {np.mean(loads):.0%} | {max(memories):.0f} MB |', flush=True)


def compare_steps():
    print('\n| Joints | Pinocchio and NumPy OSC | Our OSC | Ratio | Our joint PD |\n|---|---|---|---|---|')
    for arm, home in (
        (chain_of(2), np.full(2, 0.7)),
        real_arm('UR5'),
        real_arm('Panda'),
        (chain_of(70), np.full(70, 0.04)),
    ):
        q, v = home + 2e-3 / len(arm), np.full(len(arm), 0.01 / len(arm))
        peer, osc, pd = PeerOsc(pinocchio_model(arm), arm.tip, home), Osc(arm), JointPd(arm)
        for ours in (osc, pd):
            ours.set_target(arm.forward_kinematics(home) if len(arm) >= 6 else arm.forward_kinematics(home)[:3, 3])
            ours.tick(home, 0 * v, 1e-3)
        # Ours also compensates the URDF's damping, and leaves out a planar arm's missing direction in its own way.
        difference = np.abs(osc.tick(q, v, 1e-3) - peer.torque(q, v)).max()
        assert difference < 2e-3, f'the two laws differ by {difference} N·m'
        steps = [lambda f=f, a=(q, v, 1e-3)[:n]: f(*a) for f, n in ((peer.torque, 2), (osc.tick, 3), (pd.tick, 3))]
        theirs, ours, plain = np.median(
            [[timeit.timeit(step, number=200) / 200 for step in steps] for _ in range(25)], axis=0
        )
        print(
            f'| {len(arm)} | {1e6 * theirs:.1f} µs | {1e6 * ours:.1f} µs | {ours / theirs:.3f} | {1e6 * plain:.1f} µs |'
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('--rounds', type=int, default=3, help='how often each node is started; 0 times the steps alone')
    parser.add_argument('--ticks', type=int, default=2500, help='states in a round')
    parser.add_argument('--only', default='', help='the nodes with this in their label')
    options = parser.parse_args()
    print(machine(), '\n')
    if options.rounds:
        compare_nodes(options.rounds, options.ticks, options.only)
    compare_steps()


if __name__ == '__main__':
    main()
