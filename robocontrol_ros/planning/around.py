"""Planning a move that keeps clear of the arm itself and of obstacles."""

from dataclasses import dataclass, replace

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.collision.snapshot import Snapshot
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.ik import INSISTING, InverseKinematics
from robocontrol_ros.model.targets import JointTarget, TipTarget
from robocontrol_ros.planning.keep_clear import BAND, KeepClear
from robocontrol_ros.planning.move import MovePlanner, Outcome, controller_limits
from robocontrol_ros.planning.plan import Plan, PlanStatus
from robocontrol_ros.planning.reach import Reach
from robocontrol_ros.planning.rrt_connect import find_way
from robocontrol_ros.planning.solver import Budget
from robocontrol_ros.planning.timing import even_path, quickest
from robocontrol_ros.planning.weights import objective_weights
from robocontrol_ros.worker import finish

_GUESSES, _TRIES = 4, 2500  # ways round that are searched for, and the random tries for each
_SLOWER = 1.4  # times the quickest duration along such a way, which leaves no time for its bends
# Tried in turn. Each is what a path with no room at all would cost, as a multiple of the direct plan's cost.
_PENALTY_WEIGHTS = 300, 1e4, 3e5
_FADING = 0.15  # share of each end of the move, over which the penalty's band narrows to nothing
# An estimate of how the reference brakes for an obstacle: with this share of its acceleration, after these s.
_BRAKING_SHARE, _REACTION = 0.3, 0.12
_GRAZE = 0.003  # m into the margin that such a stop may end
_SLOWINGS = 1, 1.15, 1.3, 1.5, 1.75  # factors on the duration that are tried


@dataclass(frozen=True)
class ClearMoves:
    """The direct plan, if that is free. Otherwise iLQR starts from a way round, with a penalty on nearness."""

    planner: MovePlanner
    scene: Snapshot

    def move(self, start: Vector, goal: Vector, tip: TipTarget | None) -> Outcome:
        planner, scene, (q, v) = self.planner, self.scene, np.hsplit(start, 2)
        scene.clearance.allow_overlaps(q)
        if scene.contact_at(goal):  # Something may have come since that posture was chosen.
            goal = self._other_goal(q, goal, tip)
        if contact := scene.contact_at(goal):
            return Outcome(failure=f'the target is blocked: {contact}')
        direct = planner.move(start, goal, tip)
        if direct.plan is None or not (contact := self._contact_along(direct.plan)):
            return direct
        if not planner.is_at_rest(v):
            return Outcome(stop_first=True)
        arm, budget = planner.arm, Budget(2000, planner.planning_time, 1e-2)
        for seed in range(_GUESSES):
            end = q + arm.difference(self._other_goal(q, goal, tip) if seed % 2 else goal, q)
            way = finish(find_way(scene.clearance, q, end, planner.lower, planner.upper, arm.joint_units, seed, _TRIES))
            try:
                if way is not None and (plan := self._plan_along(start, way, direct.plan.cost, budget)):
                    remark = f'the move is not straight, as {contact}' if planner.objective == 'straight' else ''
                    return Outcome(plan, remark)
            except InputError as error:
                return Outcome(failure=f'planning failed: {error}')
            if budget.spent or budget.late:
                break
        return Outcome(failure=f'the way is blocked: {contact}, and no plan was found that goes round')

    def _other_goal(self, q: Vector, goal: Vector, tip: TipTarget | None) -> Vector:
        """The nearest posture for the tip's target may be one to which no way leads."""
        if tip is None:
            return goal
        solver = InverseKinematics(self.planner.arm, self.planner.lower, self.planner.upper, self.scene.clearance)
        solution = finish(solver.search(tip, q, INSISTING))
        return solution.positions if solution.reached and solution.free else goal

    def _plan_along(self, start: Vector, way: Matrix, cost: float, budget: Budget) -> Plan | None:
        planner, arm = self.planner, self.planner.arm
        timing = quickest(arm, way, 0 * way[0], planner.motion, 0.3)
        passed, duration = even_path(way, planner.motion.speeds), planner.duration or _SLOWER * timing.duration
        steps = planner.steps_for(duration)
        progress = timing.progress(np.linspace(0, timing.duration, steps + 1))
        guess = np.column_stack([np.interp(progress, passed, joint) for joint in way.T])
        for weight in _PENALTY_WEIGHTS:
            plan = self._solve(start, guess, duration, weight * cost, budget)
            if plan.status in (PlanStatus.TARGET_MISSED, PlanStatus.LIMITS_EXCEEDED) or self._contact_along(plan):
                continue
            if planner.duration is None and (slower := self._slowdown_needed(plan)) > 1:
                plan = self._solve(start, plan.states[:, : len(arm)], slower * duration, weight * cost, budget)
            if not (plan.reason or self._contact_along(plan)):
                return plan
        return None

    def _solve(self, start: Vector, guess: Matrix, duration: float, weight: float, budget: Budget) -> Plan:
        planner, arm, steps = self.planner, self.planner.arm, len(guess) - 1
        reach = Reach(arm, steps, duration / steps, planner.damping, controller_limits(arm), yields=True)
        objective = 'effort' if planner.objective == 'effort' else 'smooth'
        weights = replace(objective_weights(objective, arm, duration, True), **planner.weights)
        reach.pose(start, JointTarget(guess[-1]), weights)
        reach.problem.cost.goals[:, : len(arm)] = guess[-1]  # A continuous joint may go the long way round.
        s = np.linspace(0, 1, steps + 1)
        bands = BAND * np.minimum(1, np.minimum(s, 1 - s) / _FADING) ** 2
        reach.add_costs(planner.costs, KeepClear(self.scene.clearance, reach.dt, bands, weight / (steps * BAND**2)))
        reach.ease_ends(0.2)
        if not reach.guess_positions(guess):
            raise InputError('the cost of the first guess is not finite')
        return reach.solve(budget)

    def _slowdown_needed(self, plan: Plan) -> float:
        """The factor by which to slow a plan, so that the reference can always stop short of any obstacle."""
        planner, (q, v) = self.planner, np.hsplit(plan.states, 2)
        hardest = np.abs(np.diff(v, axis=0) / (plan.dt * _BRAKING_SHARE * planner.motion.accelerations)).max()
        least = max(np.abs(v / planner.motion.speeds).max(), hardest**0.5, planner.haste(plan) ** (1 / 3), 1)
        for factor in least * np.array(_SLOWINGS):
            braking = np.abs(v / factor / (_BRAKING_SHARE * planner.motion.accelerations)).max(axis=1, keepdims=True)
            stopped = np.hstack([q + (_REACTION + braking / 2) * v / factor, v])
            if not self.scene.clearance.penalty(stopped, 0, np.full(len(q), -_GRAZE), 1):
                break
        return float(factor)

    def _contact_along(self, plan: Plan) -> str:
        return self.scene.contact_along(plan.states[:, : len(self.planner.arm)])
