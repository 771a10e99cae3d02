"""`joint_states` into a `StateIntake`, for any node that follows the arm."""

import time

from sensor_msgs.msg import JointState

from robocontrol_ros.control.intake.stage import StateIntake
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.loop import POLL_PERIOD
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.wire import JointStateReader

_PATIENCE = 1.0  # s that states may come without some joint before that is reported


class StateFeed:
    def __init__(self, node: ArmNode, intake: StateIntake | None = None) -> None:
        self.intake = intake or StateIntake(node.arm)
        self._node, self._reader = node, JointStateReader()
        self._incomplete_since: float | None = None
        self._heard = 0.0
        node.loop.listen(JointState, 'joint_states', qos.STREAM)
        node.loop.every(0.25, self._report)

    def receive(self, timeout: float = POLL_PERIOD) -> bool:
        """Take all the messages that wait. True if `intake` now has a new whole state, the newest of them."""
        whole = False
        for data in self._node.loop.receive(timeout):
            self._heard = time.monotonic()
            try:
                stamp, names, positions, velocities, _ = self._reader.read(data)
                whole = self.intake.add(names, positions, velocities, stamp, self._heard) or whole
            except InputError as error:
                self._node.drop('joint_states', error)
            if self.intake.assembly.whole:
                self._incomplete_since = None
            elif self._incomplete_since is None:
                self._incomplete_since = self._heard
        return whole

    def missing(self) -> str:
        """Names the missing joints, if messages have long been coming that never make a whole state."""
        now = time.monotonic()
        if self._incomplete_since is None or now < self._incomplete_since + _PATIENCE or now > self._heard + _PATIENCE:
            return ''
        assembly = self.intake.assembly
        return f'joint_states lacks {listing(assembly.missing())}; it has named {listing(assembly.heard, 40)}'

    def _report(self) -> None:
        if missing := self.missing():
            self._node.warn(missing, 'missing joints')
