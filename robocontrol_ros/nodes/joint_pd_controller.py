"""joint_pd_controller: `JointPd` as a node."""

from robocontrol_ros.control.laws.joint_pd import JointPd
from robocontrol_ros.ros.controller_node import ControllerNode


class JointPdNode(ControllerNode):
    def __init__(self, name: str) -> None:
        super().__init__(name, JointPd)
