"""The iLQR controller's settings, apart from it so that reading them does not load SciPy."""

from dataclasses import dataclass

from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.settings import setting


@dataclass(frozen=True)
class IlqrSettings(ControllerSettings):
    mode: str = setting(
        'plan', '', 'Plan each move once, or replan over a receding horizon.', choices=('plan', 'mpc'), live=False
    )
    duration: float | None = setting(
        None, 's', 'Time for a move. `auto` is what the speed and effort limits allow.', minimum=0.02, maximum=1000
    )
    bandwidth: float = setting(
        10.0, '1/s', 'Of the feedback about a plan, and of MPC. It acts like √kp.', minimum=0.5, maximum=100
    )
    plan_step: float = setting(0.01, 's', "Time between a plan's knots.", minimum=0.001, maximum=0.1)
    horizon: float = setting(0.5, 's', 'How far MPC looks ahead.', minimum=0.1, maximum=10)
    replan_rate: float = setting(
        125.0, 'Hz', 'How often MPC replans, if the planner keeps up.', minimum=1, maximum=1000
    )
    planning_time: float = setting(2.0, 's', 'The most that planning one move may take.', minimum=0.001, maximum=600)
