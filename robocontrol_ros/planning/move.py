"""Planning a whole move for a controller."""

from dataclasses import dataclass

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import describe_overload
from robocontrol_ros.model.targets import JointTarget
from robocontrol_ros.planning.duration import excursion, move_duration
from robocontrol_ros.planning.limits import Limits
from robocontrol_ros.planning.plan import Plan, PlanStatus
from robocontrol_ros.planning.reach import Reach
from robocontrol_ros.planning.solver import Budget
from robocontrol_ros.planning.weights import scaled_weights
from robocontrol_ros.planning.worker import yield_to_loop

_MOST_STEPS = 400  # A longer move takes longer steps,
_LONGEST_STEP = 0.04  # up to this many seconds.
_ATTEMPTS, _LONGER = 3, 1.7
_SWING = 0.01  # rad


@dataclass(frozen=True)
class Outcome:
    """A plan; or why there is none; or that the arm should stop, and the move be planned from there."""

    plan: Plan | None = None
    failure: str = ''
    stop_first: bool = False
    due_to_limits: Matrix | None = None  # of a receding horizon: the part of each acceleration that they cause


def controller_limits(arm: Arm) -> Limits:
    """The URDF's own positions, as a goal may lie right on a controller's, which are a margin inside them."""
    return Limits.between(arm, arm.lower_limits, arm.upper_limits, 0.9 * arm.velocity_limits)


@dataclass(frozen=True)
class MovePlanner:
    arm: Arm
    cruise: Vector  # each joint's speed
    headroom: Vector  # the most torque that may go into acceleration
    duration: float | None  # None is what the limits allow
    step: float
    planning_time: float
    damping: bool

    def move(self, start: Vector, goal: Vector) -> Outcome:
        """From a state to rest at `goal`. If the duration is free and the limits defeat it, try a longer one."""
        arm, n = self.arm, len(self.arm)
        if overload := describe_overload(arm, goal):
            return Outcome(failure=f'planning failed: at the target, {overload}')
        duration = self.duration or move_duration(arm, start, goal, self.cruise, self.headroom)
        yield_to_loop()
        # One smooth curve spreads the braking over its whole duration, which on a long move is a wide swing.
        speeds, swing = np.abs(start[n:]), excursion(start, arm.difference(goal, start[:n]), duration)
        if speeds.any():
            stopping_time = move_duration(arm, start, start[:n], self.cruise, self.headroom) / 3
            if (speeds > 1.2 * self.cruise).any() or (swing > speeds * stopping_time + _SWING).any():
                return Outcome(stop_first=True)
        budget = Budget(2000, self.planning_time, 1e-3)
        try:
            for _ in range(1 if self.duration else _ATTEMPTS):
                plan = self._attempt(start, goal, duration, budget)
                if plan.status is PlanStatus.CONVERGED:
                    return Outcome(plan)
                if budget.spent:
                    break
                duration *= _LONGER
        except InputError as error:
            return Outcome(failure=f'planning failed: {error}')
        return Outcome(failure=f'planning failed, {plan.status}: {plan.reason}')

    def _attempt(self, start: Vector, goal: Vector, duration: float, budget: Budget) -> Plan:
        steps = max(2, round(duration / max(self.step, min(duration / _MOST_STEPS, _LONGEST_STEP))))
        yield_to_loop()
        reach = Reach(self.arm, steps, duration / steps, self.damping, controller_limits(self.arm), yields=True)
        yield_to_loop()
        reach.pose(start, JointTarget(goal), scaled_weights(self.arm, duration, joint_goal=True))
        yield_to_loop()
        reach.ease_ends(0.2)
        reach.guess_line()
        return reach.solve(budget)
