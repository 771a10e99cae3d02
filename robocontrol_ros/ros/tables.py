"""Reading a JointTrajectory or a Path from its CDR form into tables. Through rclpy, a long one would stop the loop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.reference.trajectory import check_length
from robocontrol_ros.errors import InputError
from robocontrol_ros.ros.cdr import Cursor

MOST_RUNS = 1000  # of points that are laid out alike; each costs about as much as a tick
_FIELDS = ('positions', 'velocities', 'accelerations')

T = TypeVar('T')


@dataclass(frozen=True)
class TrajectoryTables:
    """A point that leaves out velocities or accelerations has NaN for them. A table that all leave out is None."""

    stamp: int
    names: tuple[str, ...]
    times: Vector
    positions: Matrix
    velocities: Matrix | None
    accelerations: Matrix | None


@dataclass(frozen=True)
class PathTables:
    stamps: NDArray[np.int64]
    poses: Matrix  # a position and a quaternion in each row
    frames: list[tuple[str, slice]]  # each with the rows that are in it


@dataclass(frozen=True)
class _Run:
    """Points that lie `step` bytes apart."""

    cursor: Cursor
    rows: slice
    step: int

    def column(self, kind: str, offset: int, width: int) -> NDArray:
        """A field of all of them, from where it is in the first."""
        item, count = np.dtype(self.cursor.order + kind), self.rows.stop - self.rows.start
        return np.ndarray((count, width), item, self.cursor.data, offset, (self.step, item.itemsize))

    def nanoseconds(self, offset: int) -> NDArray[np.int64]:
        return self.column('i4', offset, 1)[:, 0].astype(np.int64) * 10**9 + self.column('u4', offset + 4, 1)[:, 0]


def read_trajectory(data: bytes) -> TrajectoryTables:
    cursor = Cursor(data)
    names, points = cursor.names(), cursor.count()
    check_length(points)

    def read_point() -> tuple[list[tuple[int, int]], tuple[list[tuple[int, int, int]], int]]:
        fields = [cursor.doubles() for _ in range(4)]
        return [(count_at, 4) for count_at, _, _ in fields], (fields, cursor.skip(4, 8))

    times, tables = np.zeros(points), dict[str, Matrix]()
    for run, (fields, time_at) in _runs(cursor, points, read_point):
        times[run.rows] = 1e-9 * run.nanoseconds(time_at)
        for field, (_, values_at, size) in zip(_FIELDS, fields):
            if size != len(names) and (size or field == 'positions'):
                raise InputError(
                    f'it names {len(names)} joints, but point {run.rows.start} (counting from 0) has {size} {field}'
                )
            if size:
                if field not in tables:
                    tables[field] = np.full((points, size), np.nan)
                tables[field][run.rows] = run.column('f8', values_at, size)
    positions = tables.get('positions', np.zeros((points, len(names))))
    return TrajectoryTables(cursor.stamp, names, times, positions, *map(tables.get, _FIELDS[1:]))


def read_path(data: bytes) -> PathTables:
    """A pose with no frame of its own is in the path's."""
    cursor = Cursor(data)
    count = cursor.count()
    check_length(count)

    def read_pose() -> tuple[list[tuple[int, int]], tuple[int, str, int]]:
        stamp_at, frame = cursor.skip(4, 8), cursor.text()
        return [(stamp_at + 8, cursor.offset - stamp_at - 8)], (stamp_at, frame, cursor.skip(8, 56))

    path = PathTables(np.zeros(count, np.int64), np.zeros((count, 7)), [])
    for run, (stamp_at, frame, pose_at) in _runs(cursor, count, read_pose):
        path.stamps[run.rows], path.poses[run.rows] = run.nanoseconds(stamp_at), run.column('f8', pose_at, 7)
        path.frames.append((frame or cursor.frame, run.rows))
    return path


def _runs(
    cursor: Cursor, count: int, read_one: Callable[[], tuple[list[tuple[int, int]], T]]
) -> Iterator[tuple[_Run, T]]:
    """`read_one` passes over a point. It gives the offsets and sizes of what fixes its layout, and its findings."""
    done = 0
    for _ in range(MOST_RUNS):
        if done == count:
            return
        start = cursor.offset
        layout, found = read_one()
        step = cursor.offset - start
        # Unless a point ends at the alignment that it began at, the next one's padding differs.
        length = 1 if step % 8 else min(count - done, (len(cursor.data) - start) // step)
        for offset, size in layout:
            marks = _Run(cursor, slice(0, length), step).column('u1', offset, size)
            length = int((marks != marks[0]).any(axis=1).argmax()) or length
        yield _Run(cursor, slice(done, done + length), step), found
        done, cursor.offset = done + length, start + length * step
    if done < count:
        raise InputError(f'its points change which fields or frame they have more than {MOST_RUNS} times')
