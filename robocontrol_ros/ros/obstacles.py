"""`obstacles`: a MarkerArray, which is read from its bytes a few markers at a time, so that no command waits for it."""

import math
import struct
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from robocontrol_ros.collision.obstacles import Obstacle
from robocontrol_ros.collision.settings import MOST_OBSTACLES
from robocontrol_ros.control.controller import Controller, stages_of
from robocontrol_ros.errors import InputError
from robocontrol_ros.geometry import from_quaternion
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.cdr import Cursor
from robocontrol_ros.ros.frames import UnknownFrame
from robocontrol_ros.ros.node import ArmNode

TOPIC = 'obstacles'
SHAPES = {Marker.CUBE: 'box', Marker.SPHERE: 'sphere', Marker.CYLINDER: 'cylinder'}
_MOST_MARKERS = 2 * MOST_OBSTACLES + 1  # in a message: enough to delete all and add as many
_AT_ONCE = 6  # markers that are read in one turn
_RETRY_PERIOD = 2.0  # s, for a frame that tf does not know yet
_BYTES = 1, 1  # the alignment and size of a string's elements
_MOST_WAITING = 4 * _MOST_MARKERS


@dataclass(frozen=True)
class MarkerFields:
    """The fields of a Marker that matter here."""

    frame: str
    namespace: str
    name: str
    kind: int
    action: int
    numbers: tuple[float, ...]  # the position, the quaternion and the scale
    lifetime: float

    def obstacle(self, frame: np.ndarray) -> Obstacle:
        """A sphere or a cylinder that is not round is taken at its widest."""
        if self.kind not in SHAPES:
            raise InputError(f'its type is {self.kind}, and only CUBE, SPHERE and CYLINDER are obstacles')
        quaternion, (x, y, z), pose = self.numbers[3:7], self.numbers[7:], np.eye(4)
        if not min(x, y, z) >= 0 or not math.isfinite(sum(self.numbers)):
            raise InputError('its scale is negative, or a number in it is not finite')
        pose[:3, 3] = self.numbers[:3]
        if any(quaternion):  # RViz takes zeros for no turn.
            pose[:3, :3] = from_quaternion(quaternion)
        size = {Marker.CUBE: (x, y, z), Marker.SPHERE: (max(x, y, z) / 2,), Marker.CYLINDER: (max(x, y) / 2, z)}
        return Obstacle(SHAPES[self.kind], size[self.kind], frame @ pose)


def name_of(namespace: str, number: int) -> str:
    return f'{namespace}/{number}' if number or not namespace or '/' in namespace else namespace


def key_of(name: str) -> tuple[str, int]:
    """A marker's namespace and id."""
    namespace, slash, number = name.rpartition('/')
    numbered = slash and number.removeprefix('-').isdecimal() and name.isascii() and abs(int(number)) < 2**31
    return (namespace, int(number)) if numbered else (name, 0)


def read_markers(data: bytes) -> tuple[int, Iterator[MarkerFields]]:
    """The number of markers in a serialised MarkerArray, and an iterator that reads each in turn."""
    cursor = Cursor(data, header=False)
    count = cursor.count()
    if count > _MOST_MARKERS:
        raise InputError(f'it has {count} markers; the limit is {MOST_OBSTACLES} obstacles')
    return count, (_read_marker(cursor) for _ in range(count))


def _read_marker(cursor: Cursor) -> MarkerFields:
    cursor.time()
    frame, namespace = cursor.text(), cursor.text()
    number, kind, action = struct.unpack_from(f'{cursor.order}3i', cursor.data, cursor.skip(4, 12))
    numbers = struct.unpack_from(f'{cursor.order}10d', cursor.data, cursor.skip(8, 80))
    cursor.skip(4, 16)  # the colour
    lifetime = 1e-9 * cursor.time()
    cursor.skip(1, 1)
    _skip_sequences(cursor, (8, 24), (4, 16), _BYTES)  # points, colours and the texture's name
    cursor.time()
    _skip_sequences(cursor, _BYTES, _BYTES, _BYTES, (4, 8))  # the rest of the texture, and its coordinates
    _skip_sequences(cursor, _BYTES, _BYTES, _BYTES, _BYTES)  # the text and the mesh
    cursor.skip(1, 1)
    return MarkerFields(frame, namespace, name_of(namespace, number), kind, action, numbers, lifetime)


