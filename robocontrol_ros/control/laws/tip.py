"""What the laws in the tip's space share."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.contact.stage import Contact
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.control.demand import Demand
from robocontrol_ros.control.reference.pace import TipPace, approach_rates
from robocontrol_ros.control.state import State
from robocontrol_ros.errors import InputError
from robocontrol_ros.geometry import orthonormalize
from robocontrol_ros.model.targets import TipTarget, as_six
from robocontrol_ros.settings import Numbers


class TipController(Controller):
    """A controller that takes a twist and a wrench beside its target, and can limit the tip's force."""

    def set_twist(self, twist: ArrayLike) -> None:
        """The desired tip velocity ẋ*: linear, then angular, in the root's axes. It lapses unless it is set again."""
        self._stages.reference.set_feedforward('twist', as_six(twist, 'the twist'), self.settings.lapse_time)

    def set_wrench(self, wrench: ArrayLike) -> None:
        """The force, then the moment, for the tip to exert, in the root's axes. It lapses unless it is set again."""
        self._stages.reference.set_feedforward('wrench', as_six(wrench, 'the wrench'), self.settings.lapse_time)

    def tip_target(self) -> TipTarget:
        return self._stages.reference.tip_target()

    def begin(self, state: State) -> None:
        self._tip_contact.restart()
        super().begin(state)

    @cached_property
    def _tip_contact(self) -> Contact:
        return Contact(self._stages, self.state)

    def _demand(self, state: State) -> Demand:
        demand = super()._demand(state)
        if (withheld := self._tip_contact.withheld) is not None:
            demand.torque -= withheld
        return demand

    def _default_exerted(self, state: State) -> Vector | None:
        return self._tip_contact.exerted()

    def _describe_shortfall(self, preface: str = '') -> str:
        limited = '' if self._stages.supervisor.halted else self._tip_contact.limit.problem()
        found = super()._describe_shortfall('something is in its way. If not, then ' if limited else preface)
        return '; '.join(filter(None, (limited, found)))


def tip_pace(settings: Any, rates: Vector, **more: Any) -> TipPace:
    """A `TipPace` from the settings that OSC and impedance control have in common."""
    return TipPace(
        rates,
        float(approach_rates(np.array(settings.posture_kp), np.array(settings.posture_kv))),
        straight=True,
        frame=_task_frame(settings.task_directions),
        max_speed=settings.max_speed,
        max_angular_speed=settings.max_angular_speed,
        approach_speed=settings.approach_speed,
        **more,
    )


def _task_frame(directions: Numbers | None) -> Matrix:
    """A right-handed frame, by Gram-Schmidt: x along the first direction, and y in the plane of the first two."""
    frame = np.eye(4)
    if directions is None:
        return frame
    if len(directions) not in (6, 9):
        raise InputError(f'task_directions must have 6 or 9 values, three for each vector, not {len(directions)}')
    try:
        x, y = orthonormalize(np.reshape(directions, (-1, 3)))[:2]
    except InputError as error:
        raise InputError(f'task_directions: {error}') from None
    frame[:3, :3] = np.column_stack([x, y, np.cross(x, y)])
    return frame
