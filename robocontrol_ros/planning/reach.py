"""A reach, set up for the kernels: its costs, its first guesses and its verdict."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_array, as_positive
from robocontrol_ros.errors import InputError
from robocontrol_ros.kernels.dynamics import Dynamics
from robocontrol_ros.kernels.ilqr import Solver
from robocontrol_ros.kernels.reach import ReachProblem
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.ik import InverseKinematics
from robocontrol_ros.model.targets import JointTarget, Target, TipTarget
from robocontrol_ros.planning.limits import Limits
from robocontrol_ros.planning.line import poses_along, resample
from robocontrol_ros.planning.own_costs import OwnCosts, Terms
from robocontrol_ros.planning.plan import Plan, PlanStatus
from robocontrol_ros.planning.solver import Budget, check_horizon
from robocontrol_ros.planning.weights import ReachWeights

# A plan that ends further than this from its target has missed it: m or joint rad, rad of the tip, and rad/s.
MISSED_DISTANCE, MISSED_ANGLE, MISSED_SPEED = 1e-3, 1e-2, 5e-2
_PENALTY_ROUNDS = 60
_GAP = 2e-3  # share of the cost that the penalty may leave unresolved
_POLISHING = 10  # iterations under hard bounds
_WILD_TURN = 0.5  # rad in one step: a guess that turns a joint further is worse than none
_COARSER, _COARSE_STEPS, _COARSE_ITERATIONS, _COARSE_TOLERANCE = 8, 10, 30, 1e-4


@lru_cache(maxsize=4)
def _interpolation(few: int, many: int) -> Matrix:
    """From values at the middles of a few equal steps to those of many, in straight lines."""
    places = (np.arange(many) + 0.5) * few / many - 0.5
    before, matrix = np.clip(np.floor(places).astype(int), 0, few - 2), np.zeros((many, few))
    matrix[np.arange(many), before], matrix[np.arange(many), before + 1] = 1 - (places - before), places - before
    return matrix


class Reach:
    """One arm and horizon. Call `pose` to set the problem, one of the `guess` methods, and then `solve`."""

    def __init__(self, arm: Arm, steps: int, dt: float, damping: bool, limits: Limits, yields: bool = False) -> None:
        """A solve that `yields` keeps offering its core to other threads."""
        arm.require_inertia()
        n = len(arm)
        self.arm, self._all_limits, self._damping = arm, limits, damping
        self.steps, self.dt = check_horizon(steps, 14 * n * n + 20 * n), as_positive(dt, 'dt')
        if not 1e-6 <= self.dt <= 10:
            raise InputError(f'dt must be between 1e-6 and 10 s, not {dt}')
        self.duration = self.steps * self.dt
        self.problem = ReachProblem(Dynamics(arm.chain), arm.damping * damping, arm.joint_units, self.steps, self.dt)
        self.problem.yields = yields
        self.solver = Solver(self.problem)

    def pose(self, start: Vector, target: Target, weights: ReachWeights) -> None:
        arm, problem, cost, n = self.arm, self.problem, self.problem.cost, len(self.arm)
        self.solver.states[0], self._limits = start, self._all_limits.admitting(start)
        problem.effort[:] = self.dt * weights.each('effort', n)
        problem.acceleration[:] = self.dt * weights.each('acceleration', n)
        problem.resting[:] = 0 if weights.plain_effort else arm.gravity(start[:n])
        cost.goals[:] = cost.running[:] = cost.final[:] = 0
        for row, prefix in ((cost.running, ''), (cost.final, 'final_')):
            row[6 + n :] = weights.each(f'{prefix}velocity', n)
            if isinstance(target, JointTarget):
                row[6 : 6 + n] = weights.each(f'{prefix}position', n)
            else:
                row[:3] = weights.each(f'{prefix}position', 3, 'axis')
                row[3:6] = getattr(weights, f'{prefix}orientation') * target.has_orientation
        cost.running[:] *= self.dt
        if isinstance(target, JointTarget):
            end, until_end = start[:n] + arm.difference(target.positions, start[:n]), np.arange(self.steps, -1, -1)
            cost.goals[:, :n] = end - self.dt * until_end[:, None] * target.velocities
            cost.goals[:, n:] = target.velocities
        else:
            cost.targets[:] = target.pose
            target = replace(target, axes=(*target.axes[:3], *(bool(w) for w in cost.running[3:6] + cost.final[3:6])))
        self._target, self._weights = target, weights

    def add_costs(self, costs: OwnCosts, *terms: object) -> None:
        self.problem.set_terms(*terms, *([Terms(costs, self.problem, self.dt)] if costs else []))

    def lead_along_line(self, path: Matrix, passed: Vector, progress: Vector) -> None:
        """Make the running cost one on the distance from a point that goes along the tip's line, and guess that way.

        `path` has the joints at even places on the line, which are passed at a progress of `passed`.
        """
        assert isinstance(self._target, TipTarget)
        positions, shares = resample(path, passed, progress)
        start = self.arm.forward_kinematics(path[0])
        self.problem.cost.targets[:-1] = poses_along(start, self._target, shares[:-1])
        if not self.guess_positions(positions):
            self.guess_line()

    def weigh_steps(self, factors: Vector) -> None:
        """Multiply each step's weight on acceleration."""
        self.problem.acceleration[:] *= factors[:, None]

    def ease_ends(self, share: float, power: float = 1.0) -> None:
        """Weigh acceleration more over this share of each end, so that the torque ramps up and down."""
        s = (np.arange(self.steps) + 0.5) / self.steps
        self.weigh_steps(np.minimum(1, np.minimum(s, 1 - s) / share) ** -power)

    # First guesses

    def guess(self, guess: Plan | ArrayLike) -> None:
        n = len(self.arm)
        if isinstance(guess, Plan):
            states = as_array(guess.states, "the guess's states", (self.steps + 1, 2 * n))
            usable = self.guess_accelerations(np.diff(states[:, n:], axis=0) / self.dt)
        else:
            self.solver.controls[:] = as_array(guess, 'guess', (self.steps, n), (n,))
            self._lift_limits()
            usable = self.solver.start() and np.abs(self.solver.states[:, n:]).max() * self.dt < _WILD_TURN
        if not usable:
            self.guess_rest()

    def guess_rest(self) -> None:
        """From rest this is u = g(q₀). A moving arm slows to a stop."""
        self._guess_move(self._stopping_distance())

    def guess_coarsely(self, budget: Budget) -> None:
        """`guess_rest`, improved on a few long steps. An iteration there is cheap, and finds the way nearly as well."""
        steps = max(_COARSE_STEPS, self.steps // _COARSER)
        if self.steps < 4 * _COARSE_STEPS or budget.iterations < _COARSE_ITERATIONS or self.duration > 10 * steps:
            self.guess_rest()
            return
        coarse = Reach(self.arm, steps, self.duration / steps, self._damping, self._all_limits)
        coarse.pose(self.solver.states[0], self._target, self._weights)
        coarse.guess_rest()
        first = coarse.solver.cost
        coarse.solver.run(_COARSE_ITERATIONS, _COARSE_TOLERANCE, math.inf)
        # The same accelerations, and whatever more brings them to the same last state.
        n, states = len(self.arm), coarse.solver.states
        accelerations = _interpolation(steps, self.steps) @ coarse.accelerations()
        velocities = states[0, n:] + self.dt * np.cumsum(accelerations, axis=0)
        accelerations += (states[-1, n:] - velocities[-1]) / self.duration
        velocities = states[0, n:] + self.dt * np.cumsum(accelerations, axis=0)
        missing, k = states[-1, :n] - states[0, :n] - self.dt * velocities.sum(axis=0), np.arange(self.steps)
        accelerations += np.outer(
            6 * (self.steps - 1 - 2 * k) / (self.dt**2 * self.steps * (self.steps**2 - 1)), missing
        )
        if self.guess_accelerations(accelerations) and self.solver.cost < first:
            budget.costs = [first]
        else:
            self.guess_rest()

    def guess_line(self) -> None:
        """A cubic in joint space, to the goal or to an inverse kinematics solution."""
        arm, q = self.arm, self.solver.states[0, : len(self.arm)]
        if isinstance(self._target, TipTarget):
            solver = InverseKinematics(arm, self._limits.lowest[: len(arm)], self._limits.highest[: len(arm)])
            end = solver.solve(self._target, q).positions
        else:
            end = self.problem.cost.goals[-1, : len(arm)]
        self._guess_move(end - q)

    def guess_toward(self, end: Vector) -> None:
        self._guess_move(self.arm.difference(end, self.solver.states[0, : len(end)]))

    def guess_positions(self, positions: Matrix) -> bool:
        """A row for each knot. False if the cost of that is not finite."""
        velocities = np.vstack([self.solver.states[0, len(self.arm) :], np.diff(positions, axis=0) / self.dt])
        return self.guess_accelerations(np.diff(velocities, axis=0) / self.dt)

    def guess_accelerations(self, accelerations: Matrix) -> bool:
        self._lift_limits()
        return self._follow(accelerations)

    def _stopping_distance(self) -> Vector:
        return self.solver.states[0, len(self.arm) :] * self.duration / 3

    def _cubic(self, distance: Vector) -> Matrix:
        """The accelerations that go so far from the start and end at rest."""
        T, v = self.duration, self.solver.states[0, len(self.arm) :]
        s = (np.arange(self.steps)[:, None] + 0.5) / self.steps
        return (6 - 12 * s) * (distance / T**2) + (6 * s - 4) * (v / T)

    def _guess_move(self, distance: Vector) -> None:
        if not self.guess_accelerations(self._cubic(distance)):
            raise InputError('the cost of the first guess is not finite: the start or a weight is too large')

    def _follow(self, accelerations: Matrix) -> bool:
        cost = self.problem.follow(accelerations, self.solver.states, self.solver.controls)
        self.solver.raise_any_error()
        return self.solver.start(cost)

    def accelerations(self) -> Matrix:
        return np.diff(self.solver.states[:, len(self.arm) :], axis=0) / self.dt

    # Solving

    def solve(self, budget: Budget) -> Plan:
        """The plan, with a status that also says whether it gets there."""
        return self._with_verdict(self.optimise(budget))

    def optimise(self, budget: Budget) -> Plan:
        """Solve without limits, and bring them in only if the answer breaks one.

        Far from the answer, the model asks for huge torques that it will not need, and clamping those wrecks the step.
        So a smooth penalty first draws the path inside all limits, and then the effort limits become hard bounds.
        """
        status = budget.solve(self.solver)
        if not self._within_limits():
            status = self._penalise_limits(budget)
            kept = self._scale_back()
            self._bound_efforts()
            if kept and not budget.spent:
                unpolished = self.accelerations()
                polished = budget.solve(self.solver, _POLISHING)
                if not self._within_limits():
                    self._follow(unpolished)
                elif polished is PlanStatus.CONVERGED:
                    status = polished
            self.solver.update_gains()
            self.solver.raise_any_error()
        assert status is not None
        plan = budget.result(self.solver, status, self.torque_gains())
        return replace(plan, dt=self.dt, joint_names=tuple(self.arm.joint_names))

    def torque_gains(self) -> Matrix:
        """The solver's gains, which are on the acceleration unless the torques are bounded."""
        if self.problem.bounded:
            return self.solver.gains.copy()
        return self.problem.torque_by_state + self.problem.torque_by_acceleration @ self.solver.gains

    def _within_limits(self) -> bool:
        too_strong = (np.abs(self.solver.controls) > self._limits.effort).any()
        return not (too_strong or self._limits.excess(self.solver.states).any())

    def _lift_limits(self) -> None:
        self.problem.penalty.size, self.problem.bounded = 0, False
        self.problem.lower_limits[:], self.problem.upper_limits[:] = -np.inf, np.inf

    def _penalise_limits(self, budget: Budget) -> PlanStatus:
        """A few iterations, then new multipliers and a narrower penalty. The numbers were tuned on hard reaches."""
        solver, penalty, n = self.solver, self.problem.penalty, len(self.arm)
        penalty.lowest[:], penalty.highest[:], penalty.units[:] = self._limits.inner(self.arm.joint_units)
        penalty.multipliers[:] = 3 * (abs(solver.cost) + 1e-12) / (self.steps * n)
        penalty.size, penalty.width = 3 * n, 0.3
        for _ in range(_PENALTY_ROUNDS):
            self._follow(self.accelerations())
            status = budget.solve(solver, 4)
            if spent := budget.spent:
                return spent
            gap = penalty.update(solver.states, solver.controls)
            if status and self._within_limits() and gap < max(_GAP, budget.tolerance) * abs(solver.cost):
                return status
            penalty.width = max(penalty.width * (0.5 if status else 0.7), 1e-3)
        return PlanStatus.STALLED

    def _scale_back(self) -> bool:
        """If the path still breaks a limit, go only so far along it as keeps them all. False if no share does."""
        if self._within_limits():
            return True
        whole, least = self.accelerations(), self._cubic(self._stopping_distance())
        for share in (0.999, 0.99, 0.95, 0.85, 0.7, 0.5, 0.3, 0.1, 0.0):
            if self._follow(least + share * (whole - least)) and self._within_limits():
                return True
        self._follow(whole)
        return False

    def _bound_efforts(self) -> None:
        self.problem.penalty.size, self.problem.bounded = 2 * len(self.arm), True
        self.problem.lower_limits[:], self.problem.upper_limits[:] = -self._limits.effort, self._limits.effort
        if not self._follow(self.accelerations()) and not self._follow(np.zeros_like(self.solver.controls)):
            raise InputError('within its effort limits the arm falls faster than steps of this length can follow')

    # The verdict

    def _with_verdict(self, plan: Plan) -> Plan:
        excess, miss = self._limits.excess(plan.states), self._miss()
        breach = ''
        if excess.any():
            kind, joint = divmod(int(excess.argmax()), len(self.arm))
            breach = f'{plan.joint_names[joint]!r} passes its {("position", "speed")[kind]} limit by {excess.max():.3g}'
        if plan.status not in (PlanStatus.CONVERGED, PlanStatus.STALLED) or not (breach or miss):
            return replace(plan, reason='; '.join(filter(None, (plan.reason, breach, miss))))
        if miss:
            reason = '; '.join(filter(None, (miss, breach, self._limiting_factor())))
            return replace(plan, status=PlanStatus.TARGET_MISSED, reason=reason)
        return replace(plan, status=PlanStatus.LIMITS_EXCEEDED, reason=breach)

    def _miss(self) -> str:
        n, cost = len(self.arm), self.problem.cost
        end = self.solver.states[-1]
        if isinstance(self._target, TipTarget):
            distance, angle = self._target.miss(self.arm.forward_kinematics(end[:n]))
            if distance > MISSED_DISTANCE or angle > MISSED_ANGLE:
                turn = f' and {math.degrees(angle):.2f} degrees' if self._target.has_orientation else ''
                return f'it ends {distance:.4g} m{turn} from the target'
        elif (distance := np.abs(end[:n] - cost.goals[-1, :n]).max()) > MISSED_DISTANCE:
            return f'a joint ends {distance:.4g} from its target'
        speed = (np.abs(end[n:] - cost.goals[-1, n:]) * (cost.final[6 + n :] > 0)).max()
        return f'a joint is still moving at the end, at {speed:.3g} per second' if speed > MISSED_SPEED else ''

    def _limiting_factor(self) -> str:
        if not self.problem.penalty.size:
            return ''
        saturated = (np.abs(self.solver.controls) >= 0.99 * self._limits.effort).any()
        return f'the {"effort" if saturated else "position and speed"} limits allow no more in {self.duration:g} s'
