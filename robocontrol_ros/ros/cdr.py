"""Walking through a serialised message."""

import struct

from robocontrol_ros.errors import InputError

PREFIX = 4  # bytes that name the encoding; alignment counts from their end
_ORDERS = {b'\0\1': '<', b'\0\0': '>'}


class Cursor:
    """Starts after the message's header, if it has one."""

    def __init__(self, data: bytes, header: bool = True) -> None:
        if data[:2] not in _ORDERS:
            raise InputError(f'its encoding, {data[:2].hex()}, is not the plain CDR that ROS 2 uses')
        self.data, self.order, self.offset = data, _ORDERS[data[:2]], PREFIX
        self.stamp, self.frame = (self.time(), self.text()) if header else (0, '')

    def names(self) -> tuple[str, ...]:
        return tuple(self.text() for _ in range(self.count()))

    def count(self) -> int:
        return int(struct.unpack_from(f'{self.order}I', self.data, self.skip(4, 4))[0])

    def time(self) -> int:
        seconds, nanoseconds = struct.unpack_from(f'{self.order}iI', self.data, self.skip(4, 8))
        return int(seconds * 10**9 + nanoseconds)

    def doubles(self) -> tuple[int, int, int]:
        """Where a sequence's count is, where its values are, and how many there are."""
        count = self.count()
        return self.offset - 4, self.skip(8 if count else 1, 8 * count), count

    def text(self) -> str:
        size = self.count()
        start = self.skip(1, size)
        return self.data[start : start + size].rstrip(b'\0').decode(errors='replace')

    def skip(self, alignment: int, size: int) -> int:
        start = self.offset + (PREFIX - self.offset) % alignment
        self.offset = start + size
        if self.offset > len(self.data):
            raise InputError('it is cut short')
        return start
