"""The compensation stage."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.compensation import payload
from robocontrol_ros.control.compensation.motor import MotorLag
from robocontrol_ros.control.compensation.observer import DisturbanceObserver
from robocontrol_ros.control.compensation.residual import HiddenInertia
from robocontrol_ros.control.compensation.windup import AntiWindup
from robocontrol_ros.control.demand import Demand, Request
from robocontrol_ros.control.output import Output
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.friction import Friction
from robocontrol_ros.kernels.motion import Stillness
from robocontrol_ros.kernels.residual import Residual
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import effort_scale
from robocontrol_ros.model.wrench import TipWrench

_SLOWED = 0.05  # share of the observer's bandwidth


class Compensation:
    """u + friction − load, through the inverse of the motors' lag. The load is the payload's and the observer's."""

    def __init__(self, arm: Arm, state: State, output: Output) -> None:
        self._arm, self._output = arm, output
        self.friction = Friction(arm.damping, arm.friction)
        self._residual, self.hidden_inertia = Residual(state, arm.joint_units), HiddenInertia(arm.joint_units)
        self.observer, self.payload = DisturbanceObserver(len(arm)), payload.PayloadEstimator(arm)
        self._windup = AntiWindup(self.observer, self.payload, arm)
        self._wrench = TipWrench(arm)
        self._load: Vector | None = None
        self._motor: MotorLag | None = None
        self._motor_torque = output.latest
        self._exerted: Vector | None = None
        self._learns = True
        self._period = 1e-3  # the usual time between states

    def configure(self, settings: ControllerSettings, model: Arm) -> None:
        if model is not self._arm:
            self.hidden_inertia = HiddenInertia(model.joint_units)
        self._arm, self._settings, self.observes = model, settings, bool(settings.observer_bandwidth)
        self.observer.bound = settings.each('observer_limit', len(model)) * effort_scale(model)
        if not settings.observer_bandwidth:
            self.observer.bound[:] = self.observer.estimate[:] = 0
        if not settings.estimate_payload or settings.payload_mass != self.payload.declared:
            self.payload.declared, self.payload.load[:] = settings.payload_mass, 0
        if not (settings.observer_bandwidth or settings.estimate_payload):
            self._load = None
        self._residual.load(model.damping, model.friction)
        self._residual.reset()
        self._windup.commit(self._load)
        lag = settings.actuator_time_constant
        self._motor = MotorLag(lag, self._motor.torque if self._motor else self._output.latest) if lag else None

    def tune(self, rates: Vector, caps: Vector, friction_share: float, learning: float) -> None:
        """`rates` are the law's kp / kv, and `caps` the joints' speed caps.

        Compensation can make an arm oscillate too. So a softened law gets only a share of the friction's feedforward,
        and of the estimators' rates.
        """
        self._rates, self._windup.caps, self._learning = rates, caps, learning
        self.friction.load(friction_share * self._arm.damping, friction_share * self._arm.friction)

    def set_contact(self, pressing: Vector | None, learns: bool = True) -> None:
        """`pressing` is the torque that is meant to press on something. The reaction to it is no load to learn."""
        self.friction.press(pressing)
        self._learns = learns

    def restart(self) -> None:
        """The arm has been held by something else. What has been learnt of its load still holds."""
        self._residual.reset()
        if self._motor:
            self._motor.torque = self._output.latest

    def undo_windup(self) -> None:
        """Forget what the estimators have learnt while the arm was stuck."""
        if self._load is not None:
            self._load = self._windup.roll_back(self._load)

    def forget(self) -> None:
        self.observer.estimate[:], self.payload.load[:], self._load = 0, 0, None
        self._windup.commit(None)

    def holding(self, state: State) -> Vector:
        """The torque that bears the arm's weight and its load."""
        return state.gravity if self._load is None else state.gravity - self._load

    def external_wrench(self, state: State) -> Vector:
        """What the world exerts on the tip, beyond the weight of its payload."""
        weight = self.payload.regressor(state).dot(self.payload.load) if self._settings.estimate_payload else 0.0
        return self._wrench.of(state.jacobian, self._residual.external - weight)

    def apply(self, state: State, demand: Demand) -> Request:
        torque, self._exerted = demand.torque, demand.exerted
        self._motor_torque = self._motor.advance(self._output.latest, state.dt) if self._motor else self._output.latest
        if demand.wanted_velocity is not None and self._settings.compensate_friction:
            # At the measured velocity, too large a figure for the friction would be unstable.
            friction = self.friction.compensation(
                state.envelope, demand.wanted_velocity, state.reference.velocities, self._rates, state.dt
            )
            torque = torque + friction
        else:
            friction = self.friction.absorbed(state.envelope, torque)
        bias = state.bias + friction
        if self._load is not None:
            torque, bias = torque - self._load, bias - self._load
        if demand.exerted is not None:
            bias += demand.exerted
        request = Request(torque, bias, self.holding(state), demand.exerted)
        return self._invert_motor_lag(self._motor, state, request) if self._motor else request

    def review(self, state: State, stillness: Stillness) -> None:
        """Learn the load from how the arm has answered the command before."""
        settings, with_gravity = self._settings, self._output.with_gravity
        measured = self._residual.measure(self._motor_torque, with_gravity, self.friction.dry, self._exerted, state.dt)
        if not (measured and (settings.observer_bandwidth or settings.estimate_payload)):
            return
        residual, damping = self._residual.torque, 4 * np.maximum(self._rates, 1)
        self.hidden_inertia.update(state, residual, self._residual.acceleration)
        # A joint that has arrived is held by its friction, whatever the load. To learn from it would make it hunt.
        learning = self._learns * self._learning * (1 - self.friction.resting)
        load = np.zeros(len(residual))
        if settings.estimate_payload:
            rates = self.hidden_inertia.safe_rates(payload.RATE, damping)
            load = self.payload.update(state, residual, learning * rates)
        if settings.observer_bandwidth:
            rates = self.hidden_inertia.safe_rates(settings.observer_bandwidth, damping)
            self.observer.update(residual - load, learning * rates, state.dt)
            if (slowed := rates < _SLOWED * settings.observer_bandwidth).any():
                self.observer.fade_overshoot(slowed * state.reference.error / self._arm.joint_units, state.dt)
        inertia_ratio = 1 + self.hidden_inertia.excess
        self._load = self._windup.limit(state, stillness, load + self.observer.estimate, inertia_ratio)

    def _invert_motor_lag(self, motor: MotorLag, state: State, request: Request) -> Request:
        if state.dt:
            self._period += 0.05 * (state.dt - self._period)
        added, gain = self._output.added(state), motor.gain(self._period)
        torque, bias = (added + motor.command_for(u - added, self._period) for u in (request.torque, request.bias))
        return Request(torque, bias, request.holding, None if request.exerted is None else request.exerted / gain, gain)
