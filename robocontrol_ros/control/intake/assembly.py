"""From a driver's messages, in whatever shape they come, to whole readings in chain order."""

from collections.abc import Sequence

from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.kernels.intake import Joints

_REMEMBERED_LAYOUTS = 32


class Assembly:
    def __init__(self, names: list[str], joints: Joints) -> None:
        self._names, self._joints = names, joints
        self.heard: dict[str, None] = {}  # the names that have appeared, in order
        self._layouts: dict[tuple[str, ...], tuple[list[tuple[int, int]], int]] = {}
        self._all = (1 << len(names)) - 1  # Sets of joints are bit masks.
        self._fresh = self._at_newest = self._newest = 0
        self._mixed = self.whole = False  # `whole` is of the latest message

    def add(self, names: tuple[str, ...], positions: Sequence[float], velocities: Sequence[float], stamp: int) -> bool:
        """True if this message makes the reading whole. A bad one raises and changes nothing."""
        self.whole = False
        places, joints = self._layouts.get(names) or self._learn(names)
        if not joints:
            return False
        if len(positions) != len(names) or len(velocities) not in (0, len(names)):
            raise InputError(f'it has {len(names)} names, {len(positions)} positions and {len(velocities)} velocities')
        bad = self._joints.stage(places, positions, velocities)
        if bad >= 0:
            raise InputError(f'joint {self._names[bad]!r} has a position or velocity that is NaN or out of range')

        self._fresh |= joints
        self._at_newest = joints | (self._at_newest if stamp == self._newest else 0)
        self._newest = stamp
        one_stamp = self._at_newest == self._all
        # Joining a split stream halfway pairs each first part with the state before's second; one stamp mends that.
        if self._fresh != self._all and not (one_stamp and self._mixed):
            return False
        self._fresh, self._mixed, self.whole = 0, not one_stamp, True
        return True

    def missing(self) -> list[str]:
        """The joints that the next reading is waiting for."""
        return [name for i, name in enumerate(self._names) if not self._fresh >> i & 1]

    def _learn(self, names: tuple[str, ...]) -> tuple[list[tuple[int, int]], int]:
        places = place_names(self._names, names)
        if len(self.heard) < 1000:
            self.heard.update(dict.fromkeys(names[:1000]))
        if len(self._layouts) >= _REMEMBERED_LAYOUTS:
            self._layouts.clear()
        self._layouts[names] = places, sum(1 << joint for joint, _ in places)
        return self._layouts[names]


def place_names(chain: Sequence[str], names: Sequence[str]) -> list[tuple[int, int]]:
    """(index in the chain, index in `names`) for each of the chain's joints that is named."""
    joints = {name: i for i, name in enumerate(chain)}
    places = [(joints[name], index) for index, name in enumerate(names) if name in joints]
    if len(dict(places)) < len(places):
        raise InputError(f'it names a joint twice: {listing(names)}')
    return places
