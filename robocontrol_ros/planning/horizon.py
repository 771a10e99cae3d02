"""Planning over a receding horizon."""

import math

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import JointTarget
from robocontrol_ros.planning.move import Outcome, controller_limits
from robocontrol_ros.planning.plan import Plan, PlanStatus
from robocontrol_ros.planning.reach import Reach
from robocontrol_ros.planning.solver import Budget
from robocontrol_ros.planning.weights import ReachWeights

_ITERATIONS = 8


class HorizonPlanner:
    """Minimises ℓ = |q̈|² + ω⁴ |q − q*|² + 2 ω² |q̇|² within the limits. Without them, that is critically damped at ω."""

    def __init__(self, arm: Arm, horizon: float, step: float, bandwidth: float, damping: bool) -> None:
        w, rest = bandwidth, np.zeros(len(arm))
        weights = ReachWeights(
            acceleration=1, position=w**4, velocity=2 * w**2, final_position=2 * w**3, final_velocity=2 * w
        )
        self._reach = Reach(arm, math.ceil(horizon / step - 1e-9), step, damping, controller_limits(arm), yields=True)
        self._reach.pose(np.zeros(2 * len(arm)), JointTarget(rest), weights)
        self._free_gains = _free_gains(self._reach.steps, step, w)
        self._last: tuple[float, Matrix] | None = None

    def recede(self, time: float, start: Vector, goal: Vector) -> Outcome:
        """One horizon, starting from the plan before."""
        reach = self._reach
        reach.move_goal(start, goal)
        accelerations = np.zeros((reach.steps, len(goal)))
        if self._last is not None and 0 <= (passed := round((time - self._last[0]) / reach.dt)) < reach.steps:
            accelerations[: reach.steps - passed] = self._last[1][passed:]
        self._last = None
        try:
            if not reach.guess_accelerations(accelerations):
                reach.guess_rest()
            # Unfinished work is carried on by the next horizon; every iterate keeps the effort limits.
            plan = reach.optimise(Budget(_ITERATIONS, None, 1e-3))
        except InputError as error:
            return Outcome(failure=f'planning failed: {error}')
        if plan.status is PlanStatus.STALLED:
            return Outcome(failure=f'planning failed, {plan.status}: {plan.reason}')
        self._last = time, reach.accelerations()
        return Outcome(plan, due_to_limits=self._due_to_limits(plan, goal))

    def _due_to_limits(self, plan: Plan, goal: Vector) -> Matrix:
        """For each step, the plan's acceleration less the one that it would have from there if there were no limits."""
        q, v = np.hsplit(plan.states, 2)
        free = self._free_gains[:, :1] * (goal - q[:-1]) - self._free_gains[:, 1:] * v[:-1]
        return np.diff(v, axis=0) / plan.dt - free


def _free_gains(steps: int, dt: float, w: float) -> Matrix:
    """The Riccati recursion for one joint, which in the acceleration is a double integrator."""
    A, B = np.array([[1, dt], [0, 1]]), np.array([dt * dt, dt])
    V, gains = np.diag([2 * w**3, 2 * w]), np.zeros((steps, 2))
    for t in reversed(range(steps)):
        gains[t] = B @ V @ A / (dt + B @ V @ B)
        V = dt * np.diag([w**4, 2 * w**2]) + A.T @ V @ (A - np.outer(B, gains[t]))
    return gains