def _skip_sequences(cursor: Cursor, *elements: tuple[int, int]) -> None:
    """Each has elements of this alignment and size."""
    for alignment, size in elements:
        if count := cursor.count():
            cursor.skip(alignment, count * size)


class ObstacleTopic:
    def __init__(self, node: ArmNode, controller: Controller) -> None:
        self._node, self._controller = node, controller
        self._unread: deque[Iterator[MarkerFields]] = deque()
        self._waiting = 0  # markers
        self._latest: dict[str, MarkerFields] = {}  # One that waits for tf is void once its name has gone from here.
        self._expiry: dict[str, float] = {}
        self._unplaced: set[str] = set()
        self._deleted: set[str] = set()  # They stay until the end of the message, which may add them again.
        node.subscribe_reliably(MarkerArray, TOPIC, self._hear, raw=True, reliable=qos.EVERY_ONE, latched_too=True)
        node.loop.often(self._serve)
        node.loop.every(_RETRY_PERIOD, self._retry)

    def _hear(self, data: bytes) -> None:
        count, markers = read_markers(data)
        if self._waiting + count > _MOST_WAITING:
            raise InputError('markers come faster than they can be read; send only those that have moved')
        self._unread.append(markers)
        self._waiting += count

    def _serve(self) -> None:
        """A backlog is worked off faster, at some cost to the loop."""
        if not (self._unread or self._expiry):
            return
        for _ in range(_AT_ONCE + self._waiting // 16):
            if self._unread and (marker := self._next()):
                self._take(marker)
        now = self._controller.state.time
        for name in [name for name, expiry in self._expiry.items() if expiry < now]:
            self._remove(name)

    def _next(self) -> MarkerFields | None:
        try:
            marker = next(self._unread[0], None)
        except InputError as error:
            marker = None
            self._node.drop(TOPIC, error)
        if marker is None:
            self._unread.popleft()
            self._finish_deleting()
        self._waiting = self._waiting - bool(marker) if self._unread else 0
        return marker

    def _take(self, marker: MarkerFields) -> None:
        if marker.action == Marker.DELETEALL:
            self._deleted |= {name for name, each in self._latest.items() if marker.namespace in ('', each.namespace)}
        elif marker.action == Marker.DELETE:
            self._deleted.add(marker.name)
        else:
            self._deleted.discard(marker.name)
            if marker.name not in self._latest and len(self._latest) > MOST_OBSTACLES // 2:
                self._finish_deleting()  # to make room
            before, self._latest[marker.name] = self._latest.get(marker.name), marker
            self._add(marker, before)

    def _finish_deleting(self) -> None:
        while self._deleted:
            self._remove(self._deleted.pop())

    def _add(self, marker: MarkerFields, before: MarkerFields | None = None) -> None:
        if marker.name not in self._latest:
            return
        self._unplaced.discard(marker.name)
        try:
            obstacle = marker.obstacle(self._node.frames.of(marker.frame))
            Controller.set_obstacle(self._controller, marker.name, obstacle)
        except UnknownFrame as unknown:
            self._unplaced.add(marker.name)
            self._node.transforms.postpone(TOPIC, unknown, partial(self._add, marker))
        except InputError as error:
            self._node.drop(TOPIC, InputError(f'{error}, for {marker.name!r:.80}'))
            if before is None:
                del self._latest[marker.name]
        else:
            self._expiry.pop(marker.name, None)
            if marker.lifetime > 0:
                self._expiry[marker.name] = self._controller.state.time + marker.lifetime

    def _retry(self) -> None:
        for name in list(self._unplaced):
            self._add(self._latest[name])

    def _remove(self, name: str) -> None:
        self._unplaced.discard(name)
        self._expiry.pop(name, None)
        if self._latest.pop(name, None) and stages_of(self._controller).avoidance.has_shapes:
            Controller.set_obstacle(self._controller, name, None)
