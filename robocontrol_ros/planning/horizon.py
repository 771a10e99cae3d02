"""Planning over a receding horizon."""

import math
from dataclasses import dataclass

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.clearance import Clearance
from robocontrol_ros.kernels.dynamics import Dynamics
from robocontrol_ros.kernels.ilqr import Solver
from robocontrol_ros.kernels.reach import ReachProblem
from robocontrol_ros.kernels.spline import Space, Spline
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import effort_scale
from robocontrol_ros.planning.keep_clear import BAND, KeepClear
from robocontrol_ros.planning.move import Outcome
from robocontrol_ros.planning.plan import Plan, PlanStatus
from robocontrol_ros.planning.solver import check_horizon

# Each weight is the fourth power of the rate, in 1/s, at which that error is closed.
_TIP_TRACKING, _JOINT_TRACKING, _POSTURE = 40.0, 25.0, 2.0
_LEVER = 0.5  # arm lengths that count as a radian
_FINAL_TIME = 0.05  # s for which the errors at the end of the horizon count
_LIMIT_WEIGHTS = 3e8, 1e7, 1e7  # on passing a limit of position, speed and effort
_CLEARANCE_WEIGHT = 3e7  # on coming near anything
_CHECK_EVERY = 4  # knots, when checking whether a plan does
_BAND = 0.002  # m: any more would keep the arm off a path that is free
_RELAXING, _MOST_SMOOTHING = 0.97, 3e3  # factors on the weight of q̈: its fall in one horizon, and its most
_EFFORT_SHARE = 0.85
_ITERATIONS, _TOLERANCE = 2, 0.1


@dataclass(frozen=True)
class Goals:
    """What a horizon heads for: a spline of the tip or of the joints, moved by a row of `offsets` at each knot."""

    spline: Spline
    offsets: Matrix
    axes: tuple[bool, ...]  # of the tip, those that count
    speeds: Vector  # the most for each joint
    posture: Vector  # that spare joints keep near
    clearance: Clearance | None = None


