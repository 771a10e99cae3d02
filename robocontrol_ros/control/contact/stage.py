"""What a law in the tip's space needs in order to touch things."""

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.contact.approach import Approach
from robocontrol_ros.control.contact.force_limit import ForceLimit
from robocontrol_ros.control.reference.pace import TipPace
from robocontrol_ros.control.reference.task import pressed_axes
from robocontrol_ros.control.stages import Stages
from robocontrol_ros.control.state import State
from robocontrol_ros.control.supervisor import Mode
from robocontrol_ros.kernels.reference import Axes
from robocontrol_ros.kernels.task_space import TaskSpace
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.singularity import NEAR_SINGULAR, independent_axes
from robocontrol_ros.model.targets import POSE, POSITION


class Contact:
    """Wrenches and twists are in the task frame. `space` has each axis of it that is `served`, whatever the target.

    `pressed` are the axes that have a wrench along them and no spring, so that the force is controlled.
    """

    def __init__(self, stages: Stages, state: State) -> None:
        self._stages, self._state, self._stated = stages, state, stages.reference.stated
        self._approach = Approach()

    def configure(self, arm: Arm, pace: TipPace, limit: ForceLimit) -> None:
        self.limit, self._pace, self._approach.speed = limit, pace, pace.approach_speed
        self.served = independent_axes(arm, pace.frame)
        axes = Axes(self.served, self.served, pace.frame, arm.length)
        self.space = TaskSpace(self._state, arm.joint_units, True, NEAR_SINGULAR, axes)
        if self._stages.supervisor.mode is not Mode.WAITING:  # The review of the latest tick may be yet to come.
            self.space.measure(self._state.reference)
        self._to_task = np.kron(np.eye(2), pace.frame[:3, :3].T)
        self._find_pressed_axes()

    def wrench(self) -> Vector | None:
        """F*, or as much of it as a slow approach has come to."""
        wrench = self._stated.wrench
        return None if wrench is None else self._to_task.dot(self._approach.exerted(wrench))

    def exerted(self) -> Vector | None:
        """The torque for as much of F* as the limit has left."""
        if (wrench := self.wrench()) is None:
            return None
        if self.limit.acts:
            wrench *= self.limit.shares()
        return self._state.jacobian.T.dot(wrench.dot(self._to_task))

    def blocked_motion(self, damping: Matrix) -> Vector:
        """The torque for the reference's motion along a force that is at its limit, which would only add to it."""
        space, along = self.space, self.limit.direction()
        speed, acceleration = along.dot(self._wanted_twist()), along.dot(space.acceleration)
        wrench = (speed * damping + acceleration * space.inertia).dot(along)
        return self.limit.blockage(self.limit.asked) * space.jacobian.T.dot(wrench)

    def heading(self, space: TaskSpace) -> Vector:
        """Where the tip presses, the world sets its speed. Friction compensated for another adds to the force."""
        pace, limit = self._pace, self.limit
        extra = None if self.pressed is None else self.pressed * -space.twist_error
        if limit.force_share < 1:
            along, wanted = limit.direction(), self._wanted_twist()
            advance = max(0, along.dot(wanted - space.twist_error)) - along.dot(wanted)
            blocked = limit.blockage(limit.asked) * (advance * along - POSITION * pace.rates * space.error)
            extra = blocked if self.pressed is None else np.where(self.pressed, extra, blocked)
        return space.heading(self._state.reference, pace.rates, pace.posture_rate, extra)

    def review(self, floats: bool = False) -> None:
        """`floats` says that the world is meant to move the tip along some axis."""
        state, limit, compensation = self._state, self.limit, self._stages.compensation
        self._approach.review(state, self._stated.wrench)
        if self._stated.wrench is not self._wrench_before:
            self._find_pressed_axes()
        self._stages.reference.limit_lead(limit.force_share)
        learns = not (floats or limit.acts or self.pressed is not None)
        compensation.touch(self.exerted() if limit.latest is None else limit.latest.dot(self.space.jacobian), learns)
        if limit.is_set and compensation.observer.bound.any():
            if limit.acts:
                compensation.observer.fade(state.dt)
            limit.added = -self.space.inertia.dot(self.space.mobility.dot(compensation.observer.estimate))

    def _wanted_twist(self) -> Vector:
        return self._to_task.dot(self._state.reference.twist)

    def _find_pressed_axes(self) -> None:
        pace, self._wrench_before = self._pace, self._stated.wrench
        pressed = pressed_axes(self._stated.wrench, pace.frame) & ~np.logical_and(pace.axes or POSE, pace.rates)
        self.pressed: np.ndarray | None = pressed if pressed.any() else None
