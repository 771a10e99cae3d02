"""Messages in frames that only tf knows. They wait, while another thread looks the frame up."""

import time
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.time import Time

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.errors import InputError
from robocontrol_ros.geometry import from_quaternion
from robocontrol_ros.ros.frames import Frames, Place, UnknownFrame
from robocontrol_ros.ros.messages import from_vector, stamp_of
from robocontrol_ros.worker import Worker, share_the_interpreter, yield_to_loop

_TIMEOUT = 1.0  # s for which a message waits for its transform
_MOST_WAITING = 256
_NO_TF = 'Any other needs tf2_ros, which is not installed'
_SET_BACK = 5 * 10**9  # ns by which a stamp goes back, if the clock has been set back
_KEPT = 2000  # messages of /tf. They are read only when a frame is asked for, so that unused tf costs next to nothing.


@dataclass(eq=False)
class _Waiting:
    topic: str
    unknown: UnknownFrame
    retry: Callable[[], object] | None  # None once a later message has taken its place
    deadline: float
    placed: dict[Place, Matrix] = field(default_factory=dict)  # A path may be in several frames.


class Transforms:
    """`postpone` a message, and call `serve` often. `drop` is told of each that tf cannot place."""

    def __init__(self, node: Node, frames: Frames, drop: Callable[[str, InputError], object]) -> None:
        self._node, self._frames, self._drop = node, frames, drop
        self._waiting: list[_Waiting] = []
        self._retried: _Waiting | None = None
        self._worker: Worker[dict[Place, Matrix | str]] | None = None
        self._lookup: _Lookup | None = None

    def listen(self) -> None:
        """For a node that takes messages from users."""
        if find_spec('tf2_ros'):
            self._lookup = _Lookup(self._node, self._frames.root)

    def postpone(self, topic: str, unknown: UnknownFrame, retry: Callable[[], object]) -> None:
        if self._lookup is None:
            self._drop(topic, unknown if find_spec('tf2_ros') else InputError(f'{unknown}. {_NO_TF}'))
        elif self._retried:
            self._retried.unknown = unknown
        elif len(self._waiting) >= _MOST_WAITING:
            self._drop(topic, InputError(f'{_MOST_WAITING} others are waiting for tf'))
        else:
            self._waiting.append(_Waiting(topic, unknown, retry, time.monotonic() + _TIMEOUT))

    def supersede(self, but: Collection[str] = ()) -> None:
        """The message that is being handled makes void all that came before it, except on these topics."""
        for each in self._waiting:
            if each is self._retried:
                return
            if each.topic not in but:
                each.retry = None

    def serve(self) -> None:
        if not (self._waiting and self._lookup):
            return
        if self._worker is None:
            self._worker = Worker(background=True)
            share_the_interpreter()
        if found := self._worker.collect():
            for each in list(self._waiting):
                if each.unknown.place in found and self._retry_or_drop(each, found[each.unknown.place]):
                    self._waiting.remove(each)
        if self._waiting and not self._worker.busy:
            self._worker.submit(partial(self._lookup.find, {each.unknown.place for each in self._waiting}))

    def _retry_or_drop(self, waiting: _Waiting, found: Matrix | str) -> bool:
        """True once the message needs to wait no longer."""
        unknown = waiting.unknown
        if isinstance(found, str):
            if late := time.monotonic() > waiting.deadline:
                self._drop(waiting.topic, InputError(f'{unknown}. Nor can tf place it: {found}'))
            return late
        waiting.placed[unknown.place] = found
        if waiting.retry:
            self._retried, self._frames.placed = waiting, waiting.placed
            waiting.retry()
            self._retried, self._frames.placed = None, {}
        return waiting.unknown is unknown


class _Lookup:
    """The loop's thread keeps tf's messages, and the worker's reads them."""

    def __init__(self, node: Node, root: str) -> None:
        from tf2_msgs.msg import TFMessage
        from tf2_ros import Buffer, TransformException

        self._kind, self._failure, self._buffer, self._root = TFMessage, TransformException, Buffer(), root
        self._moving: deque[bytes] = deque(maxlen=_KEPT)
        self._static: deque[bytes] = deque(maxlen=_KEPT)
        self._newest: dict[str, int] = {}
        stream = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, '/tf', lambda data: self._moving.append(data), stream, raw=True)
        node.create_subscription(TFMessage, '/tf_static', lambda data: self._static.append(data), latched, raw=True)

    def find(self, places: set[Place]) -> dict[Place, Matrix | str]:
        """For each, its pose in the root, or why there is none."""
        for unread, insert in (self._static, self._buffer.set_transform_static), (self._moving, self._insert):
            for _ in range(len(unread)):
                for transform in deserialize_message(unread.popleft(), self._kind).transforms:
                    insert(transform, 'tf')
                yield_to_loop()
        return {place: self._pose(*place) for place in places}

    def _insert(self, transform: Any, authority: str) -> None:
        """A clock that is set back, as by a simulator's reset, would leave the buffer deaf until it had caught up."""
        stamp, frame = stamp_of(transform.header), transform.child_frame_id
        if stamp < self._newest.get(frame, 0) - _SET_BACK:
            self._buffer.clear()
            self._newest.clear()
        self._newest[frame] = max(stamp, self._newest.get(frame, 0))
        self._buffer.set_transform(transform, authority)

    def _pose(self, name: str, stamp: int) -> Matrix | str:
        try:
            found = self._buffer.lookup_transform_core(self._root, name, Time(nanoseconds=max(stamp, 0))).transform
            pose, q = np.eye(4), found.rotation
            pose[:3, :3], pose[:3, 3] = from_quaternion((q.x, q.y, q.z, q.w)), from_vector(found.translation, 'it')
        except (self._failure, InputError) as error:
            return str(error).strip()[:300]
        return pose
