"""What drives the arm where the law, or the states, cannot be relied on."""

from dataclasses import dataclass

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.demand import Demand
from robocontrol_ros.control.state import State

DAMPING = 20.0  # 1/s
STABLE = 0.6  # the most damping, times the states' period, that still leaves room for a period's delay


@dataclass(frozen=True)
class Softening:
    """The shares of a law's gains that are in force."""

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
    """u = M (q̈* + kp (q* − q) + kv (q̇* − q̇)) + c + g."""
    reference = state.reference
    acceleration = reference.accelerations + kp * reference.error + kv * reference.velocity_error
    return Demand(state.mass.dot(acceleration) + state.bias, reference.heading)


def softened(state: State, demand: Demand, shares: Softening, kv: float) -> Demand:
    """A law's feedback can only be scaled as a whole. So it gets kp's share, and damping makes up the rest of kv's."""
    reference = state.reference
    planned = state.mass.dot(reference.accelerations) + state.bias
    if demand.exerted is not None:
        planned += demand.exerted
    damping = (shares.kv - shares.kp) * kv * state.mass.dot(reference.velocity_error)
    velocity = demand.wanted_velocity
    if velocity is not None:
        velocity = reference.velocities + shares.rate * (velocity - reference.velocities)
    return Demand(planned + shares.kp * (demand.torque - planned) + damping, velocity, demand.exerted)


def dead_reckoning(state: State, dt: float) -> tuple[Vector, Vector]:
    """The positions and velocities `dt` later, by dead reckoning: the arm goes on following as it has."""
    reference = state.reference
    acceleration = reference.accelerations + min(_stable_damping(state), 1 / max(dt, 1e-9)) * reference.velocity_error
    return state.positions + dt * (state.velocities + dt / 2 * acceleration), state.velocities + dt * acceleration


def _stable_damping(state: State) -> float:
    return min(DAMPING, STABLE / max(state.lag, 1e-9))
