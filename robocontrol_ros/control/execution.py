"""A trajectory whose sender waits to hear how it went, judged as ros2_control's joint_trajectory_controller does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.controller import Controller, stages_of
from robocontrol_ros.control.reference.trajectory import Trajectory
from robocontrol_ros.control.supervisor import Mode
from robocontrol_ros.errors import InputError

_STOPPED = 0.01  # rad/s or m/s: the goal's velocity tolerance, where none is given
_START_TIME = 0.1  # s that an arm which is not at the goal gets to start moving, or it would count as stopped
_NEAR = 0.01  # rad or m
_QUANTITIES = 'position', 'velocity'

Given = Sequence[tuple[str, float, float]]  # joints, each with a tolerance of position and one of velocity


class Code(IntEnum):
    """FollowJointTrajectory's error codes."""

    SUCCESSFUL = 0
    INVALID_GOAL = -1
    PATH_TOLERANCE_VIOLATED = -4
    GOAL_TOLERANCE_VIOLATED = -5


@dataclass(frozen=True)
class Tolerances:
    """A row for positions and one for velocities. Infinity is none, and NaN asks only that the arm has stopped."""

    path: Matrix
    goal: Matrix
    extra_time: float

    @classmethod
    def of(cls, joints: Sequence[str], path: Given = (), goal: Given = (), extra_time: float = 0.0) -> 'Tolerances':
        """As a goal gives them, where 0 is the default and −1 is none."""
        tables = np.full((2, 2, len(joints)), np.inf)
        tables[1, 1] = np.nan
        for table, given in zip(tables, (path, goal)):
            for name, *values in given:
                if name not in joints:
                    raise InputError(f'there is a tolerance for {name!r:.80}, which is not on the chain')
                column = table[:, joints.index(name)]
                column[:] = [_tolerance(value, default) for value, default in zip(values, column)]
        return cls(tables[0], tables[1], _tolerance(extra_time, math.inf))


class Execution:
    """Errors are measured from the trajectory as it was sent. So they grow while it waits for a blocked arm."""

    def __init__(self, controller: Controller, trajectory: Trajectory, delay: float, tolerances: Tolerances) -> None:
        self._controller, self._stages = controller, stages_of(controller)
        self._trajectory, self._tolerances = trajectory, tolerances
        self._origin = controller.state.time + delay
        self.desired = self.error = np.zeros((2, len(controller.arm)))  # positions and velocities
        controller.follow(trajectory, delay)

    @property
    def elapsed(self) -> float:
        return self._controller.state.time - self._origin

    def cancel(self) -> None:
        reference = self._stages.reference
        if self._stages.supervisor.mode is Mode.PAUSED:
            reference.give_up()
        elif reference.keeps(self._trajectory):
            self._controller.follow(None)

    def judge(self, positions: Vector, velocities: Vector) -> tuple[Code, str] | None:
        """The outcome, once there is one. The arm is then stopped, unless it has succeeded or has another target."""
        controller, reference, tolerances = self._controller, self._stages.reference, self._tolerances
        if not (controller.started and reference.keeps(self._trajectory)):
            return self._why_dropped()
        spline = reference.spline_of(self._trajectory)
        if spline is None:  # It has yet to start.
            self.desired = np.array([positions, velocities])
            return None
        self.desired = np.array(spline.sample(controller.state.time + spline.delay)[:2])
        self.error = np.array([spline.space.difference(self.desired[0], positions), self.desired[1] - velocities])
        late = self.elapsed - self._trajectory.times[-1]
        if late < 0:
            violation = self._violation(tolerances.path, 'path')
            return self._abort(Code.PATH_TOLERANCE_VIOLATED, violation) if violation else None
        stopped = np.inf if self._stages.watch.at_rest else _STOPPED  # Noise may be more than that.
        violation = self._violation(np.where(np.isnan(tolerances.goal), stopped, tolerances.goal), 'goal')
        furthest = float(np.abs(self.error[0]).max())
        avoidance = self._stages.avoidance
        apart = furthest > _NEAR
        hindered = apart and avoidance.hindered
        if hindered and avoidance.blocked:
            return self._abort(Code.GOAL_TOLERANCE_VIOLATED, avoidance.describe())
        if not (violation or hindered) and late >= spline.delay + (_START_TIME if apart else 0):
            return Code.SUCCESSFUL, f'the arm has stopped with a joint {furthest:.2g} from the goal' if apart else ''
        if late > tolerances.extra_time:
            why = violation or 'the trajectory is waiting for the arm'
            return self._abort(Code.GOAL_TOLERANCE_VIOLATED, f'{late:.2f} s after the end, {why}')
        return None

    def _why_dropped(self) -> tuple[Code, str]:
        supervisor, reference = self._stages.supervisor, self._stages.reference
        if fault := supervisor.fault or reference.dropped():
            return Code.PATH_TOLERANCE_VIOLATED, fault
        if supervisor.halted or not self._controller.started:
            return Code.INVALID_GOAL, f'the trajectory was dropped, because {supervisor.reason}'
        return Code.INVALID_GOAL, 'another target has taken its place'

    def _violation(self, tolerances: Matrix, kind: str) -> str:
        if not (beyond := np.abs(self.error) > tolerances).any():
            return ''
        row, joint = np.argwhere(beyond)[0]
        name, error, most = self._controller.arm.joint_names[joint], abs(self.error[row, joint]), tolerances[row, joint]
        return f'the {_QUANTITIES[row]} of {name!r} is {error:.3g} off, past its {kind} tolerance of {most:g}'

    def _abort(self, code: Code, text: str) -> tuple[Code, str]:
        self._stages.reference.give_up()
        return code, text


def _tolerance(value: float, default: float) -> float:
    if not (value >= 0 or value == -1):
        raise InputError(f'a tolerance is {value:g}; it must be positive, 0 for the default or -1 for none')
    return math.inf if value == -1 else value or default
