"""What holds in real time, over DDS: reaches against a Pinocchio plant, stopping, MPC, the highest rate, and memory."""

import argparse
import os
import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from itertools import product

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '1'

import numpy as np
import pinocchio as pin
from bench_node import Bench, cpu_seconds, megabytes
from diagnostic_msgs.msg import DiagnosticArray
from setting import ARMS, machine, pinocchio_model, real_arm

from robocontrol_ros.control.attractor import AttractorSettings, PointAttractor
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.ros.waitset import WaitSets

DAMPING = 0.5  # N·m·s on each joint of the plant, which the URDF and so the controllers do not know of
SIGNAL = 300  # ticks into a move, when it is at full speed


def drive(bench, home, seconds, each_tick, damping=0.0):
    """A Pinocchio plant at 1 kHz by the clock, which never waits. Returns the postures and two counts."""
    model = pinocchio_model(bench.arm)
    data, q, v, D = model.createData(), home, 0 * home, model.damping + damping
    torque, answered, postures, peak = pin.computeGeneralizedGravity(model, data, q).copy(), set(), [], 0.0
    bench.connect(home)
    first, due = bench.stamp, time.perf_counter()
    for tick in range(1000 * seconds):
        push = each_tick(tick)
        due = max(due + 1e-3, bench.send(q, v) + 0.6e-3)
        while (left := due - time.perf_counter()) > 0:
            for stamp, *_, efforts in bench.receive(left)[1]:
                answered.add(stamp)
                torque = np.array(efforts)
        peak = max(peak, np.abs(torque / model.effortLimit).max())
        net = torque - pin.nonLinearEffects(model, data, q, v) - D * v
        if push is not None:
            net += bench.arm.jacobian(q)[:3].T @ push
        v = v + 1e-3 * np.linalg.solve(pin.crba(model, data, q) + 1e-3 * np.diag(D), net)
        q = q + 1e-3 * v
        postures.append(q)
    answered.update(stamp for stamp, *_ in bench.receive(0.1)[1])
    return postures, 1000 * seconds - sum(stamp > first for stamp in answered), peak


def reaches():
    print(
        '| Arm | Controller | Error after 5 s | States overtaken by a newer one | Peak of effort limit '
        '|\n|---|---|---|---|---|'
    )
    for name in ARMS:
        arm, home = real_arm(name)
        target = arm.forward_kinematics(home + 0.4 * (-1.0) ** np.arange(len(arm)))
        for node in ('joint_pd_controller', 'osc_controller', 'ilqr_controller'):
            bench = Bench(arm)
            with bench.running(node):
                postures, skipped, peak = drive(
                    bench, home, 5, lambda tick, b=bench, t=target: None if tick else b.aim(t), DAMPING
                )
            bench.close()
            distance, angle = TipTarget.of(target).miss(arm.forward_kinematics(postures[-1]))
            print(
                f'| {name} | `{node}` | {1e3 * distance:.3f} mm, {np.degrees(angle):.3f}° | {skipped} of '
                f'5000 | {peak:.0%} |'
            )


def letting_go():
    print('\n| Controller | Unknown damping | Speed at SIGINT | At the exit | After |\n|---|---|---|---|---|')
    arm, home = real_arm('Panda')
    target = arm.forward_kinematics(home + 2 * np.eye(7)[0])
    nodes = ('joint_pd', {}), ('osc', {}), ('ilqr', {}), ('ilqr', {'mode': 'mpc'})
    for (node, mode), damping in product(nodes, (0, DAMPING)):
        bench, ended = Bench(arm), []
        with bench.running(f'{node}_controller', **mode) as process:

            def each_tick(tick, bench=bench, process=process, ended=ended):
                if tick == 0:
                    bench.aim(target)
                elif tick == SIGNAL:
                    process.send_signal(signal.SIGINT)
                elif tick > SIGNAL and tick % 10 == 0 and not ended and process.status() == 'zombie':
                    ended.append(tick)

            speeds = 1e3 * np.abs(np.diff(drive(bench, home, 3, each_tick, damping)[0], axis=0)).max(axis=1)
        bench.close()
        cells = f'{speeds[SIGNAL]:.2f} rad/s | {speeds[ended[0]]:.4f} rad/s | {(ended[0] - SIGNAL) / 1e3:.2f} s'
        print(f'| {mode.get("mode", node)} | {damping} N·m·s | {cells} |')


