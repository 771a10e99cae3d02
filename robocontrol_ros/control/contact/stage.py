"""What a law in the tip's space needs in order to touch things."""

from collections.abc import Callable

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
    """Wrenches and twists are in the task frame.

    `space` is the task space of all the `movable_axes`, which the joints can move independently, whatever the target.
    `pressed` are the axes that have a wrench along them and no spring, so that the force is controlled. `withheld`
    is a torque to subtract from the law's while the force is at its limit.
    """

    def __init__(self, stages: Stages, state: State) -> None:
        self._stages, self._state, self._stated = stages, state, stages.reference.stated
        self._approach = Approach()
        self.withheld: Vector | None = None
        # Where the tip presses, the world sets its speed. This is that twist, less the one that the law is heading for.
        self._twist_correction: Vector | None = None

    def configure(self, arm: Arm, pace: TipPace, limit: ForceLimit) -> None:
        self.limit, self._pace, self._approach.speed = limit, pace, pace.approach_speed
        self.movable_axes = independent_axes(arm, pace.frame)
        axes = Axes(self.movable_axes, self.movable_axes, pace.frame, arm.length)
        self.space = TaskSpace(self._state, arm.joint_units, True, NEAR_SINGULAR, axes)
        if self._stages.supervisor.mode is not Mode.WAITING:  # The review of the latest tick may be yet to come.
            self.space.measure(self._state.reference)
        self._to_task = np.kron(np.eye(2), pace.frame[:3, :3].T)
        self._find_pressed_axes()
        self._in_use = True

    def restart(self) -> None:
        self.withheld = self._twist_correction = None

    def needs_review(self) -> bool:
        """False if `review` would change nothing."""
        return self._in_use or self._stated.wrench is not None

    def wrench(self) -> Vector | None:
        """F*, or as much of it as a slow approach has come to."""
        wrench = self._stated.wrench
        return None if wrench is None else self._to_task.dot(self._approach.exerted(wrench))

    def exerted(self) -> Vector | None:
        """Jᵀ F*, scaled as the force limit has scaled it."""
        if (wrench := self.wrench()) is None:
            return None
        if self.limit.acts:
            wrench *= self.limit.shares()
        return self._state.jacobian.T.dot(wrench.dot(self._to_task))

    def wanted_velocity(self, space: TaskSpace) -> Vector:
        """The joint velocity that the law is heading for, at which friction is compensated."""
        pace = self._pace
        return space.heading(self._state.reference, pace.rates, pace.posture_rate, self._twist_correction)

    def review(self, damping: Callable[[], Matrix], saturates: bool, floats: bool = False) -> None:
        """`damping` returns the law's damping matrix at the tip. The law `saturates` if it passes its spring through
        the force limit at each tick, and `floats` if the world is meant to move the tip along some axis."""
        state, limit, compensation = self._state, self.limit, self._stages.compensation
        self._approach.review(state, self._stated.wrench)
        if self._stated.wrench is not self._wrench_before:
            self._find_pressed_axes()
        self._in_use = limit.is_set or self._stated.wrench is not None
        self._stages.reference.set_force_share(limit.force_share)
        self.withheld = self._twist_correction = None
        if self.pressed is not None:
            twist = self._to_task.dot(state.jacobian.dot(state.velocities))
            self._twist_correction = self.pressed * (twist - self._reference_twist())
        if limit.force_share < 1:
            self._yield_at_limit(damping())
        learns = not (floats or limit.acts or self.pressed is not None)
        compensation.set_contact(limit.latest.dot(self.space.jacobian) if saturates else self.exerted(), learns)
        if limit.is_set and compensation.observes:
            if limit.acts:
                compensation.observer.fade(state.dt)
            limit.added[:] = -self.space.inertia.dot(self.space.mobility.dot(compensation.observer.estimate))

    def _yield_at_limit(self, damping: Matrix) -> None:
        """Along a force that is at its limit, the reference's motion would only add to it, and so would friction that
        is compensated for that motion."""
        space, limit, wanted = self.space, self.limit, self._reference_twist()
        along, blockage = limit.direction(), limit.blockage(limit.asked)
        speed, acceleration = along.dot(wanted), along.dot(space.acceleration)
        self.withheld = blockage * (speed * damping + acceleration * space.inertia).dot(along).dot(space.jacobian)
        advance = max(0, speed - along.dot(space.twist_error))
        blocked = blockage * ((advance - speed) * along - POSITION * self._pace.rates * space.error)
        if self.pressed is not None and self._twist_correction is not None:
            blocked = np.where(self.pressed, self._twist_correction, blocked)
        self._twist_correction = blocked

    def _reference_twist(self) -> Vector:
        return self._to_task.dot(self._state.reference.twist)

    def _find_pressed_axes(self) -> None:
        pace, self._wrench_before = self._pace, self._stated.wrench
        pressed = pressed_axes(self._stated.wrench, pace.frame) & ~np.logical_and(pace.axes or POSE, pace.rates)
        self.pressed: np.ndarray | None = pressed if pressed.any() else None
