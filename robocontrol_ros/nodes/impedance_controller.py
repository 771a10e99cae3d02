"""impedance_controller: `Impedance` as a node, whose diagnostics give the stiffness in force."""

from robocontrol_ros.control.laws.impedance import Impedance
from robocontrol_ros.model.targets import AXES
from robocontrol_ros.ros.tip_node import TipControllerNode


class ImpedanceNode(TipControllerNode):
    def __init__(self, name: str) -> None:
        super().__init__(name, Impedance)

    def start(self) -> None:
        super().start()
        if not self.takes_torque:
            self.warn('the arm will not give way: with this forward_interface it is as stiff as its servos')

    def measurements(self) -> dict[str, float]:
        if not self.takes_torque:
            return {}
        units, values = ['N/m'] * 3 + ['N·m/rad'] * 3, self.controller.stiffness_in_force()
        return {f'stiffness {axis} ({unit})': value for axis, unit, value in zip(AXES, units, values)}