def mpc():
    arm, home = real_arm('Panda')
    bench, centre = Bench(arm), arm.forward_kinematics(home)[:3, 3]
    reports = bench.node.create_subscription(DiagnosticArray, '/diagnostics', print, 100)
    heard = []

    def circle(tick):
        angle = np.pi * 1e-3 * min(tick, 8000)
        return centre + 0.1 * np.array([0, np.sin(angle), np.cos(angle) - 1])

    def each_tick(tick):
        if tick % 10 == 0:
            bench.aim(circle(tick))
        if tick in (2000, 8000):  # The rate is of the circle: a goal that stands needs no plans.
            heard[:] = WaitSets.take(reports, 100)
        return np.array([0, 20.0, 0]) if 9000 <= tick < 9200 else None

    with bench.running('ilqr_controller', mode='mpc') as process:
        bench.connect(home)
        for thread in process.threads():
            os.sched_setaffinity(thread.id, {0})
        used, started = cpu_seconds(process), time.perf_counter()
        postures, _, _ = drive(bench, home, 12, each_tick)
        load = (cpu_seconds(process) - used) / (time.perf_counter() - started)
    values = [pair for report in heard for pair in report.status[0].values]
    rates = [float(pair.value) for pair in values if pair.key == 'planning rate (Hz)']
    bench.close()
    errors = 1e3 * np.array(
        [np.linalg.norm(arm.forward_kinematics(q)[:3, 3] - circle(t)) for t, q in enumerate(postures, 1)]
    )
    print(f'\nMPC on the Panda, held to one core, of which it uses {load:.0%}: {np.mean(rates):.0f} plans a second.')
    print(
        f'Circle of radius 10 cm at 0.5 Hz: {np.sqrt(np.mean(errors[2000:8000] ** 2)):.1f} mm RMS, '
        f'{errors[2000:8000].max():.1f} mm at most.'
    )
    back = (np.flatnonzero(errors > 1)[-1] - 9200) / 1e3
    print(
        f'A push of 20 N for 0.2 s moves the tip {errors[9000:].max():.0f} mm; it is within 1 mm again '
        f'{back:.2f} s later.'
    )


def hold(rate, seconds, samples=1, viewer=False):
    """Simulator and OSC together. Yields the rate that they hold, their CPU and their memory."""
    arm, home = real_arm('Panda')
    bench = Bench(arm, listen='unused')
    reports = bench.node.create_subscription(DiagnosticArray, '/diagnostics', print, 1000)
    with (
        bench.running('arm_simulator', rate=rate, initial_positions=home.tolist()) as plant,
        bench.running('osc_controller') as control,
        bench.running('arm_viewer') if viewer else nullcontext(),
    ):
        time.sleep(4)
        for _ in range(samples):
            WaitSets.take(reports, 1000)
            used, started = cpu_seconds(plant) + cpu_seconds(control), time.perf_counter()
            for second in range(seconds):
                bench.aim(arm.forward_kinematics(home + 0.3 * (second // 2 % 2)))
                time.sleep(1)
            load = (cpu_seconds(plant) + cpu_seconds(control) - used) / (time.perf_counter() - started)
            held = np.mean([float(report.status[0].values[0].value) for report in WaitSets.take(reports, 1000)])
            yield held, load, megabytes(plant), megabytes(control)
    bench.close()


def rates():
    print('\n| Rate asked | States answered a second | CPU of both, in cores |\n|---|---|---|')
    for rate in (1000, 2000, 4000, 6000, 8000, 12000):
        ((held, load, *_),) = hold(rate, 5)
        print(f'| {rate} Hz | {held:.0f} | {load:.2f} |')
    ((held, load, *_),) = hold(1000, 5, viewer=True)
    print(f'| 1000 Hz, beside `arm_viewer` with no browser | {held:.0f} | {load:.2f} |')


def soak():
    print('\n| Minute | States answered a second | Simulator | Controller |\n|---|---|---|---|')
    for minute, (held, _, plant, control) in enumerate(hold(1000, 60, samples=10), 1):
        print(f'| {minute} | {held:.0f} | {plant:.2f} MB | {control:.2f} MB |')


def demo():
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, '-m', 'robocontrol_ros.cli.main', 'reach'], stdout=subprocess.PIPE
    ) as process:
        times = [(time.perf_counter() - started, float(line.split()[-2])) for line in process.stdout]
    simulated = sum(seconds + 0.1 for _, seconds in times[1:])  # Each target is held for 0.1 s.
    print(
        f'\nThe demo logs its first "reached" after {times[0][0]:.1f} s, and runs at '
        f'{simulated / (times[-1][0] - times[0][0]):.2f} times real time.'
    )


def spiking():
    attractor = PointAttractor(AttractorSettings(backend='spiking'))
    attractor.aim(TipTarget.of((0.3, 0.2, 0.1)), np.eye(4))
    started = time.perf_counter()
    attractor.advance(3)
    print(f'\nThe spiking attractor runs three axes at {3 / (time.perf_counter() - started):.1f} times real time.')


def main():
    parts = {part.__name__: part for part in (reaches, letting_go, mpc, rates, demo, spiking, soak)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        'parts', nargs='*', help=f'any of {", ".join(parts)} (default: all but soak, which takes ten minutes)'
    )
    chosen = parser.parse_args().parts or list(parts)[:-1]
    print(machine(), '\n')
    for name in chosen:
        parts[name]()


if __name__ == '__main__':
    main()
