"""Motions that are given whole: positions for the joints, or poses for the tip, each with its time."""

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_numbers
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.targets import FARTHEST, POSE, POSITION

MAX_POINTS = 100_000
# Points this near in seconds are at one time, and this near in radians or metres at one place.
_SAME_TIME, _SAME_PLACE = 1e-6, 1e-3


def check_length(points: int) -> None:
    if points > MAX_POINTS:
        raise InputError(f'it has {points} points, more than the limit of {MAX_POINTS}')


class Trajectory:
    """Joint positions in chain order, one row for each of `times`, which are seconds from its start.

    The spline through them is quintic between points with accelerations, and cubic elsewhere. A velocity that is left
    out, or NaN, is chosen so as not to overshoot. A point that repeats the one before it is dropped.
    """

    def __init__(
        self,
        times: ArrayLike,
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
    ) -> None:
        moments, places = as_numbers(times, 'times'), as_numbers(positions, 'positions')
        if places.ndim != 2:
            raise InputError(f'positions must have one row for each time, not shape {places.shape}')
        kept = _distinct(moments, places)
        self.times, self.positions = moments[kept], places[kept]
        self.velocities, self.accelerations = (
            None if values is None else _rates(values, name, places.shape)[kept]
            for name, values in (('velocities', velocities), ('accelerations', accelerations))
        )


class TipPath:
    """Points or 4x4 poses in the root frame, one for each of `times`, which are seconds from its start."""

    def __init__(self, times: ArrayLike, poses: ArrayLike) -> None:
        moments, places = as_numbers(times, 'times'), as_numbers(poses, 'poses')
        if places.shape[1:] not in ((3,), (4, 4)):
            raise InputError(f'poses must have a point or a 4x4 pose for each time, not shape {places.shape}')
        kept = _distinct(moments, places.reshape(len(places), np.prod(places.shape[1:])))
        self.axes = POSITION if places.ndim == 2 else POSE
        if places.ndim == 2:
            points, places = places, np.tile(np.eye(4), (len(places), 1, 1))
            places[:, :3, 3] = points
        R = places[:, :3, :3]
        skewed = (np.abs(R @ R.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2)) > 1e-3) | (np.linalg.det(R) < 0)
        refuse_first(skewed, 'has an orientation that is no rotation')
        self.times, self.poses = moments[kept], places[kept]


def refuse_first(faulty: ArrayLike, fault: str) -> None:
    if np.any(faulty):
        raise InputError(f'point {np.argmax(faulty)} (counting from 0) {fault}')


def _distinct(times: Vector, places: Matrix) -> np.ndarray | slice:
    """Check the points, and choose the last of each run of repeats."""
    if times.shape != places.shape[:1] or not places.size:
        raise InputError(f'it needs a point or more, each with a time; it has {len(places)}, and {times.size} times')
    check_length(len(times))
    refuse_first(~np.isfinite(times), 'has a time that is not finite')
    refuse_first(~(np.abs(places) <= FARTHEST).all(axis=1), f'has a position that is NaN or beyond {FARTHEST:g}')
    refuse_first(times < -_SAME_TIME, 'has a time before the start')
    steps = np.diff(times, prepend=-1)
    refuse_first(steps < -_SAME_TIME, 'has an earlier time than the one before; times must increase')
    repeats = steps < _SAME_TIME
    if not repeats.any():
        return slice(None)
    moved = np.abs(np.diff(places, axis=0, prepend=places[:1])).max(axis=1) > _SAME_PLACE
    refuse_first(repeats & moved, 'has the time of the one before, but another position; times must increase')
    return ~np.append(repeats[1:], False)


def _rates(values: ArrayLike, name: str, shape: tuple[int, ...]) -> Matrix:
    rates = as_numbers(values, name, shape)
    refuse_first((np.abs(rates) > FARTHEST).any(axis=1), f'has {name} beyond {FARTHEST:g}')
    return rates
