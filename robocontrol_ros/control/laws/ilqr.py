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
from robocontrol_ros.planning.worker import Worker

_SPEED_SHARE, _RATE_SHARE = 0.96, 0.8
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
        """The latest that was run."""
        return self._plan_log.latest

    @property
    def plan_started(self) -> float:
        return self._plan_log.started

    @property
    def plans(self) -> int:
        """How many have been run."""
        return self._plan_log.count

    def adopt(self, settings: IlqrSettings) -> None:
        settings.given_weights(len(self.arm))
        if settings.mode == 'mpc' and self._own_costs:
            raise InputError('running_cost and final_cost are for plan mode; MPC would leave them out')
        super().adopt(settings)
        w = np.full(len(self.arm), settings.bandwidth)
        self._gains = w * w, 2 * w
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

    def _heading(self, state: State) -> Vector:
        return state.reference.heading

    def _motion_limits(self, settings: IlqrSettings) -> MotionLimits:
        """A little inside the reference's own, so that it can keep up with a plan."""
        arm, (accelerations, torque_rates) = self.arm, twin_limits(self.arm, settings)
        speeds = np.minimum(cruise_speeds(arm, settings), CRUISE_SHARE * arm.velocity_limits)
        speeds = np.where(np.isfinite(speeds), speeds, _FASTEST * arm.joint_units)
        return MotionLimits(
            _SPEED_SHARE * speeds, accelerations, self.state.envelope.headrooms, _RATE_SHARE * torque_rates
        )

    def _choose_mode(self, settings: IlqrSettings) -> None:
        arm, stage, envelope, limits = (
            self.arm,
            self._stages.reference,
            self.state.envelope,
            self._motion_limits(settings),
        )
        lower, upper = (
            np.maximum(envelope.lower_limits, arm.lower_limits),
            np.minimum(envelope.upper_limits, arm.upper_limits),
        )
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
        shared = self._worker, self._plan_log
        moves = self._moves or PlannedMoves(planner, stage.twin.motion, *shared, self._stages.avoidance)
        moves.replan_with(planner)
        self._moves, self._horizon = moves, None
        if settings.mode == 'mpc':
            horizons = HorizonPlanner(
                arm,
                lower,
                upper,
                limits.torque_rates,
                settings.horizon,
                settings.plan_step,
                settings.compensate_friction,
            )
            self._moves = None
            moves.replan_with(replace(planner, duration=None, objective='smooth', weights={}))
            self._horizon = RecedingHorizon(
                arm, horizons, limits, settings.replan_rate, stage.twin, *shared, moves, self._stages.avoidance
            )
        stage.planner = self._moves or self._horizon
        self._stages.law_review = self._horizon.review if self._horizon else None
