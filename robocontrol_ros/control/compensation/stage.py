"""The compensation stage."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.compensation.motor import MotorLag
from robocontrol_ros.control.compensation.observer import DisturbanceObserver
from robocontrol_ros.control.demand import Demand, Request
from robocontrol_ros.control.output import Output
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.friction import Friction
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import effort_scale


class Compensation:
    """u + friction − disturbance, through the inverse of the motors' lag."""

    def __init__(self, arm: Arm, output: Output) -> None:
        self._arm, self._output = arm, output
        self.disturbance = np.zeros(len(arm))
        self._friction = Friction(arm.damping, arm.friction)
        self._observer: DisturbanceObserver | None = None
        self._motor: MotorLag | None = None
        self._period = 1e-3  # the usual time between states

    def configure(self, settings: ControllerSettings, model: Arm) -> None:
        self._arm = model
        self._friction.load(model.damping, model.friction)
        self._feeds_friction = settings.compensate_friction
        if settings.observer_bandwidth:
            bound = settings.observer_limit * effort_scale(self._arm)
            self._observer = DisturbanceObserver(settings.observer_bandwidth, bound)
        else:
            self._observer = None
            self.forget()
        lag = settings.actuator_time_constant
        self._motor = MotorLag(lag, self._motor.torque if self._motor else self._output.latest) if lag else None

    def restart(self) -> None:
        """The arm has been held by something else. What the observer has learnt of its load still holds."""
        if self._observer:
            self._observer.reset()
        if self._motor:
            self._motor.torque = self._output.latest

    def forget(self) -> None:
        self.disturbance = np.zeros(len(self._arm))

    def holding(self, state: State) -> Vector:
        """The torque that bears the arm's weight and its load."""
        return state.gravity - self.disturbance if self._observer else state.gravity

    def apply(self, state: State, demand: Demand) -> Request:
        torque = demand.torque
        motors = self._motor.advance(self._output.latest, state.dt) if self._motor else self._output.latest
        if demand.heading is not None and self._feeds_friction:
            # At the measured velocity, too large a figure for the friction would be unstable.
            friction = self._friction.at(state.envelope, demand.heading, state.dt)
            torque = torque + friction
        else:
            friction = self._friction.against(state.envelope, torque)
        bias, holding = state.bias + friction, state.gravity
        if self._observer:
            self._observe(self._observer, state, demand, motors)
            torque, bias, holding = torque - self.disturbance, bias - self.disturbance, self.holding(state)
        if demand.exerted is not None:
            bias += demand.exerted
        request = Request(torque, bias, holding, demand.exerted)
        return self._ahead_of_lag(self._motor, state, request) if self._motor else request

    def _observe(self, observer: DisturbanceObserver, state: State, demand: Demand, motors: Vector) -> None:
        self.disturbance = observer.corrected(state, self.disturbance, motors)
        known = self._output.added(state) - self._arm.damping * state.velocities - self._friction.dry
        observer.expect(state, known if demand.exerted is None else known - demand.exerted)

    def _ahead_of_lag(self, motor: MotorLag, state: State, request: Request) -> Request:
        if state.dt:
            self._period += 0.05 * (state.dt - self._period)
        added, gain = self._output.added(state), motor.gain(self._period)
        torque, bias = (added + motor.command_for(u - added, self._period) for u in (request.torque, request.bias))
        return Request(torque, bias, request.holding, None if request.exerted is None else request.exerted / gain, gain)
