"""What drives the arm where the law, or the states, cannot be relied on."""

from dataclasses import dataclass

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.demand import Demand
from robocontrol_ros.control.state import State

FALLBACK_KV = 20.0  # 1/s: the damping while the law is not trusted
STABLE_KV_DT = 0.6  # the highest kv times the states' period that is stable with a period's delay


@dataclass(frozen=True)
class Softening:
    """The shares of a law's gains that are in force. The supervisor lowers them for a loop that is not stable."""

    kp: float = 1.0
    kv: float = 1.0
    reason: str = ''

    @property
    def rate(self) -> float:
        """The share of kp / kv, and so of the speed."""
        return self.kp / self.kv


def damping_torque(state: State) -> Vector:
    """u = g − kv M q̇."""
    return state.gravity - _stable_damping(state) * state.mass.dot(state.velocities)


def hold_demand(state: State, kp: float, kv: float) -> Demand:
    """u = M (q̈* + kp (q* − q) + kv (q̇* − q̇)) + c + g: the joint PD that stops and holds the arm."""
    reference = state.reference
    acceleration = reference.accelerations + kp * reference.error + kv * reference.velocity_error
    return Demand(state.mass.dot(acceleration) + state.bias, reference.heading)


def softened(state: State, demand: Demand, shares: Softening, kv: float) -> Demand:
    """A law's feedback can only be scaled as a whole. So it is scaled by kp's share, and the damping is topped up."""
    reference = state.reference
    feedforward = state.mass.dot(reference.accelerations) + state.bias
    if demand.exerted is not None:
        feedforward += demand.exerted
    damping = (shares.kv - shares.kp) * kv * state.mass.dot(reference.velocity_error)
    velocity = demand.wanted_velocity
    if velocity is not None:
        velocity = reference.velocities + shares.rate * (velocity - reference.velocities)
    return Demand(feedforward + shares.kp * (demand.torque - feedforward) + damping, velocity, demand.exerted)


def dead_reckoning(state: State, dt: float) -> tuple[Vector, Vector]:
    """The positions and velocities `dt` later, if the arm goes on following its reference as it has."""
    reference = state.reference
    acceleration = reference.accelerations + min(_stable_damping(state), 1 / max(dt, 1e-9)) * reference.velocity_error
    return state.positions + dt * (state.velocities + dt / 2 * acceleration), state.velocities + dt * acceleration


def _stable_damping(state: State) -> float:
    return min(FALLBACK_KV, STABLE_KV_DT / max(state.lag, 1e-9))
