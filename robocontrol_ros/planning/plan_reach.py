"""`plan_reach`: iLQR for an arm, with analytic derivatives."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Vector, as_array
from robocontrol_ros.errors import InputError, listing, require_type
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import FARTHEST, JointTarget, TipTarget, as_target
from robocontrol_ros.planning.limits import Limits
from robocontrol_ros.planning.line import joints_along
from robocontrol_ros.planning.own_costs import OwnCosts
from robocontrol_ros.planning.plan import Plan, PlanStatus
from robocontrol_ros.planning.reach import Reach
from robocontrol_ros.planning.solver import Budget, Progress
from robocontrol_ros.planning.timing import Timing, even_path
from robocontrol_ros.planning.weights import OBJECTIVES, ReachWeights, objective_weights


def plan_reach(
    arm: Arm,
    start: ArrayLike,
    target: ArrayLike | JointTarget,
    steps: int = 100,
    dt: float = 0.01,
    weights: ReachWeights | None = None,
    limits: bool | Literal['effort'] = True,
    *,
    objective: str = 'smooth',
    running_cost: Callable[[Vector, Vector], Any] | None = None,
    final_cost: Callable[[Vector], Any] | None = None,
    damping: bool = True,
    guess: Plan | ArrayLike | None = None,
    max_iterations: int = 500,
    time_budget: float | None = None,
    tolerance: float = 1e-4,
    progress: Progress | None = None,
) -> Plan:
    """Plan `steps` torques that take the arm from `start` to `target`. Check the plan's `status` before you use it.

    `start` is positions, or positions and velocities. `target` is a point, a 4x4 pose or a `JointTarget`. Without
    `weights` they are the `objective`'s, scaled to the arm. `running_cost(x, u)`, times dt, and `final_cost(x)` are
    added to the cost. `limits` keeps the URDF's effort, position and speed limits, or with 'effort' only the first.
    If true, a plan that passes an acceleration or jerk limit also has the status 'limits exceeded'.
    `damping` includes its joint damping. `guess` is an earlier plan or a table of torques. The solver stops when an
    iteration can gain less than `tolerance` of the cost, or after `max_iterations` or `time_budget` seconds.
    """
    n = len(require_type(arm, Arm, 'arm'))
    if weights is not None:
        require_type(weights, ReachWeights, 'weights')
    state = as_array(start, 'start', (n,), (2 * n,), (2, n)).ravel()
    state = np.concatenate([state, np.zeros(2 * n - len(state))])
    if np.abs(state).max() > FARTHEST:
        raise InputError(f'start has a value beyond the limit of {FARTHEST:g}')
    goal = as_target(target, n)
    if not (isinstance(objective, str) and objective in OBJECTIVES):
        raise InputError(f'objective cannot be {objective!r:.60}. Use: {listing(OBJECTIVES)}.')
    if weights is not None and objective != 'smooth':
        raise InputError('give weights or an objective, not both: the weights are the whole of the cost')
    costs = OwnCosts(running_cost, final_cost)
    budget = Budget(max_iterations, time_budget, tolerance, progress)
    reach = Reach(arm, steps, dt, bool(damping), Limits.of(arm, limits))
    reach.pose(state, goal, weights or objective_weights(objective, arm, reach.duration, isinstance(goal, JointTarget)))
    reach.add_costs(costs)

    if objective == 'straight' and isinstance(goal, TipTarget):
        _lead_straight(reach, state[:n], goal, Limits.of(arm, limits))
    elif weights is None and guess is None:
        reach.guess_line()
    elif guess is None and isinstance(goal, TipTarget) and not costs:
        reach.guess_coarsely(budget)
    elif guess is None:
        reach.guess_rest()
    if guess is not None:
        reach.guess(guess)
    plan = reach.solve(budget)
    if plan.status is not PlanStatus.CONVERGED and not budget.spent and (weights is not None or guess is not None):
        # A straight arm has no gradient along itself, and a far target has local minima: try another way there.
        reach.guess_line()
        second = reach.solve(budget)
        better = second.status is PlanStatus.CONVERGED or (second.status is plan.status and second.cost < plan.cost)
        plan = second if better else plan
    return _held_to_smoothness_limits(arm, plan) if limits and limits != 'effort' else plan


def _held_to_smoothness_limits(arm: Arm, plan: Plan) -> Plan:
    """The solver does not bound acceleration and jerk. Only a longer plan lowers them."""
    velocities = plan.states[:, len(arm) :]
    for order, name, limits in ((1, 'acceleration', arm.acceleration_limits), (2, 'jerk', arm.jerk_limits)):
        shares = np.abs(np.diff(velocities, order, axis=0)).max(axis=0, initial=0) / plan.dt**order / limits
        if plan.status is PlanStatus.CONVERGED and shares.max() > 1:
            breach = f'{arm.joint_names[shares.argmax()]!r} needs {shares.max():.2f} times its {name} limit'
            return replace(plan, status=PlanStatus.LIMITS_EXCEEDED, reason=f'{breach}; give it more steps')
    return plan


def _lead_straight(reach: Reach, start: Vector, target: TipTarget, limits: Limits) -> None:
    arm, n = reach.arm, len(start)
    path = joints_along(arm, limits.lowest[:n], limits.highest[:n], start, target)
    if path is None:
        raise InputError('there is no straight way: a singularity, a limit or the edge of its reach lies on the line')
    speeds = np.where(np.isfinite(arm.velocity_limits), arm.velocity_limits, arm.joint_units)
    progress = Timing(1, 1 / 3).progress(np.linspace(0, 1, reach.steps + 1))
    reach.lead_along_line(path, even_path(path, speeds), progress)
