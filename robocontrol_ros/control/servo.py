"""For a driver that takes positions or velocities: the controller drives a model of the arm, and the servos follow."""

import math
from dataclasses import replace

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.controller import Controller, stages_of
from robocontrol_ros.control.intake.stage import StateIntake
from robocontrol_ros.control.limits import SPEED_SHARE, cruise_speeds
from robocontrol_ros.control.loop import TorqueLink, stop_if_blind, take_time
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.shortfall import NEAR, NEAR_ANGLE
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.model.targets import POSE, TipTarget

_LONGEST_STEP = 0.002  # s, of the model
_LONGEST_GAP = 0.25  # s of the model's time that one state may stand for
# The tether's length in radians: for a joint at rest, and at most. It grows with the joint's recent travel.
_SLACK, _LONGEST_LEAD = 0.05, 0.2
_USUAL_PERIOD = 0.02  # s: slower states need a longer tether, as each command is a longer stride
_LAG = 0.08  # s by which a servo may lag the model, and still be following it
_CATCH_UP, _MOST_IN_A_PERIOD = 6.0, 0.25  # 1/s and a share: how fast a velocity closes what is left beyond that
_REPORT_AFTER = 0.5  # s for which a fault lasts before it is reported
_NEED_TORQUE = ('estimate_payload', 'observer_bandwidth', 'actuator_time_constant', 'max_force', 'max_moment')


def refusal(what: str, interface: str) -> InputError:
    return InputError(f'{what} cannot work with forward_interface: {interface}, as the servos choose their own torque')


class ServoLink(TorqueLink):
    """The model obeys M q̈ + c + g = u exactly, and takes short steps however slow the states are.

    The model is tethered to the arm: it may lead each joint only so far. So to the controller, a servo that stalls
    looks like brakes that hold the whole arm.
    """

    def __init__(self, controller: Controller, intake: StateIntake, interface: str) -> None:
        super().__init__(controller, intake)
        self._interface, arm = interface, controller.arm
        self._units, self._speed_limits = arm.joint_units, SPEED_SHARE * arm.velocity_limits
        self._q, self._v = np.zeros((2, len(arm)))  # the model's
        self._model_trail, self._arm_trail = np.zeros((2, len(arm)))  # their positions, low-pass filtered over `_LAG`
        self._taut_for, self._apart_for = np.zeros(len(arm)), 0.0
        stages_of(controller).rigid = True
        self.configure(controller.settings)

    def configure(self, settings: ControllerSettings) -> None:
        if asked := [name for name in _NEED_TORQUE if getattr(settings, name, None)]:
            raise refusal(listing(asked), self._interface)
        # The servos see to friction and weight.
        self._controller.configure(replace(settings, joint_damping=0, joint_friction=0, compensate_gravity=True))
        self._cruise = cruise_speeds(self._controller.arm, settings)

    def answer(self) -> Vector:
        controller, intake = self._controller, self._intake
        blind, dt = intake.blind, min(take_time(controller, intake), _LONGEST_GAP)
        if not controller.started:
            self._q[:] = self._model_trail[:] = self._arm_trail[:] = intake.positions
            self._v[:] = self._taut_for[:] = dt = 0.0
        elif blind:
            stop_if_blind(controller, intake)
        kept = math.exp(-dt / _LAG)
        self._arm_trail += (1 - kept) * (intake.positions - self._arm_trail)
        velocity = self._advance(dt)
        self._model_trail += (1 - kept) * (self._q - self._model_trail)
        self._apart_for = (self._apart_for + dt) * stages_of(controller).watch.at_rest
        if self._interface == 'position':
            return self._q
        return velocity if blind else self._with_feedback(velocity, dt)

    def resting_command(self) -> Vector:
        return self._q if self._interface == 'position' else np.zeros(len(self._q))

    def tip_pose(self) -> Matrix:
        return self._controller.arm.forward_kinematics(self._intake.positions)

    def problem(self) -> str:
        """The controller knows only the model, so it cannot tell why that is held back."""
        controller, stages = self._controller, stages_of(self._controller)
        if (stalled := self._taut_for > _REPORT_AFTER).any():
            name = controller.arm.joint_names[int(stalled.argmax())]
            causes = 'Is it blocked or slow, is the forward controller inactive, or is forward_joints in another order?'
            found = f'{name!r} does not keep up with its commands, which wait for it. {causes}'
            return '; '.join(filter(None, (found, stages.supervisor.problem())))
        if (problem := controller.problem()) or self._apart_for < _REPORT_AFTER:
            return problem
        distance, angle = TipTarget(controller.state.pose, POSE).miss(self.tip_pose())
        if distance < NEAR and angle < NEAR_ANGLE:
            return ''
        where = f'{1e3 * distance:.0f} mm and {math.degrees(angle):.0f} degrees from where its servos are sent'
        return f'the arm rests {where}: something holds it, or their gains are too low for its weight'

    def _advance(self, dt: float) -> Vector:
        """Run the controller and the model for this time. Returns the model's mean velocity."""
        controller, q, v, real = self._controller, self._q, self._v, self._intake.positions
        state, efforts = controller.state, controller.arm.effort_limits
        travel, longest = real - self._arm_trail, _LONGEST_LEAD * self._units
        slack = np.minimum(_SLACK * max(1, dt / _USUAL_PERIOD) * self._units, longest)
        lowest, highest = (real + way * np.clip(slack + 2 * way * travel, slack, longest) for way in (-1, 1))
        steps, total, taut = max(1, math.ceil(dt / _LONGEST_STEP - 0.1)), np.zeros(len(q)), np.zeros(len(q), bool)
        for _ in range(steps):
            torque = controller.tick(q, v, dt / steps)
            if state.regular:
                # A URDF may understate an effort limit. The model must not fall for that, as the arm would follow.
                weight = np.clip(state.gravity, -efforts, efforts)
                v += dt / steps * np.linalg.solve(state.mass, torque - state.coriolis - weight)
            step = dt / steps * v
            room = np.where(v > 0, highest, lowest) - q
            if (held := (v != 0) & ((room - step) * v < 0)).any():
                # One factor for all joints, so that the others do not go on, or try to make up for this one.
                taut |= held
                step *= max((room[held] / step[held]).min(), 0) if dt else 0
                v *= np.clip((travel[held] / _LAG / v[held]).min(), 0, 1)
            q[:] = np.minimum(np.maximum(q + step, lowest), highest)
            total += v
        if taut.any():  # The tether's jerks are no sign of high gains.
            stages_of(controller).watch.stability.restart()
        self._taut_for = np.clip(self._taut_for + np.where(taut, dt, -dt), 0, 2 * _REPORT_AFTER)
        return total / steps

    def _with_feedback(self, velocity: Vector, dt: float) -> Vector:
        """q̇ = q̇* + k e. An arm that is where the model was a moment ago has no error, or it would overshoot."""
        real, ends = self._intake.positions, (self._q, self._model_trail)
        error = np.minimum(np.maximum(real, np.minimum(*ends)), np.maximum(*ends)) - real
        fastest = np.minimum(np.maximum(self._cruise, np.abs(velocity)), self._speed_limits)
        return np.clip(velocity + min(_CATCH_UP, _MOST_IN_A_PERIOD / max(dt, 1e-9)) * error, -fastest, fastest)
