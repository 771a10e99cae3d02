"""Noticing that the arm rests short of its target, and saying why."""

import math

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.compensation.stage import Compensation
from robocontrol_ros.control.constraints.collisions import Collisions
from robocontrol_ros.control.constraints.joint_limits import JointLimits
from robocontrol_ros.control.constraints.solver import Constraints
from robocontrol_ros.control.state import State
from robocontrol_ros.errors import listing
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import TipTarget

NEAR, NEAR_ANGLE = 1e-3, math.radians(0.5)  # m and rad: this is arrival
_PERIOD = 0.5  # s
_CREEP = 0.1  # An arm rests if in a period it covers less than this share of what it lags the reference by.
_DRAG = 0.01  # rad: it is dragged if it goes this far from the reference in each of a few periods
_DRAGS = 3
_IDLE_LEEWAY = 5  # With no target, an arm may rest this many times as far from where it is held.
_EXPLAINED = 0.9  # share of the holding torque that a payload has to account for
_OFTEN_BRUSHED = JointLimits, Collisions  # A wrong model runs into these too, so they are no sure cause.


class Shortfall:
    """Looks twice a second whether the arm rests away from its reference, or is being dragged away from it."""

    def __init__(self, compensation: Compensation, constraints: Constraints) -> None:
        self._compensation, self._constraints = compensation, constraints
        self.reset()

    def reset(self) -> None:
        self._next = 0.0  # time of the next look
        # At the look before: the arm's positions, the reference's, and the constraints' two counts.
        self._before = np.array(np.inf), np.array(np.inf), 0, 0
        self._resting = self._saturated = self._braked = False
        self._dragged = 0  # periods in a row
        self._message, self._message_miss, self._message_resting = '', (0.0, 0.0), False

    def review(self, state: State, units: Vector) -> None:
        if state.time < self._next:
            return
        counts, reference = self._constraints, state.reference
        positions, wanted, saturated, braked = self._before
        moved = np.maximum(np.abs(state.positions - positions), np.abs(reference.positions - wanted))
        self._resting = bool((moved / units).max() < _CREEP * np.abs(reference.error / units).max())
        dragged = np.ndim(positions) and _is_dragged((state.positions - positions) / units, reference.error / units)
        self._dragged = self._dragged + 1 if dragged else 0
        self._saturated, self._braked = counts.saturated > saturated, counts.braked > braked
        self._before = state.positions.copy(), reference.positions.copy(), counts.saturated, counts.braked
        self._next = state.time + _PERIOD

    def describe(self, state: State, arm: Arm, target: TipTarget, torque: Vector, idle: bool, preface: str) -> str:
        """How far, the likely cause after any `preface`, and the remedy; or nothing. `torque` is the motors' latest."""
        if not (self._resting or self._dragged >= _DRAGS):
            return ''
        distance, angle = target.miss(state.pose)
        joint = 0.0 if state.reference.axes.count else float(np.abs(state.reference.error / arm.joint_units).max())
        lag = TipTarget(state.reference.pose, target.axes, target.frame).miss(state.pose)
        leeway = _IDLE_LEEWAY if idle else 1
        if min(distance, lag[0]) < leeway * NEAR and max(min(angle, lag[1]), joint) < leeway * NEAR_ANGLE:
            return ''
        if not target.has_orientation or angle < NEAR_ANGLE:
            angle = max(angle, joint)
        # While little changes the words stay the same, so that the log has them once.
        similar = np.allclose((distance, angle), self._message_miss, rtol=0.25, atol=1e-4)
        if not similar or self._message_resting != self._resting:
            turn = f' and {math.degrees(angle):.1f} degrees' if angle else ''
            where = 'from where it is held' if idle else 'short of its target'
            does = 'rests' if self._resting else 'is giving way, and is'
            text = f'the arm {does} {1e3 * distance:.1f} mm{turn} {where}: {self._cause(state, arm, torque, preface)}'
            self._message, self._message_miss, self._message_resting = text, (distance, angle), self._resting
        return self._message

    def _cause(self, state: State, arm: Arm, torque: Vector, preface: str) -> str:
        """A preface allows for contact. Without one, a cause that contact can be mistaken for has its own."""
        if self._saturated:
            return f'{preface}a joint is at its effort limit. Lighten the load, or choose another posture'
        for kind, time in self._constraints.opposed.items():
            if kind not in _OFTEN_BRUSHED and state.time - time < _PERIOD:
                return f'the constraint {kind.__name__} holds it back'
        observer, payload = self._compensation.observer, self._compensation.payload
        unexplained, Y = state.gravity - torque, payload.regressor(state)
        load, weights = payload.fit(state, Y, unexplained, 1e-5), state.mobilities()
        left, whole = (np.sqrt(weights @ each**2) for each in (unexplained - Y @ load, unexplained))
        if left < (1 - _EXPLAINED) * whole and load[0] > -payload.declared - 1e-3:
            cause = (
                f'it acts as if the tip carried {payload.declared + load[0]:.2g} kg. '
                'Set payload_mass, or estimate_payload: true; or, if it does not, run arm_identifier'
            )
        elif self._braked and arm.armature.any():
            cause = 'a joint limit or a constraint holds it back'
        elif not arm.armature.any():
            preface = preface or 'unless something holds it, '
            cause = 'its joints have friction that the model lacks. Run arm_identifier'
        else:
            preface = preface or 'something holds or pushes it. If not, then '
            cause = 'the model is out of date. Run arm_identifier again'
        if observer.at_bound.any():
            names = listing(name for name, at in zip(arm.joint_names, observer.at_bound) if at)
            return f'{preface}{cause}. The observer is at its bound on {names}; observer_limit raises that'
        return preface + cause


def _is_dragged(step: Vector, lag: Vector) -> bool:
    """The whole arm has to go against its lag: one joint may run ahead of a reference that the rest are following."""
    away = -step * np.sign(lag)
    return bool(step @ lag < 0 and (np.minimum(away, np.abs(lag)) > _DRAG).any())
