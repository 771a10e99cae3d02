"""From a plan to what a controller tracks: a reference in continuous time, with LQR gains about it."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import JointTarget
from robocontrol_ros.planning.limits import Limits
from robocontrol_ros.planning.reach import Reach
from robocontrol_ros.planning.weights import ReachWeights


@dataclass(frozen=True)
class Reference:
    """One row a knot. Torques and gains leave out gravity and friction, which the controller adds as they are."""

    states: Matrix
    torques: Matrix
    gains: Matrix
    dt: float

    def state_at(self, time: float) -> Vector:
        place = min(max(time / self.dt, 0.0), len(self.states) - 1.0)
        knot = min(int(place), len(self.states) - 2)
        return self.states[knot] + (place - knot) * (self.states[knot + 1] - self.states[knot])

    @property
    def duration(self) -> float:
        return self.dt * (len(self.states) - 1)


@lru_cache(maxsize=4)
def regulator_weights(bandwidth: float) -> ReachWeights:
    """ℓ = |q̈|² + ω⁴ |δq|² + 2 ω² |δq̇|², whose LQR is critically damped at ω on any arm, and the cost to go of that."""
    w = bandwidth
    return ReachWeights(acceleration=1, position=w**4, velocity=2 * w**2, final_position=2 * w**3, final_velocity=2 * w)


class Regulator:
    """Runs the solver's Riccati pass along a path, with weights for tracking.

    A plan's own gains are of no use on hardware: they are soft at first, and deadbeat at the end, where the smallest
    delay makes them unstable.
    """

    def __init__(self, arm: Arm, knots: int, dt: float, bandwidth: float) -> None:
        # Four time constants beyond the last knot, the Riccati recursion is within 1% of the infinite-horizon gain.
        steps = knots + min(int(4 / (bandwidth * dt)) + 2, 1000)
        weightless = arm.with_chain(replace(arm.chain, gravity=np.zeros(3)))
        self._reach = Reach(weightless, steps, dt, False, Limits.of(arm, False), courteous=True)
        rest = np.zeros(len(arm))
        self._reach.pose(np.zeros(2 * len(arm)), JointTarget(rest), regulator_weights(bandwidth))
        self._accelerations = np.zeros((steps, len(arm)))

    def about(self, states: Matrix) -> Reference:
        """For a path of `knots` states or fewer, which stops at its last."""
        reach, solver, n = self._reach, self._reach.solver, len(self._reach.arm)
        count = len(states)
        self._accelerations[: count - 1] = (states[1:, n:] - states[:-1, n:]) / reach.dt
        self._accelerations[count - 1] = -states[-1, n:] / reach.dt
        self._accelerations[count:] = 0
        solver.states[0] = states[0]
        if not (reach.guess_accelerations(self._accelerations) and solver.update_gains()):
            raise InputError('no feedback gains can be found along the plan')
        # Semi-implicit Euler is the leapfrog method: its velocities belong half a step before its positions.
        knots = solver.states[: count + 1].copy()
        knots[1:, n:] = (knots[1:, n:] + solver.states[2 : count + 2, n:]) / 2
        return Reference(knots, solver.controls[: count + 1].copy(), reach.torque_gains()[: count + 1], reach.dt)
