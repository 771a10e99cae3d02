"""Reading and writing the two messages whose size or rate makes rclpy's conversion too slow, in their CDR form.

Turning a JointState into Python objects and back costs more than the control law, and a long JointTrajectory would
stop the loop for a second. rclpy's `raw` subscriptions and publishers hand over the bytes instead.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.reference.trajectory import check_length
from robocontrol_ros.errors import InputError

_PREFIX = 4  # bytes that name the encoding; alignment counts from their end
_STAMP_END = _PREFIX + 8
_ORDERS = {b'\0\1': '<', b'\0\0': '>'}
_REMEMBERED_LAYOUTS = 32


class _Cursor:
    """Starts after the header and the names, with which both messages begin."""

    def __init__(self, data: bytes) -> None:
        if data[:2] not in _ORDERS:
            raise InputError(f'its encoding, {data[:2].hex()}, is not the plain CDR that ROS 2 uses')
        self.data, self.order, self.offset = data, _ORDERS[data[:2]], _PREFIX
        self.stamp = self.time()
        self._text()
        self.names = tuple(self._text() for _ in range(self.count()))

    def count(self) -> int:
        return int(struct.unpack_from(f'{self.order}I', self.data, self._skip(4, 4))[0])

    def time(self) -> int:
        seconds, nanoseconds = struct.unpack_from(f'{self.order}iI', self.data, self._skip(4, 8))
        return int(seconds * 10**9 + nanoseconds)

    def doubles(self) -> tuple[int, int, int]:
        """Where a sequence's count is, where its values are, and how many there are."""
        count = self.count()
        return self.offset - 4, self._skip(8 if count else 1, 8 * count), count

    def _text(self) -> str:
        size = self.count()
        start = self._skip(1, size)
        return self.data[start : start + size].rstrip(b'\0').decode(errors='replace')

    def _skip(self, alignment: int, size: int) -> int:
        start = self.offset + (_PREFIX - self.offset) % alignment
        self.offset = start + size
        if self.offset > len(self.data):
            raise InputError('it is cut short')
        return start


@dataclass(frozen=True, slots=True)
class _Layout:
    """How to read, in one call, every message that has these names and as many values."""

    names: tuple[str, ...]
    encoding: bytes
    fixed: bytes  # from the stamp to the first count
    form: struct.Struct  # the stamp, the three counts, and the values after each
    counts: tuple[int, int, int]


class JointStateReader:
    def __init__(self) -> None:
        self._layouts: dict[int, _Layout] = {}

    def read(self, data: bytes) -> tuple[int, tuple[str, ...], Sequence[float], Sequence[float], Sequence[float]]:
        """The stamp in nanoseconds, the names, the positions, the velocities and the efforts."""
        layout = self._layouts.get(len(data))
        if layout is not None and data.startswith(layout.fixed, _STAMP_END) and data.startswith(layout.encoding):
            values = layout.form.unpack_from(data)
            p, v, e = layout.counts
            if values[2] == p and values[3 + p] == v and values[4 + p + v] == e:
                stamp = values[0] * 1_000_000_000 + values[1]
                return stamp, layout.names, values[3 : 3 + p], values[4 + p : 4 + p + v], values[5 + p + v :]
        self._learn(data)
        return self.read(data)

    def _learn(self, data: bytes) -> None:
        cursor = _Cursor(data)
        fixed = data[_STAMP_END : cursor.offset]
        form, end, counts = f'{cursor.order}{_PREFIX}xiI', _STAMP_END, []
        for _ in range(3):
            count_at, values_at, count = cursor.doubles()
            form += f'{count_at - end}xI{values_at - count_at - 4}x{count}d'
            end = cursor.offset
            counts.append(count)
        if len(self._layouts) >= _REMEMBERED_LAYOUTS:
            self._layouts.clear()
        p, v, e = counts
        self._layouts[len(data)] = _Layout(cursor.names, data[:2], fixed, struct.Struct(form), (p, v, e))


class JointStateWriter:
    """rclpy serialises one message. After that, write into `positions`, `velocities` and `efforts`, which lie in it."""

    def __init__(self, names: Sequence[str], positions: bool, velocities: bool) -> None:
        zeros = [0.0] * len(names)
        message = JointState(name=list(names), position=zeros * positions, velocity=zeros * velocities, effort=zeros)
        self._data = bytearray(serialize_message(message))
        cursor = _Cursor(bytes(self._data))
        self._stamp = struct.Struct(f'{cursor.order}iI')
        self.positions, self.velocities, self.efforts = (
            np.frombuffer(self._data, f'{cursor.order}f8', count, values_at)
            for _, values_at, count in (cursor.doubles() for _ in range(3))
        )

    def stamped(self, stamp: int) -> bytes:
        self._stamp.pack_into(self._data, _PREFIX, *divmod(stamp, 1_000_000_000))
        return bytes(self._data)


@dataclass(frozen=True)
class TrajectoryMessage:
    stamp: int
    names: tuple[str, ...]
    times: Vector
    positions: Matrix
    velocities: Matrix | None = None
    accelerations: Matrix | None = None


def read_trajectory(data: bytes) -> TrajectoryMessage:
    """All points must have the same fields, as ros2_control's trajectory controller also demands."""
    cursor = _Cursor(data)
    points, joints = cursor.count(), len(cursor.names)
    check_length(points)
    if not points:
        return TrajectoryMessage(cursor.stamp, cursor.names, np.zeros(0), np.zeros((0, joints)))
    # The first point's padding may differ. From the second on, the points lie at even steps.
    tables = [_points(cursor, count) for count in (1, points - 1) if count]
    sizes = [[column.shape[1] for column in table[:4]] for table in tables]
    if sizes[0] != sizes[-1]:
        raise InputError('its points do not all have the same fields')
    if not joints or sizes[0][0] != joints or any(size not in (0, joints) for size in sizes[0]):
        raise InputError(
            f'it names {joints} joints, but its points have {sizes[0][0]} positions, {sizes[0][1]} '
            f'velocities and {sizes[0][2]} accelerations'
        )
    q, v, a, _, times = (np.concatenate(column) for column in zip(*tables))
    return TrajectoryMessage(cursor.stamp, cursor.names, times, q, v if v.size else None, a if a.size else None)


def _points(cursor: _Cursor, count: int) -> list[Matrix]:
    """The four tables, and the times, of `count` points that are laid out like the next one."""
    start = cursor.offset
    fields = [cursor.doubles() for _ in range(4)]
    cursor.time()
    step = cursor.offset - start
    if start + count * step > len(cursor.data):
        raise InputError('its points do not all have the same fields')

    def column(kind: str, offset: int, width: int) -> Matrix:
        item = np.dtype(cursor.order + kind)
        return np.ndarray((count, width), item, cursor.data, offset, (step, item.itemsize))

    if any((column('u4', count_at, 1) != size).any() for count_at, _, size in fields):
        raise InputError('its points do not all have the same fields')
    times = column('i4', cursor.offset - 8, 1)[:, 0] + 1e-9 * column('u4', cursor.offset - 4, 1)[:, 0]
    return [*(column('f8', values_at, size) for _, values_at, size in fields), times]