class HorizonPlanner:
    """Minimises Σ dt (|q̈|² + ω⁴ |x* − x|² + a little for the posture), with x* the goal as it will be at each knot.

    A limit that is passed costs the square of the breach. Each horizon starts from the one before and takes two
    iterations at most, so a limit first appears at its far end, and has been allowed for by the time it is near.
    Likewise, a plan whose torque changes too fast for the reference raises the next one's weight on q̈.
    """

    def __init__(
        self, arm: Arm, lower: Vector, upper: Vector, torque_rates: Vector, horizon: float, step: float, damping: bool
    ) -> None:
        n, self._arm, self.dt = len(arm), arm, step
        self.steps = check_horizon(max(2, math.ceil(horizon / step - 1e-9)), 14 * n * n + 20 * n)
        self.times = step * np.arange(self.steps + 1)
        self._problem = problem = ReachProblem(
            Dynamics(arm.chain), arm.damping * damping, arm.joint_units, self.steps, step
        )
        self._solver, self._joints = Solver(problem), Space(arm.chain.continuous)
        problem.yields, self._torque_steps, self._smoothing = True, step * torque_rates, 1.0
        penalty = problem.penalty
        penalty.size, penalty.hinged = 3 * n, True
        penalty.multipliers[:] = step * np.repeat(_LIMIT_WEIGHTS, n)[:, None]
        penalty.units[2 * n :] = effort_scale(arm)
        penalty.units[:n], self.lower, self.upper = arm.joint_units, lower, upper
        self._positions, self._velocities = np.zeros((2, self.steps + 1, n))
        self._twists = np.zeros((self.steps + 1, 6))
        self._weights_for: object = None  # what the weights and the speed limits are for
        self._before: tuple[float, Matrix] | None = None

    def recede(self, time: float, start: Vector, goals: Goals, cold_start: bool) -> Outcome:
        """One horizon, from the state at this time. Its accelerations are exact for one that holds each for a step."""
        n, dt, solver = len(self._arm), self.dt, self._solver
        # The solver's Euler steps are exact for positions that are half a step ahead of their velocities.
        solver.states[0, :n], solver.states[0, n:] = start[:n] + dt / 2 * start[n:], start[n:]
        self._set_goals(time + dt / 2, start[:n], goals)
        self._problem.acceleration[:] = self._smoothing * dt / self._arm.joint_units**2
        self._keep_clear(goals.clearance)
        if cold_start or not self._warm_start(time):
            slowing = np.outer(np.exp(-10 * self.times[:-1]), -10 * start[n:])
            if not solver.start(self._problem.follow(slowing, solver.states, solver.controls)):
                return Outcome(failure='planning failed: the cost of the first guess is not finite')
        first = solver.cost
        outcome, later = solver.run(_ITERATIONS, _TOLERANCE, math.inf)
        rate_ratio = float((np.abs(solver.controls[1:] - solver.controls[:-1]) / self._torque_steps).max())
        self._smoothing = min(max(self._smoothing * min(max(math.sqrt(rate_ratio), _RELAXING), 2), 1), _MOST_SMOOTHING)
        states = solver.states.copy()
        self._before = time, np.diff(states[:, n:], axis=0) / dt
        states[:, :n] -= dt / 2 * states[:, n:]
        gains = self._problem.torque_by_state + self._problem.torque_by_acceleration @ solver.gains
        status = PlanStatus(outcome or PlanStatus.OUT_OF_ITERATIONS)
        costs, names = np.array([first, *later]), tuple(self._arm.joint_names)
        plan = Plan(states, solver.controls.copy(), gains, costs, status, '', dt, names)
        return Outcome(plan, spline=Spline(self._joints, time + self.times, states[:, :n], states[:, n:]))

    def _keep_clear(self, clearance: Clearance | None) -> None:
        """The cost on nearness doubles the time, so it is left out unless the horizon before came near something."""
        checked, terms = self._solver.states[::_CHECK_EVERY].copy(), []
        if clearance and clearance.penalty(checked, _CHECK_EVERY * self.dt, np.full(len(checked), BAND), 1):
            terms = [KeepClear(clearance, self.dt, np.full(len(self.times), _BAND), _CLEARANCE_WEIGHT * self.dt)]
        self._problem.set_terms(*terms)

    def _warm_start(self, time: float) -> bool:
        if self._before is None or not 0 <= (passed := (time - self._before[0]) / self.dt) < self.steps - 1:
            return False
        whole, part = divmod(passed, 1)
        old, accelerations = self._before[1][int(whole) :], np.zeros_like(self._before[1])
        accelerations[: len(old)] = (1 - part) * old
        accelerations[: len(old) - 1] += part * old[1:]
        return self._solver.start(self._problem.follow(accelerations, self._solver.states, self._solver.controls))

    def _set_goals(self, time: float, start: Vector, goals: Goals) -> None:
        n, cost, penalty, of_tip = len(start), self._problem.cost, self._problem.penalty, goals.spline.space.poses
        if of_tip:
            goals.spline.sample_ahead(time, self.dt, goals.offsets, cost.targets, self._twists)
            cost.goals[:, :n] = start + self._joints.difference(goals.posture, start)
            cost.goals[:, n:] = 0
        else:
            goals.spline.sample_ahead(time, self.dt, goals.offsets, self._positions, self._velocities)
            turns = start + self._joints.difference(self._positions[0], start) - self._positions[0]
            cost.goals[:, :n] = (
                np.unwrap(self._positions + turns, axis=0) if any(self._arm.chain.continuous) else self._positions
            )
            cost.goals[:, :n] = np.minimum(np.maximum(cost.goals[:, :n], self.lower), self.upper)
            cost.goals[:, n:] = self._velocities
            cost.aim_at_goals()
        penalty.lowest[:n], penalty.highest[:n] = np.minimum(self.lower, start), np.maximum(self.upper, start)
        limits = self._arm.effort_limits
        holding = np.minimum(np.abs(self._arm.gravity(start)) + 0.05 * limits, limits)
        efforts = np.maximum(_EFFORT_SHARE * limits, holding)  # A weak arm may need more than that share to stand.
        penalty.lowest[2 * n :], penalty.highest[2 * n :] = -efforts, efforts
        if self._weights_for != (key := (of_tip, goals.axes, goals.speeds.tobytes())):
            self._weights_for = key
            self._set_weights(of_tip, goals)

    def _set_weights(self, of_tip: bool, goals: Goals) -> None:
        arm, cost, penalty, n = self._arm, self._problem.cost, self._problem.penalty, len(self._arm)
        rate, per_radian = _POSTURE if of_tip else _JOINT_TRACKING, 1 / arm.joint_units**2
        tip = _TIP_TRACKING**4 * np.repeat([(_LEVER * arm.length) ** -2, 1], 3) * goals.axes
        weights = np.concatenate([tip, rate**4 * per_radian, 2 * rate**2 * per_radian])
        cost.running[:], cost.final[:] = self.dt * weights, _FINAL_TIME * weights
        penalty.lowest[n : 2 * n] = -goals.speeds
        penalty.highest[n : 2 * n] = penalty.units[n : 2 * n] = goals.speeds
