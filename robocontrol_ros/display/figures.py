"""What the plots share: a style for print, safe labels, and saving."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.errors import printable
from robocontrol_ros.files import PathLike, replacing

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
COLORS = ('#0072B2', '#D55E00', '#009E73', '#CC79A7', '#E69F00', '#56B4E9', '#000000', '#999999')
_STYLE: Any = {
    'font.size': 9,
    'axes.titlesize': 10,
    'axes.spines.top': False,
    'axes.spines.right': False,
    'axes.grid': True,
    'grid.alpha': 0.25,
    'lines.linewidth': 1.2,
    'legend.frameon': False,
    'legend.fontsize': 8,
    'text.usetex': False,
}


@contextmanager
def figure(path: PathLike, title: str, size: tuple[float, float]) -> Iterator[Figure]:
    """A figure that is saved, whole or not at all, when the block ends."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings('ignore', 'Glyph .* missing')
        drawing = Figure(figsize=size, constrained_layout=True)
        drawing.suptitle(label(title))
        yield drawing
        with replacing(path) as scratch:
            drawing.savefig(scratch, dpi=200, format=Path(path).suffix[1:].lower())


def label(text: str) -> str:
    """Text that Matplotlib prints as it is, not as a formula."""
    return printable(text)[:80].replace('$', r'\$')


def path_axes(drawing: Figure, place: Any, points: Matrix) -> tuple[Any, list[int]]:
    """Equal-scaled axes for a tip's path, flat if the points are, and the coordinates that they show."""
    low, high = points.min(axis=0), points.max(axis=0)
    spans = high - low
    if spans.min() <= 1e-4 * spans.max():
        shown = [axis for axis in range(3) if axis != np.argmin(spans)]
        axes = drawing.add_subplot(place)
        axes.set_aspect('equal', 'datalim')
    else:
        shown, axes = [0, 1, 2], drawing.add_subplot(place, projection='3d')
        half = 0.55 * spans.max()
        for name, middle in zip('xyz', (low + high) / 2):
            # Few ticks, and none at a corner, where the labels of two axes would meet.
            ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(middle - half, middle + half)
            inner = [tick for tick in ticks if abs(tick - middle) < 0.85 * half]
            axes.set(**{f'{name}ticks': inner, f'{name}lim': (middle - half, middle + half)})
        axes.set_box_aspect((1, 1, 1), zoom=0.85)
        axes.tick_params(pad=0, labelsize=8)
    axes.set(title='Tip path', **{f'{name}label': f'{"xyz"[axis]} (m)' for name, axis in zip('xyz', shown)})
    return axes, shown
