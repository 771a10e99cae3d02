"""Where a controller's commands go, and whether anything is amiss there."""

from collections.abc import Callable

from sensor_msgs.msg import JointState
from std_msgs.msg import Empty

from robocontrol_ros.arrays import Vector
from robocontrol_ros.configuration.options import ShellSettings
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.forward import ForwardCommands
from robocontrol_ros.ros.handover import Handover
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.waitset import raw_sender
from robocontrol_ros.ros.wire import JointStateWriter

# Discovery takes a moment, so a fault has to be there at this many looks in a row.
_LOOKS = 4


class Commands:
    """`joint_commands`, and `forward_topic` if there is one.

    A disabled controller keeps its publisher, so that its first command is heard. It also holds one on a hidden topic,
    by which the others tell it from a rival.
    """

    def __init__(self, node: ArmNode, shell: ShellSettings) -> None:
        self._node, names = node, node.arm.joint_names
        self.forward = (
            ForwardCommands(node, shell.forward_topic, names, shell.forward_joints) if shell.forward_topic else None
        )
        if self.forward and shell.forward_interface not in (offered := node.arm.chain.interfaces):
            remedy = f'Set forward_interface to {" or ".join(offered)}' if offered else 'No kind is offered on them all'
            lack = f'<ros2_control> tags offer no {shell.forward_interface} command on some joints'
            node.warn(f"the URDF's {lack}. {remedy}")
        topic = self.forward.topic if self.forward else ''
        self.handover = Handover(node, topic, shell.fallback_controller) if shell.fallback_controller else None
        self._topic = node.resolve_topic_name('joint_commands')
        self._standby_topic, self._standby = f'{self._topic}/_standing_by', None
        self.stand_by(not shell.start_enabled)
        self._publish = raw_sender(node.create_publisher(JointState, 'joint_commands', qos.RELIABLE_STREAM))
        fields = [shell.forward_interface == name for name in ('position', 'velocity', 'effort')]
        self._writer = writer = JointStateWriter(names, *fields)
        self._values = (writer.positions, writer.velocities, writer.efforts)[fields.index(True)]
        self._rivalled = self._unheard = 0  # looks in a row with another publisher, and with no subscriber

    def send(self, command: Vector, stamp: int) -> None:
        self._values[:] = command
        self._publish(self._writer.stamped(stamp))
        if self.forward:
            self.forward.send(command)

    def stand_by(self, standing_by: bool) -> None:
        if self.handover:
            self.handover.stand_by(standing_by)
        if standing_by and self._standby is None:
            self._standby = self._node.create_publisher(Empty, self._standby_topic, qos.RELIABLE)
        elif self._standby is not None and not standing_by:
            self._node.destroy_publisher(self._standby)
            self._standby = None

    def close(self, resting: Callable[[], Vector]) -> None:
        if self.forward:
            self.forward.rest(resting)
            if self.handover:
                self.handover.stand_by(True)
            self.forward.close(resting)
        if self.handover:
            self.handover.close()

    def faults(self) -> list[str]:
        found = self.handover.faults() if self.handover else []
        active = self._node.count_publishers(self._topic) - self._node.count_publishers(self._standby_topic)
        enabled = self._standby is None
        self._rivalled = self._rivalled + 1 if enabled and active > 1 else 0
        self._unheard = self._unheard + 1 if enabled and self.forward and not self.forward.is_heard() else 0
        if self._rivalled >= _LOOKS:
            found.append(f'{active} publishers on {self._topic}: another controller is commanding this arm')
        if self.forward and self._unheard >= _LOOKS:
            found.append(f'nobody subscribes to forward_topic, {self.forward.topic}. Is its controller loaded?')
        return found
