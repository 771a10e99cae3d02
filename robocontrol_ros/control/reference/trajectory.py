"""Joint trajectories, as splines through their points."""

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_array
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.targets import FARTHEST

MAX_POINTS = 100_000
_LEEWAY = 0.2  # rad: a start velocity of this over a segment's duration swings out by a seventh of it

Sample = tuple[Vector, Vector, Vector]  # positions, velocities, accelerations

# A segment's coefficients of 1, s, s², ..., from (q₀, q₁, h v₀, h v₁) or (q₀, q₁, h v₀, h v₁, h² a₀, h² a₁).
_CUBIC = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [-3, 3, -2, -1], [2, -2, 1, 1], [0, 0, 0, 0], [0, 0, 0, 0.0]])
_QUINTIC = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0],
        [0, 0, 0, 0, 0.5, 0],
        [-10, 10, -6, -4, -1.5, 0.5],
        [15, -15, 8, 7, 1.5, -1],
        [-6, 6, -3, -3, -0.5, 0.5],
    ]
)


def check_length(points: int) -> None:
    if points > MAX_POINTS:
        raise InputError(f'the trajectory has {points} points, more than the limit of {MAX_POINTS}')


class Trajectory:
    """Hermite splines: quintic with accelerations, else cubic. Missing velocities are chosen so as not to overshoot.

    Each segment is fitted when it is entered. SciPy would fit them all at once, and importing it would stall a running
    controller for longer than a driver's timeout.
    """

    def __init__(
        self,
        times: ArrayLike,
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
    ) -> None:
        self.times = as_array(times, "the trajectory's times")
        self.positions = as_array(positions, "the trajectory's positions")
        shape = self.positions.shape
        if self.times.ndim != 1 or len(shape) != 2 or shape[0] != len(self.times) or not shape[0]:
            raise InputError('a trajectory needs a point or more, with one time and one row of positions for each')
        check_length(len(self.times))
        if self.times[0] < 0 or np.diff(self.times).min(initial=1) <= 0:
            raise InputError("the trajectory's times must start at 0 or later, and increase")
        self.velocities, self.accelerations = (
            None if values is None else as_array(values, f"the trajectory's {name}", shape)
            for name, values in (('velocities', velocities), ('accelerations', accelerations))
        )
        given = [values for values in (self.positions, self.velocities, self.accelerations) if values is not None]
        if max(max(values.max(initial=0), -values.min(initial=0)) for values in given) > FARTHEST:
            raise InputError(f'the trajectory has a value beyond the limit of {FARTHEST:g}')


class Playback:
    """A trajectory from a given state, which holds until time 0. `turns` marks joints that take the short way round."""

    def __init__(self, trajectory: Trajectory, time: float, start: tuple[Vector, Vector], turns: list[bool]) -> None:
        self._trajectory, self._turns = trajectory, np.array(turns)
        self._first = int(np.searchsorted(trajectory.times, max(time, 0.0) + 1e-9))
        q, v = start[0].copy(), start[1] * (time >= 0)
        if self._first < len(trajectory.times):
            # A cubic that leaves any faster than this overshoots, the more so the later the first point is.
            h, ahead = trajectory.times[self._first] - max(time, 0.0), self._step(q, trajectory.positions[self._first])
            v = np.clip(v, (np.minimum(3 * ahead, 0) - _LEEWAY) / h, (np.maximum(3 * ahead, 0) + _LEEWAY) / h)
        self._start = (max(time, 0.0), q, v, np.zeros(len(turns)))
        self.end = float(trajectory.times[-1])
        self._segment = (0.0, -1.0, np.zeros((6, len(turns))))

    def sample(self, time: float) -> Sample:
        if time < 0 or time >= self.end or self._first == len(self._trajectory.times):
            rest = np.zeros(len(self._turns))
            return (self._start[1] if time < 0 else self._trajectory.positions[-1]).copy(), rest, rest
        begin, h, coefficients = self._segment
        if not begin <= time < begin + h:
            index = max(self._first, int(np.searchsorted(self._trajectory.times, time, 'right')))
            begin, h, coefficients = self._segment = self._fit(index)
        s = (time - begin) / h
        powers = [
            [1, s, s**2, s**3, s**4, s**5],
            [0, 1 / h, 2 * s / h, 3 * s**2 / h, 4 * s**3 / h, 5 * s**4 / h],
            [0, 0, 2 / h**2, 6 * s / h**2, 12 * s**2 / h**2, 20 * s**3 / h**2],
        ]
        q, v, a = np.array(powers) @ coefficients
        return q, v, a

    def _fit(self, index: int) -> tuple[float, float, Matrix]:
        (t0, q0, v0, a0), (t1, q1, v1, a1) = self._knot(index - 1), self._knot(index)
        h = t1 - t0
        ends = [q0, q0 + self._step(q0, q1), h * v0, h * v1]
        if self._trajectory.accelerations is None:
            return t0, h, _CUBIC @ np.array(ends)
        return t0, h, _QUINTIC @ np.array([*ends, h * h * a0, h * h * a1])

    def _knot(self, index: int) -> tuple[float, Vector, Vector, Vector]:
        path = self._trajectory
        if index < 0 or (index < self._first and path.times[index] < self._start[0] - 1e-9):
            return self._start
        rest = np.zeros(len(self._turns))
        v = self._slope(index) if path.velocities is None else path.velocities[index]
        a = rest if path.accelerations is None else path.accelerations[index]
        return float(path.times[index]), path.positions[index], v, a

    def _slope(self, index: int) -> Vector:
        """Fritsch and Butland's mean of the slopes on each side: zero at a turning point, and at both ends."""
        t, q = self._trajectory.times, self._trajectory.positions
        if index == len(t) - 1 or index < self._first:
            return np.zeros(len(self._turns))
        t0, q0 = (t[index - 1], q[index - 1]) if index else self._start[:2]
        h0, h1 = t[index] - t0, t[index + 1] - t[index]
        before, after = self._step(q0, q[index]) / h0, self._step(q[index], q[index + 1]) / h1
        agree = before * after > 0
        mixed = np.where(agree, (2 * h1 + h0) * after + (h1 + 2 * h0) * before, 1.0)
        return np.where(agree, 3 * (h0 + h1) * before * after / mixed, 0.0)

    def _step(self, start: Vector, end: Vector) -> Vector:
        return np.where(self._turns, (end - start + np.pi) % (2 * np.pi) - np.pi, end - start)
