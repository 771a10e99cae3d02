"""Reading and writing JointState in its CDR form.

Turning one into Python objects and back costs more than the control law. rclpy's `raw` subscriptions and publishers
hand over the bytes instead.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState

from robocontrol_ros.ros.cdr import PREFIX, Cursor

_STAMP_END = PREFIX + 8
_REMEMBERED_LAYOUTS = 32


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
        cursor = Cursor(data)
        names = cursor.names()
        fixed = data[_STAMP_END : cursor.offset]
        form, end, counts = f'{cursor.order}{PREFIX}xiI', _STAMP_END, []
        for _ in range(3):
            count_at, values_at, count = cursor.doubles()
            form += f'{count_at - end}xI{values_at - count_at - 4}x{count}d'
            end = cursor.offset
            counts.append(count)
        if len(self._layouts) >= _REMEMBERED_LAYOUTS:
            self._layouts.clear()
        p, v, e = counts
        self._layouts[len(data)] = _Layout(names, data[:2], fixed, struct.Struct(form), (p, v, e))


class JointStateWriter:
    """rclpy serialises one message. After that, write into `positions`, `velocities` and `efforts`, which lie in it."""

    def __init__(self, names: Sequence[str], positions: bool, velocities: bool, efforts: bool = True) -> None:
        zeros = [0.0] * len(names)
        message = JointState(
            name=list(names), position=zeros * positions, velocity=zeros * velocities, effort=zeros * efforts
        )
        self._data = bytearray(serialize_message(message))
        cursor = Cursor(bytes(self._data))
        cursor.names()
        self._stamp = struct.Struct(f'{cursor.order}iI')
        self.positions, self.velocities, self.efforts = (
            np.frombuffer(self._data, f'{cursor.order}f8', count, values_at)
            for _, values_at, count in (cursor.doubles() for _ in range(3))
        )

    def stamped(self, stamp: int) -> bytes:
        self._stamp.pack_into(self._data, PREFIX, *divmod(stamp, 1_000_000_000))
        return bytes(self._data)
