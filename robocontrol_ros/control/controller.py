"""What all controllers share: the stages from a state to a command."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Vector, as_array
from robocontrol_ros.collision.obstacles import Obstacle
from robocontrol_ros.control.constraints.constraint import Constraint
from robocontrol_ros.control.demand import Demand
from robocontrol_ros.control.fallback import hold_demand
from robocontrol_ros.control.reference.goal import Goal
from robocontrol_ros.control.reference.pace import USUAL_RATE, Pace
from robocontrol_ros.control.reference.trajectory import TipPath, Trajectory
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.stages import Stages
from robocontrol_ros.control.state import State
from robocontrol_ros.control.supervisor import Mode
from robocontrol_ros.errors import InputError, require_type
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import describe_overload
from robocontrol_ros.model.singularity import singular_values
from robocontrol_ros.model.targets import POSITION, JointTarget, Target, TipTarget, as_six, as_target

_MODEL_SETTINGS = ('armature', 'joint_damping', 'joint_friction', 'payload_mass', 'payload_centre')


@dataclass(frozen=True)
class Status:
    distance: float  # m, from the tip to the target
    angle: float  # rad
    singular_value: float  # the Jacobian's smallest, in arm lengths and radians
    problem: str


class Controller:
    """Subclass this and write `torque`. `state.reference` says where the arm should be now, whatever the target.

    A law may also set `wanted_velocity`, the joint velocity that it is heading for, to have friction compensated.
    """

    settings_type: ClassVar[type[ControllerSettings]] = ControllerSettings

    def __init__(self, arm: Arm, settings: ControllerSettings | None = None) -> None:
        require_type(arm, Arm, 'arm').require_inertia()
        self.arm = self._given_arm = arm
        self.state = State(arm.chain)
        self._stages = Stages(arm, self.state)
        self.goal = Goal(self._stages.reference)
        self.target: Target | None = None
        self.wanted_velocity: Vector | None = None
        self.exerted: Vector | None = None  # the part of the torque that is meant to press on something
        self._model_settings: list[object] = []
        self.prepare()
        self.configure(settings or self.settings_type())

    def tick(self, positions: Vector, velocities: Vector, dt: float) -> Vector:
        """`step` without the checks of its input. The command is an array that is reused."""
        stages = self._stages
        stages.review()
        state = self.state.measure(positions, velocities, dt)
        if stages.supervisor.mode is Mode.WAITING:
            self._start(state)
        if not state.regular:
            return stages.resting_command()
        state.reference = stages.reference.advance(state)
        if stages.supervisor.halted:
            demand = hold_demand(state, *stages.hold_gains)
        else:
            demand = stages.supervisor.vet(state, self._demand(state))
        request = stages.compensation.apply(state, stages.avoidance.limit_wanted_velocity(state, demand))
        torque = stages.constraints.nearest_allowed(state, request)
        return stages.output.command(state, torque)

    # For subclasses

    def torque(self, state: State) -> Vector:
        """The control law: the torque for each joint, gravity included."""
        raise NotImplementedError

    def prepare(self) -> None:
        """Make what the law needs, before the first `configure`."""

    def adopt(self, settings: Any) -> None:
        """Take new settings. A subclass first does whatever can raise, then calls this, and then changes itself."""
        model_settings, model = [getattr(settings, name) for name in _MODEL_SETTINGS], self.arm
        if model_settings != self._model_settings:
            model = settings.joints_of(self._given_arm)
            if settings.payload_mass:
                model = model.with_payload(settings.payload_mass, settings.payload_centre)
        built_in = type(self).torque.__module__.startswith(f'{__package__}.')
        self._stages.configure(settings, replace(self._pace(settings), known_gains=built_in), model)
        self.settings: Any = settings
        self.arm, self._model_settings = model, model_settings
        self.state.load_inertias(model.chain)

    def begin(self, state: State) -> None:
        """Called at the first state, and at the first after an interruption, before `torque`."""
        if self.target is not None:
            self.aim(self.target)

    def aim(self, target: Target) -> None:
        """Called with each new target while the law runs, and by `begin`."""
        self._stages.reference.head_for(target)

    def problem(self) -> str:
        """Why the arm will not get to its target, if that is known."""
        stages = self._stages
        found = stages.supervisor.problem(), self._describe_shortfall(), stages.supervisor.latest_remark(self.state)
        return '; '.join(filter(None, found))

    def close(self) -> None:
        """End any thread that the controller started."""

    # For callers

    @cached_property
    def constraints(self) -> list[Constraint]:
        """The constraints on the torque. Append your own."""
        return self._stages.constraints.members

    @property
    def started(self) -> bool:
        return self._stages.supervisor.mode is not Mode.WAITING

    def configure(self, settings: ControllerSettings) -> None:
        """Take new settings. Bad ones raise, with nothing changed."""
        self.adopt(require_type(settings, self.settings_type, 'settings'))

    def step(self, positions: ArrayLike, velocities: ArrayLike, dt: float) -> Vector:
        """The command for a state that comes `dt` seconds after the one before."""
        shape = (len(self.arm),)
        dt = float(as_array(dt, 'dt', ()))
        if not 0 <= dt <= 1:
            raise InputError(f'dt must be between 0 and 1 s, not {dt}')
        return self.tick(as_array(positions, 'positions', shape), as_array(velocities, 'velocities', shape), dt).copy()

    def set_target(self, target: Target | ArrayLike) -> None:
        """A point, a 4x4 pose in the root frame, or a `JointTarget`. Several in quick succession are a stream."""
        target = as_target(target, len(self.arm))
        if not target.same_as(self.target):
            self.target = target
            self._stages.shortfall.reset()
            if self.started and not self._stages.supervisor.halted:
                self.aim(target)

    def follow(self, motion: Trajectory | TipPath | None, delay: float = 0.0) -> None:
        """Follow a trajectory or a path whose time 0 is `delay` seconds from now. None stops the arm."""
        if not isinstance(motion, Trajectory | TipPath | None):
            raise InputError(f'follow takes a Trajectory, a TipPath or None, not {type(motion).__name__}')
        if isinstance(motion, Trajectory) and motion.positions.shape[1] != len(self.arm):
            raise InputError(f'the trajectory has {motion.positions.shape[1]} joints, and the arm {len(self.arm)}')
        self._stages.reference.follow(motion, float(as_array(delay, 'delay', ())))
        self.target = None

    def jog(self, twist: ArrayLike) -> None:
        """Move the tip at this velocity, linear and then angular in the root's axes, for as long as it is repeated."""
        if (velocity := as_six(twist, 'the jog')).any():
            self.target = None
        self._stages.reference.jog(velocity)

    def set_obstacle(self, name: str, obstacle: Obstacle | None) -> None:
        """Add an obstacle or move it; None takes it away. One that keeps being moved is expected to go on moving."""
        require_type(name, str, 'name')
        self._stages.review()  # of the latest tick, among the obstacles that it had
        self._stages.avoidance.put(name, None if obstacle is None else require_type(obstacle, Obstacle, 'obstacle'))

    def interrupt(self, keep_target: bool = True) -> None:
        """The arm has not been under this controller for a while: start afresh, and gently, at the next state."""
        self._stages.interrupt(keep_target)
        self.target = self.target if keep_target else None

    def stop(self) -> None:
        """Bring the arm to rest and hold it. Targets are ignored until `enable`."""
        self._stages.supervisor.stop('it was asked to stop', fault=False)

    def enable(self) -> None:
        """After `stop` or a fault: give the law the arm again, where it is and with no target, at its full gains."""
        if latched := self._stages.supervisor.latched:
            self.target = None
        self._stages.enable()
        if latched and self.started:
            self.begin(self.state)

    def tip_target(self) -> TipTarget:
        """Where the tip is meant to be."""
        if isinstance(self.target, TipTarget) and not self._stages.supervisor.latched:
            return self.target if len(self.arm) >= 6 else TipTarget(self.target.pose, POSITION)
        return self._stages.reference.tip_target()

    def joint_reference(self) -> Vector:
        """Where a joint is sent if a target names only other joints."""
        return self.target.positions if isinstance(self.target, JointTarget) else self.goal.positions

    def estimated_wrench(self) -> Vector:
        """The force, then the moment, that the world exerts on the tip, in the root's axes. It lags by 40 ms."""
        return self._stages.compensation.external_wrench(self.state)

    def overload(self) -> str:
        """A message if a joint is too weak to hold the arm where it is, else ''."""
        fits = (np.abs(self.state.gravity) <= self.arm.effort_limits).all()
        return '' if fits else describe_overload(self.arm, self.state.positions)

    def status(self) -> Status:
        target = self.tip_target()
        values = singular_values(self.arm, self.state.jacobian, target.axes, target.frame)
        return Status(*target.miss(self.state.pose), float(values[-1]), self.problem() or self.overload())

    # For the package's own laws

    def _pace(self, settings: Any) -> Pace:
        """How fast the law follows, which the reference has to know. Settings that do not suit the arm may raise."""
        return Pace.of_joints(np.full(len(self.arm), USUAL_RATE))

    def _default_wanted_velocity(self, state: State) -> Vector | None:
        """Used while `wanted_velocity` is None. Called after `torque`."""
        return None

    def _default_exerted(self, state: State) -> Vector | None:
        """Used while `exerted` is None."""
        return None

    def _describe_shortfall(self, preface: str = '') -> str:
        """Why the arm stays short of its target, or ''. A `preface` goes before the likely cause."""
        stages = self._stages
        if stages.avoidance.blocked:
            return stages.avoidance.describe()
        if (problem := stages.reference.problem()) or not stages.reference.has_fixed_goal():
            return problem
        torque, idle = stages.output.total(self.state), stages.reference.idle()
        return stages.shortfall.describe(self.state, self.arm, self.tip_target(), torque, idle, preface)

    def _start(self, state: State) -> None:
        self._stages.restart()
        if not self._stages.supervisor.halted:
            self.begin(state)
        self._stages.supervisor.start(state)

    def _demand(self, state: State) -> Demand:
        torque = np.array(self.torque(state), float)
        if torque.shape != state.positions.shape:
            raise InputError(f'{type(self).__name__}.torque must return {len(self.arm)} values, not {torque.shape}')
        velocity = self._default_wanted_velocity(state) if self.wanted_velocity is None else self.wanted_velocity
        exerted = self._default_exerted(state) if self.exerted is None else self.exerted
        return Demand(torque, velocity, exerted)


def stages_of(controller: Controller) -> Stages:
    """For the package's nodes. The attribute is private so that a subclass can have a `stages` of its own."""
    return controller._stages
