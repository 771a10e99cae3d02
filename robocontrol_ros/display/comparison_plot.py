"""The picture of several controllers on the same targets."""

from collections.abc import Sequence

import numpy as np

from robocontrol_ros.display.figures import COLORS, figure, path_axes
from robocontrol_ros.files import PathLike
from robocontrol_ros.simulation.comparison import METRICS, Trial


def plot_comparison(trials: Sequence[Trial], path: PathLike, title: str) -> None:
    paths = [np.vstack([move.rows(slice(None, None, 10)).tips for move in trial.moves]) for trial in trials]
    with figure(path, title, (11, 6)) as drawing:
        grid = drawing.add_gridspec(2, 5, width_ratios=(2.6, 1, 1, 1, 1))
        axes, shown = path_axes(drawing, grid[0, 0], np.vstack(paths))
        errors = drawing.add_subplot(
            grid[1, 0], title='First move', xlabel='time (s)', ylabel='error (mm)', yscale='log'
        )
        # Controllers can take the same path, so each line is thinner than the one under it.
        for trial, tips, color, width in zip(trials, paths, COLORS, (3.2, 2.2, 1.9, 0.8, 0.8)):
            axes.plot(*tips[:, shown].T, color=color, linewidth=width)
            first = trial.moves[0].rows(slice(None, None, 10))
            errors.plot(
                first.times - first.times[0], np.maximum(1e3 * first.errors, 1e-2), color=color, label=trial.name
            )
        errors.legend()
        for number, (key, metric) in enumerate(METRICS.items()):
            axes = drawing.add_subplot(grid[number // 4, 1 + number % 4], title=metric.title, xlabel=metric.unit)
            values = [metric.scale * (trial.summary[key] or 0) for trial in trials]
            bars = axes.barh([trial.name for trial in trials], values, color=COLORS[: len(trials)])
            axes.bar_label(bars, [metric.text(trial.summary[key]) for trial in trials], fontsize=8, padding=2)
            axes.set(xlim=(0, 1.4 * max(*values, 0.01)), xticks=[])
            axes.tick_params(left=False, labelleft=number % 4 == 0)
            axes.invert_yaxis()
            axes.grid(visible=False)
