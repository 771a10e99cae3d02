"""A step as a motion in time, for a receding horizon to look along."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.kernels.spline import Space, Spline
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.planning.line import joints_along, resample
from robocontrol_ros.planning.timing import MotionLimits, even_path, quickest

_KNOTS = 40
_LINE_SLACK = 1.1  # times the quickest duration, for the bends that a line has in the joints


def preview_step(
    arm: Arm,
    limits: MotionLimits,
    lower: Vector,
    upper: Vector,
    time: float,
    start: Vector,
    goal: Vector,
    tip: TipTarget | None,
) -> Spline:
    """The joints from rest at `start`: along the tip's line if there is one, else to `goal`."""
    line = joints_along(arm, lower, upper, start, TipTarget(arm.forward_kinematics(goal), tip.axes)) if tip else None
    path = np.array([start, start + arm.difference(goal, start)]) if line is None else line
    timing = quickest(arm, path, 0 * start, limits).stretched(1 if line is None else _LINE_SLACK)
    times = np.linspace(0, timing.duration, max(_KNOTS, min(round(timing.duration / 0.02), 1000)))
    positions = resample(path, even_path(path, limits.speeds), timing.progress(times))[0]
    positions[-1] = path[-1]
    return Spline(Space(arm.chain.continuous), time + times, positions)
