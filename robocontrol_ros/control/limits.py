"""The limits that follow from an arm's URDF and a controller's settings."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.envelope import Envelope
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import heaviest_load

# Shares of the URDF's speed limit: what a move asks for at most, and where braking holds a joint.
CRUISE_SHARE = 0.8
SPEED_SHARE = 0.95
# Under a torque-rate limit: the seconds in which any accelerating torque can be taken away again, and the share of the
# rate that following gravity may need.
_REVERSAL_TIME, _GRAVITY_SHARE = 0.08, 0.3


def torque_rates(arm: Arm, settings: ControllerSettings) -> Vector:
    rates = settings.each('max_torque_rate', len(arm))
    return np.where(rates > 0, rates, np.inf)


def usable_accelerations(arm: Arm) -> Vector:
    """What a move may ask for, under the URDF's acceleration limits, so that its jerk limits can take it away again."""
    return CRUISE_SHARE * np.minimum(arm.acceleration_limits, 2 * _REVERSAL_TIME * arm.jerk_limits)


def cruise_speeds(arm: Arm, settings: ControllerSettings) -> Vector:
    asked = settings.each('max_joint_speed', len(arm))
    left = arm.effort_limits - arm.friction  # for the damping, which may allow less than the speed limit does
    possible = np.minimum(arm.velocity_limits, np.where(left > 0, left, np.inf) / np.maximum(arm.damping, 1e-12))
    speeds = np.where(asked > 0, np.minimum(asked, CRUISE_SHARE * possible), np.inf)
    fastest = _GRAVITY_SHARE * (torque_rates(arm, settings) / np.maximum(heaviest_load(arm), 1e-9)).min()
    return np.minimum(speeds, fastest * arm.joint_units)


def envelope_of(arm: Arm, settings: ControllerSettings, state: State) -> Envelope:
    if settings.brake_at_limits:
        span = arm.upper_limits - arm.lower_limits
        margin = settings.limit_margin * np.where(np.isfinite(span), span, arm.joint_units)
        lower, upper, speed = arm.lower_limits + margin, arm.upper_limits - margin, SPEED_SHARE * arm.velocity_limits
    else:
        upper = speed = np.full(len(arm), np.inf)
        lower = -upper
    headroom = _REVERSAL_TIME * torque_rates(arm, settings)
    return Envelope(state, lower, upper, speed, arm.effort_limits, headroom, arm.joint_units)
