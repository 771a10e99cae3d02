"""osc_controller: `Osc` as a node."""

from robocontrol_ros.control.laws.osc import Osc
from robocontrol_ros.ros.tip_node import TipControllerNode


class OscNode(TipControllerNode):
    def __init__(self, name: str) -> None:
        super().__init__(name, Osc)
