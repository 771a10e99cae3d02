"""What the iLQR controller's planning thread does: a whole move, or one receding horizon."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.laws.ilqr_settings import IlqrSettings
from robocontrol_ros.errors import InputError
from robocontrol_ros.kernels.envelope import Envelope
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import describe_overload
from robocontrol_ros.model.targets import JointTarget
from robocontrol_ros.planning.duration import excursion, move_duration
from robocontrol_ros.planning.limits import Limits
from robocontrol_ros.planning.plan import Plan, PlanStatus
from robocontrol_ros.planning.reach import Reach
from robocontrol_ros.planning.reference import Reference, Regulator, regulator_weights
from robocontrol_ros.planning.solver import Budget
from robocontrol_ros.planning.weights import scaled_weights
from robocontrol_ros.planning.worker import breathe

_MOST_STEPS = 400  # A longer move takes longer steps,
_LONGEST_STEP = 0.04  # up to this many seconds.
_ATTEMPTS, _LONGER = 3, 1.7
_SWING = 0.01  # rad
_ABSURD_SPEED = 100.0  # rad/s
_MPC_ITERATIONS = 8
_MPC_KNOTS_KEPT = 0.2  # s of each MPC plan are tracked, should no other follow


@dataclass(frozen=True)
class Outcome:
    """A reference to track. If planning failed, it only stops the arm, and `failure` says why."""

    reference: Reference
    plan: Plan | None = None
    failure: str = ''
    interim: bool = False  # It only stops the arm, and the move is to be planned from there.


class Planner:
    """Made anew when the settings change, and used by one thread."""

    def __init__(self, arm: Arm, envelope: Envelope, settings: IlqrSettings) -> None:
        self._arm, self._settings = arm, settings
        self._cruise, self._headroom = envelope.cruise_speeds.copy(), envelope.headrooms.copy()
        # The URDF's own positions, as the goal may lie right on the safety stage's, which are a margin inside them.
        self._limits = Limits.between(arm, arm.lower_limits, arm.upper_limits, 0.9 * arm.velocity_limits)
        self._horizon: tuple[Reach, Regulator] | None = None
        self._last: tuple[float, Matrix] | None = None

    def move(self, start: Vector, goal: Vector) -> Outcome:
        """From a state to rest at `goal`. If the duration is free and the limits defeat it, try a longer one."""
        arm, settings = self._arm, self._settings
        if overload := describe_overload(arm, goal):
            return self.stop(start, f'planning failed: at the target, {overload}')
        duration = settings.duration or move_duration(arm, start, goal, self._cruise, self._headroom)
        breathe()
        # One smooth curve spreads the braking over its whole duration, which on a long move is a wide swing.
        speeds, swing = np.abs(start[len(arm) :]), excursion(start, arm.difference(goal, start[: len(arm)]), duration)
        if (speeds > 1.2 * self._cruise).any() or (swing > speeds * self._stopping_time(start) + _SWING).any():
            return replace(self.stop(start), interim=True)
        budget = Budget(2000, settings.planning_time, 1e-3)
        try:
            for _ in range(1 if settings.duration else _ATTEMPTS):
                step = max(settings.plan_step, min(duration / _MOST_STEPS, _LONGEST_STEP))
                steps = max(2, round(duration / step))
                breathe()
                reach = Reach(arm, steps, duration / steps, settings.compensate_friction, self._limits, courteous=True)
                breathe()
                reach.pose(start, JointTarget(goal), scaled_weights(arm, duration, joint_goal=True))
                breathe()
                reach.ease_ends(0.2)
                reach.guess_line()
                plan = reach.solve(budget)
                if plan.status is PlanStatus.CONVERGED:
                    return Outcome(self._reference(plan.states, plan.dt), plan)
                if budget.spent:
                    break
                duration *= _LONGER
        except InputError as error:
            return self.stop(start, f'planning failed: {error}')
        return self.stop(start, f'planning failed, {plan.status}: {plan.reason}')

    def stop(self, start: Vector, failure: str = '') -> Outcome:
        """Slow down evenly, and hold."""
        n, dt = len(self._arm), self._settings.plan_step
        moving = np.abs(start[n:]).max() > 1e-3
        steps = math.ceil(self._stopping_time(start) / dt) if moving else 0
        steps = min(steps, _MOST_STEPS)
        states = np.tile(start, (steps + 1, 1))
        states[:, n:] *= np.linspace(moving, 0, steps + 1)[:, None]
        states[:, n:] = np.clip(states[:, n:], -_ABSURD_SPEED, _ABSURD_SPEED)
        return Outcome(self._reference(states, dt), failure=failure)

    def recede(self, time: float, start: Vector, goal: Vector, velocity: Vector) -> Outcome:
        """One horizon after a goal that moves on at `velocity`, starting from the plan before."""
        settings, n = self._settings, len(self._arm)
        kept = max(1, round(min(_MPC_KNOTS_KEPT, settings.horizon) / settings.plan_step))
        if self._horizon is None:
            steps = max(kept, math.ceil(settings.horizon / settings.plan_step - 1e-9))
            reach = Reach(
                self._arm, steps, settings.plan_step, settings.compensate_friction, self._limits, courteous=True
            )
            reach.pose(start, JointTarget(goal), regulator_weights(settings.bandwidth))
            self._horizon = reach, Regulator(self._arm, kept + 1, reach.dt, settings.bandwidth)
        reach, regulator = self._horizon
        reach.move_goal(start, goal + reach.duration * velocity, velocity)
        accelerations = np.zeros((reach.steps, n))
        if self._last is not None and 0 <= (passed := round((time - self._last[0]) / reach.dt)) < reach.steps:
            accelerations[: reach.steps - passed] = self._last[1][passed:]
        self._last = None
        try:
            if not reach.guess_accelerations(accelerations):
                reach.guess_rest()
            # Unfinished work is carried on by the next horizon; every iterate keeps the effort limits.
            plan = reach.optimise(Budget(_MPC_ITERATIONS, None, 1e-3))
            if plan.status is PlanStatus.STALLED:
                return self.stop(start, f'planning failed, {plan.status}: {plan.reason}')
            reference = regulator.about(plan.states[: kept + 1])
        except InputError as error:
            return self.stop(start, f'planning failed: {error}')
        self._last = time, reach.accelerations()
        return Outcome(reference, plan)

    def _stopping_time(self, start: Vector) -> float:
        return move_duration(self._arm, start, start[: len(self._arm)], self._cruise, self._headroom) / 3

    def _reference(self, states: Matrix, dt: float) -> Reference:
        breathe()
        regulator = Regulator(self._arm, len(states), dt, self._settings.bandwidth)
        breathe()
        return regulator.about(states)
