"""`plan_reach`: iLQR for an arm, with analytic derivatives."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_array, as_positive
from robocontrol_ros.errors import InputError
from robocontrol_ros.kernels.dynamics import Dynamics
from robocontrol_ros.kernels.ilqr import Solver
from robocontrol_ros.kernels.reach import ReachProblem
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.ik import InverseKinematics
from robocontrol_ros.model.targets import FARTHEST, JointTarget, Target, TipTarget, as_target
from robocontrol_ros.planning.plan import Plan, PlanStatus
from robocontrol_ros.planning.solver import Budget, Progress, check_horizon
from robocontrol_ros.planning.weights import ReachWeights, scaled_weights

# A plan that ends further than this from its target has missed it: m or joint rad, rad of the tip, and rad/s.
MISSED_DISTANCE, MISSED_ANGLE, MISSED_SPEED = 1e-3, 1e-2, 5e-2
# The penalty on positions and speeds starts this far inside their limits: rad, and a share of the limit.
_POSITION_MARGIN, _SPEED_MARGIN = 5e-4, 5e-3
_PENALTY_ROUNDS = 12


def plan_reach(
    arm: Arm,
    start: ArrayLike,
    target: ArrayLike | JointTarget,
    steps: int = 100,
    dt: float = 0.01,
    weights: ReachWeights | None = None,
    limits: bool = True,
    *,
    damping: bool = True,
    guess: Plan | ArrayLike | None = None,
    max_iterations: int = 200,
    time_budget: float | None = None,
    tolerance: float = 1e-4,
    progress: Progress | None = None,
) -> Plan:
    """Plan `steps` torques that take the arm from `start` to `target`. Check the plan's `status` before you use it.

    `start` is positions, or positions and velocities. `target` is a point, a 4x4 pose or a `JointTarget`. Without
    `weights` they are scaled to the arm. `limits` keeps the URDF's effort, position and speed limits, and `damping`
    includes its joint damping. `guess` is an earlier plan or a table of torques. The solver stops when an iteration
    can gain less than `tolerance` of the cost, or after `max_iterations` or `time_budget` seconds.
    """
    if not isinstance(arm, Arm):
        raise InputError(f'arm must be an Arm, not {type(arm).__name__}')
    if weights is not None and not isinstance(weights, ReachWeights):
        raise InputError(f'weights must be ReachWeights, not {type(weights).__name__}')
    n = len(arm)
    state = as_array(start, 'start', (n,), (2 * n,), (2, n)).ravel()
    state = np.concatenate([state, np.zeros(2 * n - len(state))])
    if np.abs(state).max() > FARTHEST:
        raise InputError(f'start has a value beyond the limit of {FARTHEST:g}')
    goal = as_target(target, n)
    budget = Budget(max_iterations, time_budget, tolerance, progress)
    reach = Reach(arm, steps, dt, damping, Limits.of(arm) if limits else None)
    reach.pose(state, goal, weights or scaled_weights(arm, reach.duration, isinstance(goal, JointTarget)))

    if guess is not None:
        reach.guess(guess)
    elif weights is None:
        reach.guess_line()
    else:
        reach.guess_rest()
    plan = reach.solve(budget)
    if plan.status is not PlanStatus.CONVERGED and not budget.spent and (weights is not None or guess is not None):
        # A straight arm has no gradient along itself, and a far target has local minima: try another way there.
        reach.guess_line()
        second = reach.solve(budget)
        better = second.status is PlanStatus.CONVERGED or (second.status is plan.status and second.cost < plan.cost)
        return second if better else plan
    return plan


@dataclass(frozen=True)
class Limits:
    effort: Vector
    lowest: Vector  # of the state (q, v)
    highest: Vector

    @classmethod
    def of(cls, arm: Arm) -> 'Limits':
        return cls.between(arm, arm.lower_limits, arm.upper_limits, arm.velocity_limits)

    @classmethod
    def between(cls, arm: Arm, lower: Vector, upper: Vector, speed: Vector) -> 'Limits':
        return cls(arm.effort_limits, np.concatenate([lower, -speed]), np.concatenate([upper, speed]))


class Reach:
    """One arm and horizon. `pose` a problem, make a guess, and `solve`; then again, with no new allocation."""

    def __init__(self, arm: Arm, steps: int, dt: float, damping: bool, limits: Limits | None) -> None:
        arm.require_inertia()
        n = len(arm)
        self.arm, self._limits = arm, limits
        self.steps, self.dt = check_horizon(steps, 7 * n * n + 12 * n), as_positive(dt, 'dt')
        if not 1e-6 <= self.dt <= 10:
            raise InputError(f'dt must be between 1e-6 and 10 s, not {dt}')
        self.duration = self.steps * self.dt
        self.problem = ReachProblem(Dynamics(arm.chain), arm.damping * damping, arm.joint_units, self.steps, self.dt)
        self.solver = Solver(self.problem)
        if limits:
            self.problem.lower_limits[:], self.problem.upper_limits[:] = -limits.effort, limits.effort

    def pose(self, start: Vector, target: Target, weights: ReachWeights) -> None:
        arm, problem, cost, n = self.arm, self.problem, self.problem.cost, len(self.arm)
        self.solver.states[0] = start
        problem.effort[:] = self.dt * weights.each('effort', n)
        problem.acceleration[:] = self.dt * weights.each('acceleration', n)
        problem.resting[:] = 0 if weights.plain_effort else arm.gravity(start[:n])
        cost.goal[:] = cost.running[:] = cost.final[:] = 0
        for row, prefix in ((cost.running, ''), (cost.final, 'final_')):
            row[6 + n :] = weights.each(f'{prefix}velocity', n)
            if isinstance(target, JointTarget):
                row[6 : 6 + n] = weights.each(f'{prefix}position', n)
            else:
                row[:3] = weights.each(f'{prefix}position', 3, 'axis')
                row[3:6] = getattr(weights, f'{prefix}orientation') * target.has_orientation
        cost.running[:] *= self.dt
        if isinstance(target, JointTarget):
            cost.goal[:n], cost.goal[n:] = start[:n] + arm.difference(target.positions, start[:n]), target.velocities
        else:
            cost.target[:] = target.pose
            target = replace(target, axes=(*target.axes[:3], *(bool(w) for w in cost.running[3:6] + cost.final[3:6])))
        self._target = target

    # First guesses

    def guess(self, guess: Plan | ArrayLike) -> None:
        n = len(self.arm)
        if isinstance(guess, Plan):
            states = as_array(guess.states, "the guess's states", (self.steps + 1, 2 * n))
            usable = self.guess_accelerations(np.diff(states[:, n:], axis=0) / self.dt)
        else:
            self.solver.controls[:] = as_array(guess, 'guess', (self.steps, n), (n,))
            self.problem.cost.penalty[:] = 0
            usable = self.solver.start()
        if not usable:
            self.guess_rest()

    def guess_rest(self) -> None:
        """From rest this is u = g(q₀). A moving arm slows to a stop."""
        self._guess_move(self.solver.states[0, len(self.arm) :] * self.duration / 3)

    def guess_line(self) -> None:
        """A cubic in joint space, to the goal or to an inverse kinematics solution."""
        arm, q = self.arm, self.solver.states[0, : len(self.arm)]
        if isinstance(self._target, TipTarget):
            bounds = (arm.lower_limits, arm.upper_limits) if self._limits else (q - np.inf, q + np.inf)
            end = InverseKinematics(arm, *bounds).solve(self._target, q).positions
        else:
            end = self.problem.cost.goal[: len(arm)]
        self._guess_move(end - q)

    def guess_accelerations(self, accelerations: Matrix) -> bool:
        self.problem.cost.penalty[:] = 0
        return self.solver.start(self.problem.follow(accelerations, self.solver.states, self.solver.controls))

    def _guess_move(self, distance: Vector) -> None:
        T, v = self.duration, self.solver.states[0, len(self.arm) :]
        s = (np.arange(self.steps)[:, None] + 0.5) / self.steps
        if not self.guess_accelerations((6 - 12 * s) * (distance / T**2) + (6 * s - 4) * (v / T)):
            raise InputError(
                'the first guess diverges: the arm is too weak to hold itself, or too fast, for steps of this length'
            )

    # Solving

    def solve(self, budget: Budget) -> Plan:
        """Torque limits are bounds in the solver. A penalty, raised until it wins, keeps positions and speeds."""
        status = budget.solve(self.solver)
        for _ in range(_PENALTY_ROUNDS):
            if budget.spent or not self._excess().any():
                break
            self._raise_penalty()
            status = budget.solve(self.solver)
        excess = self._excess()
        if excess.any() and budget.spent:
            status = budget.spent
        plan = replace(budget.result(self.solver, status), dt=self.dt, joint_names=tuple(self.arm.joint_names))
        if status in (PlanStatus.CONVERGED, PlanStatus.STALLED):
            if excess.any():
                kind, joint = divmod(int(excess.argmax()), len(self.arm))
                reason = f'{self.arm.joint_names[joint]!r} passes its {("position", "speed")[kind]} limit'
                return replace(plan, status=PlanStatus.LIMITS_EXCEEDED, reason=f'{reason} by {excess.max():.3g}')
            if miss := self._miss():
                return replace(plan, status=PlanStatus.TARGET_MISSED, reason=miss + self._hindrance())
        return replace(plan, reason=f'{plan.reason}; {self._miss()}') if plan.reason and self._miss() else plan

    def _bounds(self, limits: Limits) -> tuple[Vector, Vector]:
        """The limits, widened to take in a start that is outside them."""
        start = self.solver.states[0]
        return np.minimum(limits.lowest, start), np.maximum(limits.highest, start)

    def _excess(self) -> Vector:
        if self._limits is None:
            return np.zeros(1)
        lowest, highest = self._bounds(self._limits)
        excess = np.maximum(lowest - self.solver.states.min(axis=0), self.solver.states.max(axis=0) - highest)
        return np.where(excess > 1e-6, excess, 0.0)

    def _raise_penalty(self) -> None:
        assert self._limits is not None
        cost, states, units = self.problem.cost, self.solver.states, self.arm.joint_units
        if cost.penalty.any():
            cost.penalty[:] *= 10
        else:
            lowest, highest = self._bounds(self._limits)
            speeds = np.nan_to_num(highest[len(units) :], posinf=0)
            margin = np.concatenate([_POSITION_MARGIN * units, _SPEED_MARGIN * speeds])
            cost.lowest[:], cost.highest[:] = lowest + margin, highest - margin
            scale = np.concatenate([units, units / self.duration])
            beyond = (states - np.clip(states, cost.lowest, cost.highest)) / scale
            cost.penalty[:] = 2 * (self.solver.cost + 1e-12) / np.sum(beyond**2) / scale**2
        accelerations = np.diff(states[:, len(units) :], axis=0) / self.dt
        self.solver.start(self.problem.follow(accelerations, states, self.solver.controls))

    def _miss(self) -> str:
        n, cost = len(self.arm), self.problem.cost
        end = self.solver.states[-1]
        if isinstance(self._target, TipTarget):
            distance, angle = self._target.miss(self.arm.forward_kinematics(end[:n]))
            if distance > MISSED_DISTANCE or angle > MISSED_ANGLE:
                turn = f' and {math.degrees(angle):.2f} degrees' if self._target.has_orientation else ''
                return f'it ends {distance:.4g} m{turn} from the target'
        elif (distance := np.abs(end[:n] - cost.goal[:n]).max()) > MISSED_DISTANCE:
            return f'a joint ends {distance:.4g} from its target'
        speed = (np.abs(end[n:] - cost.goal[n:]) * (cost.final[6 + n :] > 0)).max()
        return f'a joint is still moving at the end, at {speed:.3g} per second' if speed > MISSED_SPEED else ''

    def _hindrance(self) -> str:
        if self._limits is None:
            return ''
        if (np.abs(self.solver.controls) >= self._limits.effort).any():
            return f'; the effort limits do not allow more in {self.duration:g} s'
        if self.problem.cost.penalty.any():
            return f'; the position and speed limits do not allow more in {self.duration:g} s'
        return ''
