"""The cost of a reach."""

from dataclasses import dataclass, replace

import numpy as np

from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import effort_scale
from robocontrol_ros.settings import Gains, Settings, setting

_WEIGHT = {'minimum': 0, 'maximum': 1e30}
OBJECTIVES = ('smooth', 'effort', 'straight')


@dataclass(frozen=True)
class ReachWeights(Settings):
    """J = Σ dt ½ (running terms) + ½ (final terms), each term a weight times a squared error. Left out, a weight is 0.

    For a joint goal, `position` and `final_position` weigh the joints' error instead of the tip's.
    """

    effort: Gains = setting(0.0, '', '|u − g(q₀)|², the torque beyond what holds the start.', **_WEIGHT)
    velocity: Gains = setting(0.0, '', '|q̇|².', **_WEIGHT)
    final_position: Gains = setting(0.0, '', '|p − p*|² at the end.', **_WEIGHT)
    final_velocity: Gains = setting(0.0, '', '|q̇|² at the end.', **_WEIGHT)
    final_orientation: float = setting(0.0, '', 'The squared angle to a pose at the end.', **_WEIGHT)
    position: Gains = setting(0.0, '', '|p − p*|² all along, which straightens the path.', **_WEIGHT)
    orientation: float = setting(0.0, '', 'The squared angle to a pose all along.', **_WEIGHT)
    acceleration: Gains = setting(0.0, '', '|q̈|², which smooths a move whatever the arm weighs.', **_WEIGHT)
    plain_effort: bool = setting(False, '', 'Weigh |u|² instead.')


def scaled_weights(arm: Arm, duration: float, joint_goal: bool) -> ReachWeights:
    """Weights that make each term a pure number, so that every arm and duration gets the same smooth shape."""
    per_radian = 1 / arm.joint_units**2
    return ReachWeights(
        acceleration=tuple(duration**3 * per_radian),
        velocity=tuple(duration * per_radian),
        effort=tuple(1 / (duration * effort_scale(arm) ** 2)),
        final_position=tuple(1e7 * per_radian) if joint_goal else 1e7 / min(arm.length, 1.0) ** 2,
        final_orientation=1e7 if len(arm) >= 6 else 0.0,
        final_velocity=tuple(1e6 * duration**2 * per_radian),
    )


def objective_weights(objective: str, arm: Arm, duration: float, joint_goal: bool) -> ReachWeights:
    """The weights of `smooth` keep any move well behaved. Another objective adds a far heavier term of its own."""
    smooth = scaled_weights(arm, duration, joint_goal)
    if objective == 'effort':
        return replace(smooth, effort=3e4 / (duration * float(np.sum(effort_scale(arm) ** 2))), plain_effort=True)
    if objective == 'straight' and not joint_goal:
        return replace(smooth, position=1e6 / (duration * arm.length**2), orientation=1e5 / duration)
    return smooth
