"""Inverse kinematics within joint limits: a descent from the start, then from other postures if that fails."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.clearance import Clearance
from robocontrol_ros.kernels.dynamics import Dynamics
from robocontrol_ros.kernels.ik import Descent
from robocontrol_ros.kernels.projection import Projection
from robocontrol_ros.model.loads import heaviest_load
from robocontrol_ros.model.rigid_bodies import RigidBodies
from robocontrol_ros.model.targets import POSITION, TipTarget
from robocontrol_ros.worker import finish

# Errors are in radians, or in arm lengths.
TOLERANCE = 1e-5
# Restarts go on until they have this many solutions to choose the nearest from.
_CHOICES = 4
# For an unreachable target, another branch must come this much nearer to be worth the journey.
_WORTHWHILE = 0.02
HOLDABLE = 0.95  # the share of an effort limit that gravity may take
_OVERLOADED = 1e3  # what a posture that cannot be held adds to a distance
_ITERATIONS = 100
# What a posture that collides adds to a distance; and a blocked way to it, where that is to be avoided, or ruled out.
_COLLIDING, AVOIDING, INSISTING = 1e5, math.pi, 100.0
_MOST_BLOCKED = 16  # solutions, after which no free one is expected
_DODGES, _LONGEST_DODGE, _ROOM = 8, 0.3, 0.01  # steps out of a collision, of so many radians, to so many metres clear
_STRIDE = 0.04  # m between looks along a way


@dataclass(frozen=True)
class Solution:
    positions: Vector
    error: float  # of the position alone where orientation is beyond the arm
    free: bool = True  # of collisions
    direct: bool = True  # whether the joints' straight way to it is free, if that was asked

    @property
    def reached(self) -> bool:
        return self.error < TOLERANCE


Search = Generator[None, None, Solution]


class InverseKinematics:
    """A solver for one thread. With a `clearance`, it prefers postures that are free."""

    def __init__(self, arm: RigidBodies, lower: Vector, upper: Vector, clearance: Clearance | None = None) -> None:
        self._arm, self._lower, self._upper, self._clearance = arm, lower, upper, clearance
        self._descent = Descent(Dynamics(arm.chain), lower, upper, arm.joint_units)
        self._turns = ~np.array(arm.chain.prismatic)
        self._weights = np.repeat([1 / arm.length, 1.0], 3)
        self._postures, self.weak = _restarts(arm), (heaviest_load(arm) > 0.8 * arm.effort_limits).any()

    def solve(self, target: TipTarget, start: Vector) -> Solution:
        return finish(self.search(target, start))

    def search(self, target: TipTarget, start: Vector, blocked_way: float = 0.0) -> Search:
        """Yields between descents, so that a control loop can spread a long search over its ticks.

        Where the whole pose cannot be had, position comes first and orientation follows as far as it can. A
        solution counts as `blocked_way` radians further if the straight way to it is not free.
        """
        start = start.copy()
        weights = self._weights * target.axes
        best = yield from self._nearest(target, weights, start, start, blocked_way)
        if best.reached or not (target.has_orientation and any(target.axes[:3])):
            return best
        position = weights * (1, 1, 1, 0, 0, 0)
        q = best.positions
        for share in (0.1, 0.01):
            yield
            self._descent.run(q, target.pose, target.frame, position + share * (weights - position), _ITERATIONS)
        best = yield from self._nearest(target, position, q, start, blocked_way)
        if len(q) < sum(target.axes):
            return best
        return replace(best, error=self._descent.run(best.positions, target.pose, target.frame, weights, 0))

    def refine(self, target: TipTarget, start: Vector) -> Vector:
        """One descent, for a start that is near. Joints too few for the whole pose go for its position."""
        axes = target.axes if sum(target.axes) <= len(start) else np.logical_and(target.axes, POSITION)
        return self._descend(target, self._weights * axes, start, start).positions

    def _nearest(self, target: TipTarget, weights: Vector, start: Vector, origin: Vector, blocked_way: float) -> Search:
        """To `start`. The way is from `origin`."""
        found: list[tuple[float, Solution]] = []
        closest, choices = None, 0
        for posture in (start, *self._postures):
            solution = self._descend(target, weights, posture, start)
            if closest is None or (not solution.reached and solution.error < closest.error - _WORTHWHILE):
                closest = solution
            if solution.reached:
                solution = yield from self._clear(solution, target, weights, origin, bool(blocked_way))
                distance = self._distance(solution, start) + blocked_way * (not solution.direct)
                if posture is start and distance < math.pi:
                    return solution
                found.append((distance, solution))
                choices += posture is not start and distance < INSISTING
                if choices == _CHOICES or sum(not (each.free and each.direct) for _, each in found) == _MOST_BLOCKED:
                    break
            yield
        assert closest is not None
        return min(found, key=lambda entry: entry[0])[1] if found else closest

    def _clear(self, solution: Solution, target: TipTarget, weights: Vector, origin: Vector, way: bool) -> Search:
        """Move it out of any collision, if the spare joints can; and say whether it, and the `way` to it, are free."""
        if self._clearance is None:
            return solution
        moved, room = solution, self._clearance.tightest(solution.positions)[0]
        for _ in range(_DODGES if len(origin) > np.count_nonzero(weights) else 0):
            if room >= 0:
                break
            yield
            moved = self._descend(target, weights, self._dodge(moved.positions, target, weights), moved.positions)
            before, room = room, self._clearance.tightest(moved.positions)[0] if moved.reached else -math.inf
            if room < min(before + _ROOM / 10, 0):
                break
        if room < 0:
            return replace(solution, free=False, direct=False)
        ends = np.array([origin, origin + self._arm.difference(moved.positions, origin)])
        return replace(moved, direct=not way or self._clearance.free_share(ends, _STRIDE)[0] == 1)

    def _dodge(self, q: Vector, target: TipTarget, weights: Vector) -> Vector:
        """The least step that leaves the tip where it is, and that gains room."""
        assert self._clearance is not None
        (rooms, rows), units = self._clearance.linearise(q, _ROOM), self._arm.joint_units
        J = (np.kron(np.eye(2), target.frame[:3, :3].T) @ self._arm.jacobian(q))[weights > 0]
        still, firm = np.zeros(len(J)), np.full(len(q) + len(J), 1e-9)
        step = Projection(len(q)).nearest(
            0 * q,
            np.vstack([np.eye(len(q)), J, rows]) * units,
            np.concatenate([self._lower - q, still, _ROOM - rooms]),
            np.concatenate([self._upper - q, still, rooms + np.inf]),
            np.concatenate([firm, np.full(len(rooms), 1e-2)]),
        )
        return q + units * step / max(1, np.abs(step).max() / _LONGEST_DODGE)

    def _descend(self, target: TipTarget, weights: Vector, seed: Vector, start: Vector) -> Solution:
        q = seed.copy()
        error = self._descent.run(q, target.pose, target.frame, weights, _ITERATIONS)
        if np.abs(q - start).max() > math.pi:
            # The same posture, whole turns nearer to the start, where the limits allow it.
            nearer = q - 2 * math.pi * np.round((q - start) / (2 * math.pi))
            q = np.where(self._turns & (self._lower <= nearer) & (nearer <= self._upper), nearer, q)
        return Solution(q, error)

    def _distance(self, solution: Solution, start: Vector) -> float:
        """A posture counts as far away if the motors cannot hold the arm there, or on the way."""
        way = np.linspace(start, solution.positions, 7)[1:] if self.weak else ()
        overloaded = sum((np.abs(self._arm.gravity(q)) > HOLDABLE * self._arm.effort_limits).any() for q in way)
        distance = math.hypot(*((solution.positions - start) / self._arm.joint_units).tolist())
        return distance + _OVERLOADED * overloaded + _COLLIDING * (not solution.free)


def shortfall(arm: RigidBodies, goal: TipTarget, tolerance: float) -> str:
    """Says so if no posture puts the tip within `tolerance` of a target."""
    q = InverseKinematics(arm, arm.lower_limits, arm.upper_limits).solve(goal, arm.middle).positions
    return '' if goal.is_met(arm.forward_kinematics(q), tolerance) else describe_miss(arm, goal, q)


def describe_miss(arm: RigidBodies, target: TipTarget, q: Vector) -> str:
    distance, angle = target.miss(arm.forward_kinematics(q))
    turn = f' and {math.degrees(angle):.1f} degrees' if target.has_orientation else ''
    return f'the target is unreachable: within the joint limits, the tip gets no nearer than {distance:.4g} m{turn}'


@lru_cache(maxsize=4)
def _restarts(arm: RigidBodies) -> Matrix:
    return arm.spread_postures(100)
