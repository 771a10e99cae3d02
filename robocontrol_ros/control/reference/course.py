"""A course: where the goal is at each time, whatever kind of target it came from."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.kernels.spline import Space, Spline
from robocontrol_ros.model.targets import POSE, Target, TipTarget


class Kind(Enum):
    STEP = auto()  # a fixed goal that has jumped there
    HOLD = auto()  # a fixed goal, at the end of a motion
    STREAM = auto()  # a goal that goes on as its samples have been going
    TRAJECTORY = auto()  # a goal whose whole motion is known
    JOG = auto()
    STOP = auto()  # no goal: slow down, wherever that ends


@dataclass(frozen=True, eq=False)
class Course:
    kind: Kind
    spline: Spline | None = None  # of joint positions or of the tip's poses, on the states' clock
    axes: tuple[bool, ...] = POSE  # the axes of a pose that count
    target: Target | None = None  # the step, or the stream's latest sample
    timed: bool = False  # whether the sender chose its speed, which then does not count against the speed caps
    shortfall: str = ''  # why the goal is not the target, if it is not
    unreachable: bool = False
    solves: TipTarget | None = None  # the tip's goal, if these joints are an inverse kinematics solution for one

    @cached_property
    def of_tip(self) -> bool:
        return self.spline is not None and self.spline.space.poses

    @property
    def fixed(self) -> bool:
        return self.kind in (Kind.STEP, Kind.HOLD)


STOP = Course(Kind.STOP)


def fixed_at(space: Space, value: Matrix) -> Spline:
    return Spline(space, (0.0,), np.array([value]))
