"""What all controllers share: a state in, the law, the safety stage, a command out."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Vector, as_array
from robocontrol_ros.control.reference.goal import JointGoal
from robocontrol_ros.control.safety import ControllerSettings, SafetyStage
from robocontrol_ros.control.state import State
from robocontrol_ros.errors import InputError, require_type
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import describe_overload
from robocontrol_ros.model.singularity import singular_values
from robocontrol_ros.model.targets import POSE, POSITION, JointTarget, Target, TipTarget, as_target


@dataclass(frozen=True)
class Status:
    distance: float  # m, from the tip to the target
    angle: float  # rad
    singular_value: float  # the Jacobian's smallest, in arm lengths and radians
    problem: str


class Controller:
    """Subclass this and write `torque`. `goal` holds joint positions for the latest target, whatever its kind.

    A law may also set `wanted_velocity`, the joint velocity that it is heading for, to have friction compensated.
    """

    settings_type: ClassVar[type[ControllerSettings]] = ControllerSettings

    def __init__(self, arm: Arm, settings: ControllerSettings | None = None) -> None:
        require_type(arm, Arm, 'arm').require_inertia()
        self.arm = self._unloaded = arm
        self.state = State(arm.chain)
        self.safety = SafetyStage(arm, self.state)
        self.envelope = self.safety.envelope
        self.goal = JointGoal(arm, self.envelope)
        self.target: Target | None = None
        self.wanted_velocity: Vector | None = None
        self.exerted: Vector | None = None  # the part of the torque that is meant to press on something
        self.started = False
        self._interrupted = False
        self._payload = (0.0, (0.0, 0.0, 0.0))
        self.prepare()
        self.configure(settings or self.settings_type())

    # For subclasses

    def torque(self, state: State) -> Vector:
        """The control law: the torque for each joint, gravity included."""
        raise NotImplementedError

    def prepare(self) -> None:
        """Make what the law needs, before the first `configure`."""

    def begin(self, state: State) -> None:
        """Called at the first state, and at the first after an interruption, before `torque`."""
        self.goal.hold(state.positions)
        if self.target is not None:
            self.aim(self.target)

    def aim(self, target: Target) -> None:
        self.goal.head_for(target)
        self.goal.update(self.state)  # Between ticks, the first descent of inverse kinematics delays no command.

    def problem(self) -> str:
        """Why the arm will not get to its target, if that is known."""
        return self.goal.shortfall

    def close(self) -> None:
        """End any thread that the controller started."""

    # For callers

    def configure(self, settings: ControllerSettings) -> None:
        """Take new settings. Bad ones raise, with nothing changed."""
        self.adopt(require_type(settings, self.settings_type, 'settings'))

    def adopt(self, settings: Any) -> None:
        """`configure`, for a subclass to extend: first whatever can raise, then this, then the rest."""
        self.safety.configure(settings)
        self.settings: Any = settings
        payload: Any = (settings.payload_mass, settings.payload_centre)
        if payload != self._payload:
            self._payload, self.arm = payload, self._unloaded.with_payload(*payload)
            self.state.load_inertias(self.arm.chain)

    def set_target(self, target: Target | ArrayLike) -> None:
        """A point, a 4x4 pose in the root frame, or a `JointTarget`."""
        target = as_target(target, len(self.arm))
        if not target.same_as(self.target):
            self.target = target
            if self.started:
                self.aim(target)

    def interrupt(self, keep_target: bool = True) -> None:
        """The arm has not been under this controller for a while: start afresh, and gently, at the next state."""
        self._interrupted, self.started = self._interrupted or self.started, False
        if not keep_target:
            self.target, self.safety.limiter.disturbance[:] = None, 0

    def step(self, positions: ArrayLike, velocities: ArrayLike, dt: float) -> Vector:
        """The command for a state that comes `dt` seconds after the one before."""
        shape = (len(self.arm),)
        dt = float(as_array(dt, 'dt', ()))
        if not 0 <= dt <= 1:
            raise InputError(f'dt must be between 0 and 1 s, not {dt}')
        return self.tick(as_array(positions, 'positions', shape), as_array(velocities, 'velocities', shape), dt).copy()

    def tick(self, positions: Vector, velocities: Vector, dt: float) -> Vector:
        """`step`, for input that has been checked."""
        state = self.state
        state.positions[:] = positions
        state.velocities[:] = velocities
        state.dt = dt
        state.time += dt
        regular = self.envelope.update(dt)
        if not self.started:
            self.safety.restart(gently=self._interrupted)
            self.begin(state)
            self.started = True
        if not regular:  # a pose in which some motion has no inertia, as with point masses in line
            return self.safety.resting_command()
        self.goal.update(state)
        torque = np.ascontiguousarray(self.torque(state), float)
        if torque.shape != positions.shape:
            raise InputError(f'{type(self).__name__}.torque must return {len(positions)} values, not {torque.shape}')
        return self.safety.apply(torque, self.wanted_velocity, self.exerted)

    def tip_target(self) -> TipTarget:
        """Where the tip is meant to be."""
        if isinstance(self.target, TipTarget):
            return self.target if len(self.arm) >= 6 else TipTarget(self.target.pose, POSITION)
        pose = self.arm.forward_kinematics(self.goal.positions)
        return TipTarget(pose, POSE if len(self.arm) >= 6 else POSITION)

    def joint_reference(self) -> Vector:
        """The positions that a target for some of the joints leaves the others at."""
        return self.target.positions if isinstance(self.target, JointTarget) else self.goal.positions

    def overload(self) -> str:
        """Says so if a joint is too weak to hold the arm where it is."""
        fits = (np.abs(self.state.gravity) <= self.arm.effort_limits).all()
        return '' if fits else describe_overload(self.arm, self.state.positions)

    def status(self) -> Status:
        target = self.tip_target()
        values = singular_values(self.arm, self.state.jacobian, target.axes, target.frame)
        return Status(*target.miss(self.state.pose), float(values[-1]), self.problem() or self.overload())
