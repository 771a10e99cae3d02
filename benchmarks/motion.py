"""How the arm moves under default settings: torque steps, a streamed circle, and the joints' travel to a point."""

import os

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '1'

import numpy as np
from setting import real_arm

from robocontrol_ros import Arm, Ilqr, IlqrSettings, Impedance, JointPd, Osc, Plant, PlantSettings, simulate

LAWS = {
    'joint PD': JointPd,
    'OSC': Osc,
    'iLQR': Ilqr,
    'MPC': lambda arm: Ilqr(arm, IlqrSettings(mode='mpc')),
    'impedance': Impedance,
}
BUNDLED = {
    'two_link': [0.785, 1.178],
    'three_link': [0.8, -1.0, -0.7],
    'rpp': [0.2, 0.3, 0.3],
    'arm7': [0, 0.5, 0, 1.3, 0, 0.9, 0],
}
STREAMS = [(1000, 0), (30, 0), (10, 0), (30, 1e-3)]  # Hz, and m of noise


def pair(law, arm, home):
    return LAWS[law](arm), Plant(arm, PlantSettings(initial_positions=home))


def postures(arm, home, count, size):
    signs = np.random.default_rng(0).choice([-1, 1], (count, len(arm)))
    return np.clip(home + size * signs, arm.lower_limits + 0.05, arm.upper_limits - 0.05)


def torque_step(law, arm, home):
    """The largest change in a millisecond, as a share of the effort limit, over steps, reversals and cancels."""
    (controller, plant), random, torques = pair(law, arm, home), np.random.default_rng(0), []
    for count, q in enumerate(postures(arm, home, 18, 0.6)):
        pose = arm.forward_kinematics(q)
        if count % 3 == 2:
            controller.follow(None)
        else:
            controller.set_target(pose if count % 2 else pose[:3, 3])
        torques.append(simulate(controller, plant, random.uniform(0.25, 0.8)).torques)
    return (np.abs(np.diff(np.vstack(torques), axis=0)) / arm.effort_limits).max()


def circle_error(law, arm, home, rate, noise):
    """RMS over the second and third turns of an upright circle of radius 10 cm, gone round at 0.5 Hz."""
    (controller, plant), random, start = pair(law, arm, home), np.random.default_rng(0), arm.forward_kinematics(home)

    def point(time):
        return start[:3, 3] + 0.1 * np.array([np.sin(np.pi * time), 0, np.cos(np.pi * time) - 1])

    def send(time):
        tick = round(1000 * time)
        if tick * rate // 1000 != (tick - 1) * rate // 1000:
            pose = start.copy()
            pose[:3, 3] = point(time) + random.normal(0, noise, 3)
            controller.set_target(pose)

    run = simulate(controller, plant, 6, each_tick=send).rows(slice(2000, None, 3))
    return np.sqrt(np.mean(np.sum((run.tips - [point(time) for time in run.times]) ** 2, axis=1)))


def travel(law, arm, home, q):
    controller, plant = pair(law, arm, home)
    controller.set_target(arm.forward_kinematics(q)[:3, 3])
    return np.abs(np.diff(simulate(controller, plant, 5).positions, axis=0)).sum()


def main():
    arms = {name: (Arm.from_urdf(name), np.array(home)) for name, home in BUNDLED.items()}
    arms |= {name: real_arm(name) for name in ('UR5', 'Panda')}
    streams = ' | '.join(f'Circle, {rate} Hz{", noisy" * bool(noise)}' for rate, noise in STREAMS)
    print(f"| Arm | Torque step | {streams} | OSC's travel |\n|{'---|' * (3 + len(STREAMS))}")
    for name, (arm, home) in arms.items():
        step = max(torque_step(law, arm, home) for law in LAWS)
        errors = [max(circle_error(law, arm, home, *stream) for law in LAWS) for stream in STREAMS]
        ratios = [travel('OSC', arm, home, q) / travel('joint PD', arm, home, q) for q in postures(arm, home, 10, 0.4)]
        circles = ' | '.join(f'{1e3 * error:.1f} mm' for error in errors)
        print(f'| {name} | {step:.2%} | {circles} | {np.median(ratios):.2f}, at most {max(ratios):.2f} |', flush=True)


if __name__ == '__main__':
    main()
