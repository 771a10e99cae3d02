"""The one stage that every controller's torque passes through on its way to the motors."""

from dataclasses import dataclass

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.compensation.motor import MotorLag, step_within
from robocontrol_ros.control.compensation.observer import DisturbanceObserver
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.envelope import Envelope
from robocontrol_ros.kernels.limiter import Limiter
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import effort_scale, heaviest_load
from robocontrol_ros.settings import Gains, Numbers, Settings, setting

# Shares of the URDF's speed limit: what a law asks for at most, and where braking holds a joint.
CRUISE_SHARE = 0.8
SPEED_SHARE = 0.95
# Under a torque-rate limit: the seconds in which any accelerating torque can be taken away again, and the share of the
# rate that following gravity may need. A loop that asks for more falls behind itself, and oscillates.
_REVERSAL_TIME, _GRAVITY_SHARE = 0.08, 0.3
# 1/s. Damps the arm while the law fades in.
_SOFT_START_DAMPING = 20.0


@dataclass(frozen=True)
class ControllerSettings(Settings):
    """What every controller has."""

    max_joint_speed: Gains = setting(
        2.5,
        'rad/s or m/s',
        "Speed of a move. 80% of the URDF's limit applies where that is lower. 0 lifts both.",
        minimum=0,
    )
    brake_at_limits: bool = setting(True, '', "Slow each joint ahead of the URDF's position and speed limits.")
    limit_margin: float = setting(
        0.001, 'share of range', 'How far short of a position limit a joint stops.', minimum=0, maximum=0.4
    )
    scale_effort: bool = setting(
        True,
        '',
        'At an effort limit, hold gravity and scale the rest to keep its direction. If false, clip each joint.',
    )
    max_torque_rate: Gains = setting(
        0.0, 'N·m/s or N/s', 'Fastest change of the command; a low one slows and softens the arm. 0 is none.', minimum=0
    )
    soft_start: float = setting(0.3, 's', 'Time to fade the law back in when states resume.', minimum=0, maximum=60)
    compensate_gravity: bool = setting(True, '', 'Set false if the hardware holds its own weight: g is left out.')
    compensate_friction: bool = setting(True, '', "Feed forward the URDF's damping and friction.")
    payload_mass: float = setting(0.0, 'kg', 'A point mass that the tip carries.', minimum=0)
    payload_centre: Numbers = setting((0.0, 0.0, 0.0), 'm', "Where it is, in the tip's frame.", length=3)
    observer_bandwidth: float = setting(
        0.0,
        '1/s',
        'Disturbance observer. About 10 removes steady error, but the arm then resists a push. 0 is off.',
        minimum=0,
        maximum=1000,
    )
    observer_limit: float = setting(
        0.5, 'share of effort limit', 'The most torque that the observer may add.', minimum=0, maximum=1
    )
    actuator_time_constant: float = setting(
        0.0, 's', "The motors' first-order lag, which is then compensated. 0 is none.", minimum=0, maximum=10
    )


