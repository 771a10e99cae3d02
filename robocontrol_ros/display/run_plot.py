"""The picture of one run."""

from typing import Any

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.display.figures import COLORS, figure, label, path_axes
from robocontrol_ros.files import PathLike
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.simulation.recording import Recording

_MOST_SAMPLES = 2000
_MOST_NAMED = 16


def plot_run(whole: Recording, path: PathLike, title: str) -> None:
    """Tip path, error, smallest singular value, joint positions, and torques against their limits."""
    aimed = np.flatnonzero(np.isfinite(whole.targets[:, 0]))
    # From a little before the first target: until then the nodes were only finding each other.
    begin = int(np.searchsorted(whole.times, whole.times[aimed[0]] - 0.25)) if len(aimed) else 0
    whole = whole.rows(slice(begin, None))
    run = whole.rows(slice(None, None, 1 + len(whole.times) // _MOST_SAMPLES))
    arm, t = run.arm, run.times - run.times[0]
    end = max(t[-1], 1e-3)
    targets = np.unique(run.targets[np.isfinite(run.targets[:, 0])], axis=0)

    with figure(path, title, (10.5, 6.3)) as drawing:
        grid = drawing.add_gridspec(2, 3)
        axes, shown = path_axes(drawing, grid[0, 0], np.vstack([run.tips, targets]))
        axes.plot(*run.tips[:, shown].T, color=COLORS[0])
        axes.plot(*run.tips[:1, shown].T, 'o', color='black', markersize=4, label='start')
        axes.plot(*targets[:, shown].T, 'x', color=COLORS[1], markersize=7, markeredgewidth=1.5, label='target')
        axes.legend(loc='best')

        def panel(row: int, column: int, name: str, unit: str) -> Any:
            return drawing.add_subplot(grid[row, column], title=name, xlabel='time (s)', ylabel=unit, xlim=(0, end))

        axes = panel(0, 1, 'Distance to the target', 'error (mm)')
        axes.plot(t, np.maximum(1e3 * run.errors, 1e-3), color=COLORS[0])
        if len(targets):
            axes.set_yscale('log')
        axes = panel(0, 2, 'Smallest singular value of J', 'σ (arm lengths per rad)')
        axes.plot(t, run.singular_values, color=COLORS[0])
        axes.set_ylim(bottom=0)

        lines = _by_joint(panel(1, 0, 'Joint positions', f'position ({_unit(arm, "rad", "m")})'), t, run.positions)
        # Torques keep every sample, so that no peak is lost.
        t = whole.times - whole.times[0]
        _by_joint(panel(1, 1, 'Joint torques', f'torque ({_unit(arm, "N·m", "N")})'), t, whole.torques)
        _against_limits(panel(1, 2, 'Torques against their limits', 'share of effort limit (%)'), t, whole)
        if len(arm) <= _MOST_NAMED:
            names = [label(f'{i}: {name:.28}') for i, name in enumerate(arm.joint_names, 1)]
            drawing.legend(lines, names, loc='upper center', bbox_to_anchor=(0.5, 0.045), ncol=min(len(arm), 8))
            drawing.supxlabel('\n' * (len(arm) // 9 + 1), fontsize=6)  # room for the legend


def _by_joint(axes: Any, t: Vector, columns: Matrix) -> list[Any]:
    return [axes.plot(t, column, color=COLORS[i % len(COLORS)])[0] for i, column in enumerate(columns.T)]


def _against_limits(axes: Any, t: Vector, run: Recording) -> None:
    limits = run.arm.effort_limits
    _by_joint(axes, t, 100 * run.torques / np.where(np.isfinite(limits), limits, np.nan))
    for bound in (-100, 100):
        axes.axhline(bound, color='black', linestyle='--', linewidth=0.8)
    axes.set_ylim(-110, 110)
    if not np.isfinite(limits).any():
        axes.text(0.5, 0.5, 'the URDF states no effort limits', ha='center', transform=axes.transAxes)


def _unit(arm: Arm, turning: str, sliding: str) -> str:
    slides = arm.chain.prismatic
    return sliding if all(slides) else f'{turning} or {sliding}' if any(slides) else turning
