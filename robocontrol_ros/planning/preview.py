"""A step as a motion in time, for a receding horizon to look along."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.collision.snapshot import Snapshot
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
    scene: Snapshot | None,
) -> Spline | None:
    """The joints from the state `start`: along the tip's line if there is one, and otherwise straight to `goal`.

    Any first velocity is braked away while the move gathers speed, so the way begins where that braking would end.
    Returns None if that way is not free.
    """
    q, v = np.hsplit(start, 2)
    goal = q + arm.difference(goal, q)
    direct = quickest(arm, np.array([q, goal]), v, limits)
    first = q + v * direct.ramp / 2
    line = joints_along(arm, lower, upper, first, TipTarget(arm.forward_kinematics(goal), tip.axes)) if tip else None
    path = np.array([first, goal]) if line is None else line
    timing = direct if line is None else quickest(arm, line, 0 * v, limits).stretched(_LINE_SLACK)
    duration = max(timing.duration, direct.ramp)
    times = np.linspace(0, duration, max(_KNOTS, min(round(duration / 0.02), 1000)))
    positions = resample(path, even_path(path, limits.speeds), timing.progress(times))[0]
    positions += np.outer(times - direct.travel(times) - direct.ramp / 2, v)
    positions[-1] = path[-1]
    if scene and scene.contact_along(positions):
        return None
    return Spline(Space(arm.chain.continuous), time + times, positions, start=(time, q, v))
