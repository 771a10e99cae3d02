"""Planning a whole move for a controller."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.errors import InputError
from robocontrol_ros.kernels.spline import Spline
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import describe_overload
from robocontrol_ros.model.targets import JointTarget, TipTarget
from robocontrol_ros.planning.duration import excursion
from robocontrol_ros.planning.limits import Limits
from robocontrol_ros.planning.line import joints_along
from robocontrol_ros.planning.own_costs import OwnCosts
from robocontrol_ros.planning.plan import Plan, PlanStatus
from robocontrol_ros.planning.reach import Reach
from robocontrol_ros.planning.solver import Budget
from robocontrol_ros.planning.timing import AT_REST, MotionLimits, Timing, even_path, quickest
from robocontrol_ros.planning.weights import objective_weights
from robocontrol_ros.worker import yield_to_loop

_MOST_STEPS = 400  # A longer move takes longer steps,
_LONGEST_STEP = 0.04  # up to this many seconds.
_LONGER = 1.0, 1.3, 2.0, 3.0  # the attempts' durations, in the quickest
_STRAIGHT_SHARE = 0.7  # of the torque rates: a reference that falls behind leaves the line
_SWING, _THERE = 0.01, 3e-4  # rad
_SPEED_SHARE = 0.9  # of the URDF's limit, which no plan passes


@dataclass(frozen=True)
class Outcome:
    """A plan; or why there is none; or that the arm should stop, and the move be planned from there."""

    plan: Plan | None = None
    failure: str = ''  # beside a plan, how it falls short
    stop_first: bool = False
    spline: Spline | None = None  # of a receding horizon: the plan as the reference follows it


def controller_limits(arm: Arm) -> Limits:
    """The URDF's own positions, as a goal may lie right on a controller's, which are a margin inside them."""
    return Limits.between(arm, arm.lower_limits, arm.upper_limits, _SPEED_SHARE * arm.velocity_limits)


@dataclass(frozen=True)
class MovePlanner:
    arm: Arm
    motion: MotionLimits
    lower: Vector  # the controller's limits on the positions
    upper: Vector
    duration: float | None  # None is what the limits allow
    step: float
    planning_time: float
    damping: bool
    objective: str
    weights: dict[str, Any]  # that take the place of the objective's
    costs: OwnCosts

    def move(self, start: Vector, goal: Vector, tip: TipTarget | None) -> Outcome:
        """From a state to rest at `goal`; or, if that is only one way to reach a `tip` target, at any that does.

        If the duration is free and the limits defeat it, try a longer one.
        """
        arm, n = self.arm, len(self.arm)
        if overload := describe_overload(arm, goal):
            return Outcome(failure=f'planning failed: at the target, {overload}')
        if (self.objective != 'smooth' or self.weights or self.costs) and self._has_arrived(start, goal, tip):
            plain = replace(self, objective='smooth', weights={}, costs=OwnCosts())  # No cost is to send it on a trip.
            return plain.move(start, start[:n] if tip else goal, None)
        goal, line, remark = start[:n] + arm.difference(goal, start[:n]), None, ''
        if self.objective == 'straight':
            tip = TipTarget(arm.forward_kinematics(goal), tip.axes) if tip else None
            if tip and (line := joints_along(arm, self.lower, self.upper, start[:n], tip)) is None:
                tip, remark = None, 'the move is not straight, as a singularity or a limit lies on the line'
        elif self.objective == 'smooth' and not (self.weights or self.costs):
            tip = None
        path = np.array([start[:n], goal]) if line is None else line
        yield_to_loop()
        if self._must_stop_first(start, goal, line is not None):
            return Outcome(stop_first=True)
        budget = Budget(2000, self.planning_time, 1e-3)
        try:
            for timing in self._timings(path, start[n:]):
                plan = self._attempt(start, path, tip, timing, budget)
                if line is not None and self.duration is None and (haste := self.haste(plan)) > 1:
                    slower = 1.05 * haste ** (1 / 3)
                    plan = self._attempt(start, path, tip, timing.stretched(slower), budget)
                if plan.status is PlanStatus.CONVERGED:
                    return Outcome(plan, remark)
                if self._is_what_was_asked(plan):
                    return Outcome(plan, f'the plan is the best for its weights, but {plan.reason}')
                if budget.spent:
                    break
        except InputError as error:
            return Outcome(failure=f'planning failed: {error}')
        return Outcome(failure=f'planning failed, {plan.status}: {plan.reason}')

    def is_at_rest(self, velocities: Vector) -> bool:
        return bool((np.abs(velocities) < AT_REST * self.arm.joint_units).all())

    def _has_arrived(self, start: Vector, goal: Vector, tip: TipTarget | None) -> bool:
        arm, (q, v) = self.arm, np.hsplit(start, 2)
        if tip is None:
            return self.is_at_rest(v) and bool((np.abs(arm.difference(goal, q)) < _THERE * arm.joint_units).all())
        distance, angle = tip.miss(arm.forward_kinematics(q))
        return self.is_at_rest(v) and max(distance / arm.length, angle) < _THERE

    def _must_stop_first(self, start: Vector, goal: Vector, straight: bool) -> bool:
        q, v = np.hsplit(start, 2)
        if self.is_at_rest(v):
            return False
        if straight or (np.abs(v) > 1.2 * self.motion.speeds).any():
            return True
        if self.duration is None:
            return False
        # One smooth curve spreads the braking over its whole duration, which on a long move is a wide swing.
        braking = quickest(self.arm, np.array([q, q]), v, self.motion).ramp
        return bool((excursion(start, goal - q, self.duration) > np.abs(v) * braking + _SWING).any())

    def _timings(self, path: Matrix, velocity: Vector) -> list[Timing]:
        least = quickest(self.arm, path, velocity, self.motion)
        if self.duration is not None:
            return [
                Timing(
                    self.duration, min(max(self.duration - least.duration + least.ramp, least.ramp), self.duration / 2)
                )
            ]
        if least.ramp < 6 * self._step(least.duration):
            least = quickest(self.arm, path, velocity, self.motion, 6 * self._step(least.duration))
        return [least.stretched(factor) for factor in _LONGER]

    def steps_for(self, duration: float) -> int:
        return max(2, round(duration / self._step(duration)))

    def _step(self, duration: float) -> float:
        return max(self.step, min(duration / _MOST_STEPS, _LONGEST_STEP))

    def _attempt(self, start: Vector, path: Matrix, tip: TipTarget | None, timing: Timing, budget: Budget) -> Plan:
        arm, duration, along_line = self.arm, timing.duration, len(path) > 2
        steps = self.steps_for(duration)
        limits = controller_limits(arm)
        if tip or self.objective == 'effort' or self.weights or self.costs:  # Only the limits shape such a move.
            speeds = limits.highest[len(arm) :]
            speeds = speeds if self.duration else np.minimum(speeds, 1.03 * self.motion.speeds)
            limits = Limits.between(
                arm, *((self.lower, self.upper) if tip else (arm.lower_limits, arm.upper_limits)), speeds
            )
        yield_to_loop()
        reach = Reach(arm, steps, duration / steps, self.damping, limits, yields=True)
        yield_to_loop()
        weights = replace(objective_weights(self.objective, arm, duration, tip is None), **self.weights)
        reach.pose(start, tip or JointTarget(path[-1]), weights)
        reach.add_costs(self.costs)
        yield_to_loop()
        if along_line:
            reach.ease_ends(timing.ramp / duration / 2)
            progress = timing.progress(np.linspace(0, duration, steps + 1))
            reach.lead_along_line(path, even_path(path, self.motion.speeds), progress)
            return reach.solve(budget)
        if self.objective == 'effort':
            reach.ease_ends(min(timing.ramp / duration, 0.2), 2)
        elif self.duration is None:
            reach.weigh_steps(timing.acceleration_weights(steps))
        else:
            reach.ease_ends(0.2)
        reach.guess_toward(path[-1])
        return reach.solve(budget)

    def haste(self, plan: Plan) -> float:
        """How much too fast its torque changes. A line's bends in the joints are not known until it is planned."""
        apart = min(3, len(plan.torques) - 1)
        rates = np.abs(plan.torques[apart:] - plan.torques[:-apart]) / (apart * plan.dt)
        return float((rates / (_STRAIGHT_SHARE * self.motion.torque_rates)).max())

    def _is_what_was_asked(self, plan: Plan) -> bool:
        """A user's weights may trade accuracy away. Such a plan is run if it keeps the limits and ends slowly."""
        speeds = np.abs(plan.states[-1, len(self.arm) :])
        kept = not controller_limits(self.arm).admitting(plan.states[0]).excess(plan.states).any()
        calm = (speeds < 0.25 * np.minimum(self.motion.speeds, math.pi * self.arm.joint_units)).all()
        return bool((self.weights or self.costs) and plan.status is PlanStatus.TARGET_MISSED and kept and calm)
