"""The continuous rule against the discrete one, for a point attractor on an ideal filter and in spiking neurons.

Needs the `spiking` extra. Usage: python filter_compensation.py [PICTURE [SEEDS]]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from robocontrol_ros.control.attractor import STEP, AttractorSettings
from robocontrol_ros.control.spiking import SpikingNetwork
from robocontrol_ros.lti import compensate

TAU, NEURONS = 0.1, 2000
SIZE = 0.7  # of the step, in radii of the ensemble
RULES = {'continuous': False, 'discrete': True}


def ideal(alpha, discrete, steps):
    A, B = compensate(*AttractorSettings(alpha=alpha).system(), TAU, STEP if discrete else None)
    a, states = np.exp(-STEP / TAU), [np.zeros(2)]
    while len(states) < steps:
        states.append(a * states[-1] + (1 - a) * (A @ states[-1] + B[:, 0]))
    return np.array(states)[:, 0]


def spiking(alpha, discrete, steps, seed):
    network = SpikingNetwork(AttractorSettings(alpha=alpha, neurons=NEURONS, synapse=TAU, seed=seed), 1, discrete)
    positions = [network.step(np.array([SIZE]))[0, 0] / SIZE for _ in range(steps)]
    network.close()
    return np.array(positions)


def main(picture='filter_compensation.png', seeds=8):
    figure, errors = Figure(figsize=(10, 5.5), constrained_layout=True), {}
    print(
        '| α | Rule | Ideal filter: largest error | Spiking: largest error, mean ± s.d. | Spiking: RMS '
        '|\n|---|---|---|---|---|'
    )
    for alpha, (top, bottom) in zip((10, 100, 1000), figure.subplots(2, 3, sharey=True).T):
        times = STEP * np.arange(round(20 / alpha / STEP))
        exact = 1 - (1 + alpha / 2 * times) * np.exp(-alpha / 2 * times)
        for axes, title in ((top, 'ideal filter'), (bottom, 'spiking neurons')):
            axes.plot(times, exact, color='0.75', linewidth=5, label='exact')
            axes.set(title=f'α = {alpha}, {title}', xlabel='time (s)')
        for (rule, discrete), color in zip(RULES.items(), ('#D55E00', '#0072B2')):
            filtered = ideal(alpha, discrete, len(times))
            runs = np.array([spiking(alpha, discrete, len(times), seed) for seed in range(int(seeds))])
            top.plot(times, filtered, color=color, label=f'{rule} rule')
            bottom.plot(times, runs.T, color=color, linewidth=0.6)
            worst, rms = np.abs(runs - exact).max(axis=1), np.sqrt(np.mean((runs - exact) ** 2))
            errors[alpha, rule] = worst.mean()
            print(
                f'| {alpha} | {rule} | {np.abs(filtered - exact).max():.2g} | {worst.mean():.3f} ± '
                f'{worst.std():.3f} | {rms:.3f} |'
            )
    figure.axes[0].legend(frameon=False)
    figure.supylabel('position after a unit step')
    figure.savefig(picture, dpi=130)
    return errors


if __name__ == '__main__':
    main(*sys.argv[1:])
