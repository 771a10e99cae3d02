"""The shell of a law in the tip's space, which also takes `target_twist` and `target_wrench`."""

from geometry_msgs.msg import TwistStamped, WrenchStamped

from robocontrol_ros.ros.controller_node import ControllerNode


class TipControllerNode(ControllerNode):
    def start(self) -> None:
        super().start()
        self.subscribe(TwistStamped, 'target_twist', self._move)
        self.subscribe(WrenchStamped, 'target_wrench', self._press)

    def _move(self, message: TwistStamped) -> None:
        self.require_enabled()
        self.controller.set_twist(self.frames.pair(message.header, message.twist.linear, message.twist.angular))

    def _press(self, message: WrenchStamped) -> None:
        self.require_torque('a wrench')
        self.require_enabled()
        self.controller.set_wrench(self.frames.pair(message.header, message.wrench.force, message.wrench.torque))
