"""Each joint's armature, damping and friction, and the loop's delay, from a record of an arm in motion.

Over a short window, with u the motors' torque as it was commanded one delay earlier,

    ∫ (u − M q̈ − c − g) dt = armature Δq̇ + damping Δq + friction ∫ sign(q̇) dt

Integrating filters torque and acceleration alike, and needs no even spacing of the states.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector

STEP = 0.004  # s between windows
_WINDOW = np.hanning(17)[1:-1] / np.hanning(17).sum()
_DELAYS = np.arange(0, 0.0505, 0.0005)  # s
_OUTLIER = 4.0  # root mean squares


@dataclass(frozen=True)
class Record:
    """One row a state. `torques` are those commanded in answer to it, gravity included."""

    times: Vector
    positions: Matrix
    velocities: Matrix
    torques: Matrix
    gravity: Matrix
    coriolis: Matrix
    momentum_changes: Matrix  # M Δq̇ since the state before, by the model without armature


@dataclass(frozen=True)
class Joints:
    armature: Vector
    damping: Vector
    friction: Vector
    delay: float  # s, beyond the holding of each command until the next
    offsets: Matrix  # for each joint, how its load differs from the model's: a constant, a share of g, and a spring


@dataclass(frozen=True)
class Comparison:
    """One row a window. Torques are those beyond gravity."""

    times: Vector
    gravity: Matrix
    commanded: Matrix
    rigid: Matrix  # by the model without armature or friction
    fitted: Matrix
    load_error: Matrix  # the part of that which is put down to a wrong mass
    moving: np.ndarray

    @property
    def errors(self) -> Vector:
        """Each joint's root mean square while it moves."""
        return _rms(self.commanded - self.fitted, self.moving)

    @property
    def shares(self) -> Vector:
        """The same, as a share of the torque that there was to explain."""
        return self.errors / np.maximum(_rms(self.commanded - self.load_error, self.moving), 1e-300)


class Windows:
    """A record as means over overlapping windows. A joint is `moving` if it beats `slowest` for `share` of one."""

    def __init__(self, record: Record, origin: Vector, slowest: Vector, share: float) -> None:
        self._record, t = record, record.times
        self._grid = np.arange(t[0] + _DELAYS[-1], t[-1], STEP)
        dt = self._dt = np.diff(t, prepend=t[0])[:, None]
        self._impulses = np.cumsum(np.roll(record.torques, 1, axis=0) * dt, axis=0)

        def mean(values: Matrix) -> Matrix:
            return self._rate(self._integral(values))

        self.times = np.convolve(self._grid[1:-1], _WINDOW, 'valid')
        self.gravity = mean(record.gravity)
        self.rigid = mean(record.coriolis) + self._rate(np.cumsum(record.momentum_changes, axis=0))
        self.moving = mean((np.abs(record.velocities) > slowest).astype(float)) >= share
        motion = [self._rate(record.velocities), mean(record.velocities), mean(np.sign(record.velocities))]
        loads = [np.ones_like(self.gravity), self.gravity, mean(record.positions - origin)]
        self.terms = np.stack(motion + loads, axis=2)  # by window, joint and term

    def commanded(self, delay: float) -> Matrix:
        return self._rate(self._impulses, delay) - self.gravity

    def equations(self, delay: float) -> list[tuple[Matrix, Vector]]:
        """For each joint, X and y of X values = y, over the windows in which it moves."""
        rest = self.commanded(delay) - self.rigid
        return [(self.terms[rows, j], rest[rows, j]) for j, rows in enumerate(self.moving.T)]

    def _integral(self, values: Matrix) -> Matrix:
        """Up to each state, by the trapezoid rule."""
        return np.cumsum((values + np.roll(values, 1, axis=0)) / 2 * self._dt, axis=0)

    def _rate(self, totals: Matrix, delay: float = 0.0) -> Matrix:
        """The totals are first averaged over each step, as sampling them would keep all of their noise."""
        areas = self._integral(totals)
        columns = (np.diff(np.interp(self._grid - delay, self._record.times, area), 2) for area in areas.T)
        return np.column_stack([np.convolve(column, _WINDOW, 'valid') for column in columns]) / STEP**2


def find_delay(windows: Windows) -> float:
    """The one that leaves the least unexplained. It takes sharp changes of torque to tell it from armature."""
    inverses = [np.linalg.pinv(X, 1e-6) for X, _ in windows.equations(0.0)]

    def misfit(delay: float) -> float:
        left = [y - X @ (inverse @ y) for (X, y), inverse in zip(windows.equations(delay), inverses)]
        return float(sum(np.log(np.abs(each).sum() + 1e-300) for each in left))

    coarse = min(_DELAYS[::6], key=misfit)
    return float(min(_DELAYS[np.abs(_DELAYS - coarse) < 0.003], key=misfit))


def fit(windows: Windows, delay: float) -> Joints:
    values = np.array([_robust_fit(X, y) for X, y in windows.equations(delay)])
    armature, damping, friction = values[:, :3].T.copy()
    return Joints(armature, damping, friction, delay, values[:, 3:])


def compare(windows: Windows, joints: Joints) -> Comparison:
    values = np.column_stack([joints.armature, joints.damping, joints.friction, joints.offsets])
    parts = windows.terms * values
    fitted = windows.rigid + parts.sum(axis=2)
    commanded, load_error = windows.commanded(joints.delay), parts[:, :, 3:].sum(axis=2)
    return Comparison(windows.times, windows.gravity, commanded, windows.rigid, fitted, load_error, windows.moving)


def _robust_fit(X: Matrix, y: Vector) -> Vector:
    """Again without the windows that fit worst, as a late command or a bump spoils a few."""
    values = _least_squares(X, y)
    left = np.abs(y - X @ values)
    kept = left <= _OUTLIER * np.sqrt(np.mean(left**2))
    return _least_squares(X[kept], y[kept])


def _least_squares(X: Matrix, y: Vector) -> Vector:
    """With the first three values not negative: the best of the eight ways of holding some at zero."""
    best, least = np.zeros(X.shape[1]), np.inf
    for free in product((True, False), repeat=3):
        chosen, values = np.array([*free, *[True] * (X.shape[1] - 3)]), np.zeros(X.shape[1])
        values[chosen] = np.linalg.pinv(X[:, chosen], 1e-6) @ y
        if values[:3].min() >= 0 and (error := np.sum((y - X @ values) ** 2)) < least:
            best, least = values, error
    return best


def _rms(values: Matrix, counted: np.ndarray) -> Vector:
    return np.sqrt((values**2 * counted).sum(axis=0) / np.maximum(counted.sum(axis=0), 1))