class SafetyStage:
    """In order: fade-in, finite output, observer, friction, braking, effort limits, gravity, motor lag, torque rate."""

    def __init__(self, arm: Arm, state: State) -> None:
        self._arm, self._state = arm, state
        self.envelope = Envelope(state, arm.effort_limits, arm.joint_units)
        self.limiter = Limiter(self.envelope, arm.damping, arm.friction)
        self.period = 1e-3  # the usual time between states
        self.command = self._weight = np.zeros(len(arm))
        self._observer: DisturbanceObserver | None = None
        self._motor: MotorLag | None = None
        self._faded_in = 0.0

    def configure(self, settings: ControllerSettings) -> None:
        """Raises, with nothing changed, if a list has the wrong length."""
        arm, envelope = self._arm, self.envelope
        cruise, rate = settings.each('max_joint_speed', len(arm)), settings.each('max_torque_rate', len(arm))
        self._settings = settings
        self._rate = np.where(rate > 0, rate, 1e30) if rate.any() else None
        envelope.cruise_speeds[:] = np.where(cruise > 0, np.minimum(cruise, CRUISE_SHARE * arm.velocity_limits), np.inf)
        envelope.headrooms[:] = np.where(rate > 0, _REVERSAL_TIME * rate, np.inf)
        if self._rate is not None:
            fastest = _GRAVITY_SHARE * (self._rate / np.maximum(heaviest_load(arm), 1e-9)).min()
            np.minimum(envelope.cruise_speeds, fastest * arm.joint_units, out=envelope.cruise_speeds)
        if settings.brake_at_limits:
            span = arm.upper_limits - arm.lower_limits
            margin = settings.limit_margin * np.where(np.isfinite(span), span, arm.joint_units)
            envelope.lower_limits[:], envelope.upper_limits[:] = arm.lower_limits + margin, arm.upper_limits - margin
            envelope.speed_limits[:] = SPEED_SHARE * arm.velocity_limits
        else:
            envelope.lower_limits[:], envelope.upper_limits[:], envelope.speed_limits[:] = -np.inf, np.inf, np.inf
        self.limiter.compensate_friction = settings.compensate_friction
        self.limiter.compensate_gravity = settings.compensate_gravity
        self.limiter.scale_effort = settings.scale_effort

        if settings.observer_bandwidth:
            bound = settings.observer_limit * effort_scale(arm)
            self._observer = DisturbanceObserver(self.limiter.disturbance, settings.observer_bandwidth, bound)
        else:
            self._observer, self.limiter.disturbance[:] = None, 0
        lag = settings.actuator_time_constant
        self._motor = MotorLag(lag, self._motor.torque if self._motor else self.command) if lag else None

    def restart(self, gently: bool) -> None:
        """The arm has been held by something else. What the observer has learnt of its load still holds."""
        self.command = self._weight = self.resting_command()
        self._faded_in = self._state.time + self._settings.soft_start * gently
        if self._observer:
            self._observer.reset()
        if self._motor:
            self._motor.torque = self.command

    def resting_command(self) -> Vector:
        """The command that only holds the arm's weight, in the latest state."""
        weight = self._state.gravity * self._settings.compensate_gravity - self.limiter.disturbance
        return np.clip(weight, -self._arm.effort_limits, self._arm.effort_limits)

    def apply(self, torque: Vector, wanted_velocity: Vector | None, exerted: Vector | None) -> Vector:
        state = self._state
        if state.time < self._faded_in and self._settings.soft_start:
            share = max(0.0, 1 - (self._faded_in - state.time) / self._settings.soft_start)
            damped = state.gravity - _SOFT_START_DAMPING * (state.mass @ state.velocities)
            torque = damped + share * (torque - damped)
            wanted_velocity = None if wanted_velocity is None else share * wanted_velocity
        if self._observer:
            self._observer.correct(state)
        command = self.limiter.enforce(torque, wanted_velocity, exerted, state.dt)
        if self._motor or self._rate is not None:
            command = self._shape(command)
        if self._observer:
            self._tell_observer(self._observer, command, exerted)
        self.command = command
        return command

    def _shape(self, command: Vector) -> Vector:
        limits, dt = self._arm.effort_limits, self._state.dt
        if dt:
            self.period += 0.05 * (dt - self.period)
        if self._motor:
            self._motor.advance(self.command, dt)
            command = self._motor.command_for(command, self.period, limits)
        if self._rate is not None:
            weight, room = self.resting_command(), self._rate * dt
            carried = np.minimum(np.maximum(weight - self._weight, -room), room)  # Gravity goes first here too.
            rest = command - self.command - carried
            command, self._weight = step_within(self.command + carried, rest, room - np.sign(rest) * carried), weight
        return np.minimum(np.maximum(command, -limits), limits)  # against rounding

    def _tell_observer(self, observer: DisturbanceObserver, command: Vector, exerted: Vector | None) -> None:
        state = self._state
        motor = self._motor.after(command, self.period) if self._motor else command
        applied = motor - self._arm.damping * state.velocities - self.limiter.dry_friction
        if not self._settings.compensate_gravity:
            applied += state.gravity
        observer.expect(state, applied if exerted is None else applied - exerted)
