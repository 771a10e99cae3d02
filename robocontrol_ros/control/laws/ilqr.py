"""The iLQR controller: plans on one thread, and tracks on another."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.control.laws.ilqr_settings import IlqrSettings
from robocontrol_ros.control.limits import CRUISE_SHARE, cruise_speeds
from robocontrol_ros.control.reference.pace import Pace
from robocontrol_ros.control.reference.plans import PlanLog, PlannedMoves
from robocontrol_ros.control.reference.receding import RecedingHorizon
from robocontrol_ros.control.reference.twin import twin_limits
from robocontrol_ros.control.state import State
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.planning.horizon import HorizonPlanner
from robocontrol_ros.planning.move import MovePlanner, Outcome
from robocontrol_ros.planning.own_costs import OwnCosts
from robocontrol_ros.planning.plan import Plan
from robocontrol_ros.planning.timing import MotionLimits
from robocontrol_ros.worker import Worker

_SPEED_SHARE, _RATE_SHARE = 0.96, 0.8  # of the reference's limits on speed and on torque rate, which a plan may use
_FASTEST = 10.0  # rad/s, where nothing else caps a joint


class Ilqr(Controller):
    """u = M (q̈* + K (x* − x)) + c + g, with x = (q, q̇), and x* and q̈* the plan's.

    In the acceleration the dynamics are linear, so the LQR about any plan is the same: K = [ω² I, 2 ω I], critically
    damped at the `bandwidth` ω. A plan's own gains are of no use on hardware. They are soft at first and deadbeat at
    the end, where the smallest delay makes them unstable.
    """

    settings_type = IlqrSettings

    def __init__(
        self,
        arm: Arm,
        settings: IlqrSettings | None = None,
        background: bool = False,
        *,
        running_cost: Callable[[Vector, Vector], Any] | None = None,
        final_cost: Callable[[Vector], Any] | None = None,
    ) -> None:
        """With `background`, planning has a thread of its own; without, `step` waits for it. The costs are added to
        each move in plan mode, as in `plan_reach`."""
        self._own_costs = OwnCosts(running_cost, final_cost)
        self._plan_log = PlanLog()
        self._worker: Worker[Outcome] = Worker(background)
        self._moves: PlannedMoves | None = None  # in plan mode, where the reference plays the plan
        self._horizon: RecedingHorizon | None = None  # in MPC mode
        super().__init__(arm, settings)

    def torque(self, state: State) -> Vector:
        plan, (position_gain, velocity_gain) = state.reference, self._gains
        acceleration = plan.accelerations + position_gain * plan.error + velocity_gain * plan.velocity_error
        return state.mass.dot(acceleration) + state.bias

    @property
    def plan(self) -> Plan | None:
        """The latest plan that was run."""
        return self._plan_log.latest

    @property
    def plan_started(self) -> float:
        return self._plan_log.started

    @property
    def plans(self) -> int:
        """How many plans have been run."""
        return self._plan_log.count

    def adopt(self, settings: IlqrSettings) -> None:
        settings.given_weights(len(self.arm))  # raises for a list of the wrong length
        if settings.mode == 'mpc' and self._own_costs:
            raise InputError('running_cost and final_cost are for plan mode; MPC would leave them out')
        super().adopt(settings)
        omega = np.full(len(self.arm), settings.bandwidth)
        self._gains = omega * omega, 2 * omega
        self._choose_mode(settings)

    def begin(self, state: State) -> None:
        self._moves, self._plan_log.failure = None, ''
        self._choose_mode(self.settings)
        super().begin(state)

    def problem(self) -> str:
        failure = self._plan_log.failure
        return '; '.join(filter(None, [self._stages.supervisor.problem(), failure])) if failure else super().problem()

    def close(self) -> None:
        self._worker.close()

    def _pace(self, settings: IlqrSettings) -> Pace:
        return Pace.of_joints(np.full(len(self.arm), settings.bandwidth / 2))

    def _default_wanted_velocity(self, state: State) -> Vector:
        return state.reference.heading

    def _motion_limits(self, settings: IlqrSettings) -> MotionLimits:
        """A plan's limits. They are a little inside the reference's, so that the reference can keep up."""
        arm, (accelerations, torque_rates) = self.arm, twin_limits(self.arm, settings)
        speeds = np.minimum(cruise_speeds(arm, settings), CRUISE_SHARE * arm.velocity_limits)
        speeds = np.where(np.isfinite(speeds), speeds, _FASTEST * arm.joint_units)
        return MotionLimits(
            _SPEED_SHARE * speeds, accelerations, self.state.envelope.headrooms, _RATE_SHARE * torque_rates
        )

    def _choose_mode(self, settings: IlqrSettings) -> None:
        """Give the reference stage its planner: whole moves, or a receding horizon that can fall back on them."""
        arm, envelope, limits = self.arm, self.state.envelope, self._motion_limits(settings)
        reference, avoidance = self._stages.reference, self._stages.avoidance
        lower = np.maximum(envelope.lower_limits, arm.lower_limits)
        upper = np.minimum(envelope.upper_limits, arm.upper_limits)
        planner = MovePlanner(
            arm,
            limits,
            lower,
            upper,
            settings.duration,
            settings.plan_step,
            settings.planning_time,
            settings.compensate_friction,
            settings.objective,
            settings.given_weights(len(arm)),
            self._own_costs,
        )
        worker, log = self._worker, self._plan_log
        moves = self._moves or PlannedMoves(planner, reference.twin.motion, worker, log, avoidance)
        if settings.mode == 'plan':
            moves.replan_with(planner)
            self._moves, self._horizon = moves, None
        else:
            moves.replan_with(replace(planner, duration=None, objective='smooth', weights={}))
            step, friction = settings.plan_step, settings.compensate_friction
            horizons = HorizonPlanner(arm, lower, upper, limits.torque_rates, settings.horizon, step, friction)
            self._moves = None
            self._horizon = RecedingHorizon(
                arm, horizons, limits, settings.replan_rate, reference.twin, worker, log, moves, avoidance
            )
        reference.planner = self._moves or self._horizon
        self._stages.law_review = self._horizon.review if self._horizon else None
