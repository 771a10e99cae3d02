"""Inverse kinematics within joint limits: a descent from the start, then from other postures if that fails."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.dynamics import Dynamics
from robocontrol_ros.kernels.ik import Descent
from robocontrol_ros.model.loads import heaviest_load
from robocontrol_ros.model.rigid_bodies import RigidBodies
from robocontrol_ros.model.targets import POSITION, TipTarget

# Errors are in radians, or in arm lengths.
TOLERANCE = 1e-5
# Restarts go on until they have this many solutions to choose the nearest from.
_CHOICES = 4
# For an unreachable target, another branch must come this much nearer to be worth the journey.
_WORTHWHILE = 0.02
HOLDABLE = 0.95  # the share of an effort limit that gravity may take
_OVERLOADED = 1e3  # what a posture that cannot be held adds to a distance
_ITERATIONS = 100


@dataclass(frozen=True)
class Solution:
    positions: Vector
    error: float  # of the position alone where orientation is beyond the arm

    @property
    def reached(self) -> bool:
        return self.error < TOLERANCE


Search = Generator[None, None, Solution]


class InverseKinematics:
    """A solver for one thread."""

    def __init__(self, arm: RigidBodies, lower: Vector, upper: Vector) -> None:
        self._arm, self._lower, self._upper = arm, lower, upper
        self._descent = Descent(Dynamics(arm.chain), lower, upper, arm.joint_units)
        self._turns = ~np.array(arm.chain.prismatic)
        self._weights = np.repeat([1 / arm.length, 1.0], 3)
        self._postures, self.weak = _restarts(arm), (heaviest_load(arm) > 0.8 * arm.effort_limits).any()

    def solve(self, target: TipTarget, start: Vector) -> Solution:
        search = self.search(target, start)
        try:
            while True:
                next(search)
        except StopIteration as finished:
            return finished.value

    def search(self, target: TipTarget, start: Vector) -> Search:
        """Yields between descents, so that a control loop can spread a long search over its ticks.

        Where the whole pose cannot be had, position comes first and orientation follows as far as it can.
        """
        start = start.copy()
        weights = self._weights * target.axes
        best = yield from self._nearest(target, weights, start)
        if best.reached or not (target.has_orientation and any(target.axes[:3])):
            return best
        position = weights * (1, 1, 1, 0, 0, 0)
        q = best.positions
        for share in (0.1, 0.01):
            yield
            self._descent.run(q, target.pose, target.frame, position + share * (weights - position), _ITERATIONS)
        best = yield from self._nearest(target, position, q)
        if len(q) < sum(target.axes):
            return best
        return Solution(best.positions, self._descent.run(best.positions, target.pose, target.frame, weights, 0))

    def refine(self, target: TipTarget, start: Vector) -> Vector:
        """One descent, for a start that is near. Joints too few for the whole pose go for its position."""
        axes = target.axes if sum(target.axes) <= len(start) else np.logical_and(target.axes, POSITION)
        return self._descend(target, self._weights * axes, start, start).positions

    def _nearest(self, target: TipTarget, weights: Vector, start: Vector) -> Search:
        local = self._descend(target, weights, start, start)
        found = [(self._distance(local, start), local)] if local.reached else []
        if found and found[0][0] < math.pi:
            return local
        closest, choices = local, 0
        for posture in self._postures:
            yield
            solution = self._descend(target, weights, posture, start)
            if solution.reached:
                found.append((self._distance(solution, start), solution))
                choices += found[-1][0] < _OVERLOADED
                if choices == _CHOICES:
                    break
            elif solution.error < closest.error - _WORTHWHILE:
                closest = solution
        return min(found, key=lambda entry: entry[0])[1] if found else closest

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
        return math.hypot(*((solution.positions - start) / self._arm.joint_units).tolist()) + _OVERLOADED * overloaded


def shortfall(arm: RigidBodies, point: Vector, tolerance: float) -> str:
    """Says so if no posture puts the tip within `tolerance` of a point."""
    goal = TipTarget.of(point)
    solution = InverseKinematics(arm, arm.lower_limits, arm.upper_limits).solve(goal, arm.middle)
    return '' if solution.error * arm.length <= tolerance else describe_miss(arm, goal, solution.positions)


def describe_miss(arm: RigidBodies, target: TipTarget, q: Vector) -> str:
    distance, angle = target.miss(arm.forward_kinematics(q))
    turn = f' and {math.degrees(angle):.1f} degrees' if target.has_orientation else ''
    return f'the target is unreachable: within the joint limits, the tip gets no nearer than {distance:.4g} m{turn}'


@lru_cache(maxsize=4)
def _restarts(arm: RigidBodies) -> Matrix:
    return arm.spread_postures(100)
