"""The iLQR controller's settings, apart from it so that reading them does not load SciPy."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.planning.weights import OBJECTIVES, ReachWeights
from robocontrol_ros.settings import Gains, setting


def _weight(meaning: str) -> Any:
    return setting(None, '', f"Weight on {meaning}. `auto` is the objective's.", minimum=0, maximum=1e30)


@dataclass(frozen=True)
class IlqrSettings(ControllerSettings):
    mode: str = setting(
        'plan', '', 'Plan each move once, or replan over a receding horizon.', choices=('plan', 'mpc'), live=False
    )
    duration: float | None = setting(
        None,
        's',
        'Time for a move in plan mode. `auto` is what the speed and effort limits allow.',
        minimum=0.02,
        maximum=1000,
    )
    bandwidth: float = setting(10.0, '1/s', 'Of the feedback about a plan. It acts like √kp.', minimum=0.5, maximum=100)
    plan_step: float = setting(0.01, 's', "Time between a plan's knots.", minimum=0.001, maximum=0.1)
    horizon: float = setting(0.5, 's', 'How far MPC looks ahead.', minimum=0.1, maximum=10)
    replan_rate: float = setting(
        250.0, 'Hz', 'How often MPC replans, if the planner keeps up.', minimum=1, maximum=1000
    )
    planning_time: float = setting(2.0, 's', 'The most that planning one move may take.', minimum=0.001, maximum=600)
    _: KW_ONLY
    objective: str = setting(
        'smooth',
        '',
        'What a good move is, in plan mode: the least acceleration or torque, or a straight line.',
        choices=OBJECTIVES,
    )
    effort: Gains | None = _weight('the squared torque')
    plain_effort: bool | None = setting(
        None, '', "Whether that is all of it, or what is beyond holding the start. `auto` is the objective's."
    )
    acceleration: Gains | None = _weight("the joints' squared acceleration")
    velocity: Gains | None = _weight('their squared speed')
    position: Gains | None = _weight('the squared distance to the target, or under `straight` to the line')
    orientation: float | None = _weight('the squared angle, likewise')
    final_position: Gains | None = _weight('the squared distance at the end')
    final_orientation: float | None = _weight('the squared angle at the end')
    final_velocity: Gains | None = _weight('the squared speed at the end')

    def given_weights(self, joints: int) -> dict[str, Any]:
        """The fields of `ReachWeights` that are not `auto`. A list of the wrong length raises."""
        given = {entry.name: getattr(self, entry.name) for entry in fields(ReachWeights)}
        given = {name: value for name, value in given.items() if value is not None}
        for name, value in given.items():
            if not (name.endswith('position') and isinstance(value, tuple) and len(value) == 3):
                self.each(name, joints)
        return given
