"""What the laws in the tip's space share."""

from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.control.state import State
from robocontrol_ros.model.targets import TipTarget, as_six


class TipController(Controller):
    """It takes a twist and a wrench beside its target."""

    def set_twist(self, twist: ArrayLike) -> None:
        """The desired tip velocity ẋ*: linear, then angular, in the root's axes. It lapses unless it is set again."""
        self._stages.reference.state('twist', as_six(twist, 'the twist'), self.settings.lapse_time)

    def set_wrench(self, wrench: ArrayLike) -> None:
        """The force, then the moment, for the tip to exert, in the root's axes. It lapses unless it is set again."""
        self._stages.reference.state('wrench', as_six(wrench, 'the wrench'), self.settings.lapse_time)

    def tip_target(self) -> TipTarget:
        return self._stages.reference.tip_target()

    def _pressing(self, state: State) -> Vector | None:
        wrench = self._stages.reference.stated.wrench
        return None if wrench is None else state.jacobian.T.dot(wrench)
