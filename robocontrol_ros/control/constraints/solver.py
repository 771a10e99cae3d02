"""The one solver that keeps all constraints."""

from dataclasses import replace

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.constraints.constraint import Bounds, Constraint, TorqueBounds
from robocontrol_ros.control.demand import Request
from robocontrol_ros.control.state import State
from robocontrol_ros.errors import InputError
from robocontrol_ros.kernels.projection import Projection, within

# The softness of a row of the projection: how far it gives way, as a share of its load.
_HARD, _SOFT = 1e-10, 1e-4
# A wrench accelerates the arm only if nothing is there to meet it, so it gets bounds that are this much looser.
_CONTACT_LEEWAY = 3.0
_CONTACT_SHARE = 0.9  # of the effort that gravity leaves; the rest is kept for braking


class Constraints:
    """A request within all bounds is passed on as it is. Any other is corrected in three steps:

    1. Its torque is scaled to fit the torque bounds. If the acceleration then breaks no bound, that is the answer.
    2. The smallest acceleration that breaks no bound is scaled likewise. A bound that even this breaks is beyond the
       motors, and is relaxed that far. So an answer always exists, and is never wild.
    3. The answer is the acceleration nearest to that of step 1, within all bounds of both kinds.

    Distance is measured in radians, which disturbs the other joints least. A `compliant` law has it weighted by M, so
    that a bound pushes back as a wall would. Otherwise a spring that a bound cuts off could drive the arm elsewhere.
    """

    def __init__(self, members: list[Constraint], joint_units: Vector) -> None:
        self.members = members
        self.compliant = False
        self.saturated = 0  # ticks on which the effort limits have acted
        self.braked = 0  # ticks on which any `Bounds` have
        self.opposed: dict[type, float] = {}  # for each kind of constraint, when its `Bounds` were last in the way
        self.expected = np.zeros(len(joint_units))  # the acceleration that the latest answer should give
        self._units, self._projection = joint_units, Projection(len(joint_units))

    def nearest_allowed(self, state: State, request: Request) -> Vector:
        acceleration, allowed = _acceleration(state, request, request.torque), True
        motion_bounds: list[Bounds] = []
        torque_bounds: list[TorqueBounds] = []
        for member in self.members:
            bounds = member.bounds(state)
            if isinstance(bounds, TorqueBounds):
                torque_bounds.append(bounds)
                allowed = allowed and within(request.torque, bounds.lower, bounds.upper)
            elif bounds is not None:
                motion_bounds.append(bounds)
                if not _satisfies(member, bounds, acceleration):
                    allowed, self.opposed[type(member)] = False, state.time
        exerted = request.exerted
        if allowed and (exerted is None or _contact_fits(state, request, exerted, motion_bounds, torque_bounds)):
            self.expected = acceleration
            return request.torque

        rows = _Rows(motion_bounds, len(acceleration))
        effort_bounds = [bounds for bounds in torque_bounds if bounds.origin is None]
        self.saturated += any(not within(request.torque, bounds.lower, bounds.upper) for bounds in effort_bounds)
        if exerted is not None:
            request = _scale_contact(state, request, exerted, rows, effort_bounds)
        braked_before = self.braked
        if len(effort_bounds) < len(torque_bounds):
            # First without the rate limit, or the rate would be spent on a torque that another bound forbids.
            request = replace(request, torque=self._correct(state, request, rows, effort_bounds))
        torque = self._correct(state, request, rows, torque_bounds)
        self.braked = min(self.braked, braked_before + 1)
        self.expected = _acceleration(state, request, torque)
        return torque

    def _correct(self, state: State, request: Request, rows: '_Rows', torque_bounds: list[TorqueBounds]) -> Vector:
        """The three steps above."""
        saturated = _saturate(request.torque, request.holding, torque_bounds)
        wanted = _acceleration(state, request, saturated)
        if within(rows.matrix @ wanted, rows.lower, rows.upper):
            return saturated
        self.braked += 1

        inertia = state.mass / request.gain
        smallest = self._nearest(state, 0 * wanted, rows.matrix, rows.lower, rows.upper, rows.softness)
        fallback = _saturate(request.bias + inertia @ smallest, request.holding, torque_bounds)
        feasible = rows.matrix @ _acceleration(state, request, fallback)

        lowest, highest = _clip(wanted - np.inf, torque_bounds), _clip(wanted + np.inf, torque_bounds)
        lower = np.concatenate([np.minimum(rows.lower, feasible), lowest - request.bias])
        upper = np.concatenate([np.maximum(rows.upper, feasible), highest - request.bias])
        nearest = self._nearest(
            state, wanted, np.vstack([rows.matrix, inertia]), lower, upper, np.full(len(lower), _HARD)
        )
        torque = np.minimum(np.maximum(request.bias + inertia @ nearest, lowest), highest)  # against rounding
        return torque if np.isfinite(torque).all() else fallback

    def _nearest(
        self, state: State, point: Vector, matrix: Matrix, lower: Vector, upper: Vector, softness: Vector
    ) -> Vector:
        """The x nearest to `point` for which lower ≤ matrix x ≤ upper."""
        if self.compliant:
            root = np.linalg.cholesky(state.mass / np.trace(state.mass)).T
            basis = np.linalg.inv(root)
            return basis @ self._projection.nearest(root @ point, matrix @ basis, lower, upper, softness)
        units = self._units
        return units * self._projection.nearest(point / units, matrix * units, lower, upper, softness)


class _Rows:
    """Several `Bounds`, stacked into one matrix."""

    def __init__(self, bounds: list[Bounds], joints: int) -> None:
        self.matrix = np.vstack(
            [np.zeros((0, joints)), *(np.eye(joints) if b.matrix is None else b.matrix for b in bounds)]
        )
        self.lower = np.concatenate([(), *(b.lower for b in bounds)])
        self.upper = np.concatenate([(), *(b.upper for b in bounds)])
        self.softness = np.repeat(
            [_HARD if b.matrix is None else _SOFT for b in bounds], [len(b.lower) for b in bounds]
        )


def _acceleration(state: State, request: Request, torque: Vector) -> Vector:
    return state.response(torque, request.bias, request.gain)


def _satisfies(member: Constraint, bounds: Bounds, acceleration: Vector) -> bool:
    """Whether the acceleration is within the bounds. Malformed bounds raise, with the name of their constraint."""
    try:
        values = acceleration if bounds.matrix is None else bounds.matrix.dot(acceleration)
        if within(values, bounds.lower, bounds.upper):
            return True
        if np.isfinite(values).all() and (bounds.lower <= bounds.upper).all():
            return False
        fault = 'has NaN in it, or a lower bound above its upper'
    except (AttributeError, ValueError):
        fault = f'is not a Bounds on {len(acceleration)} joints'
    raise InputError(f'what {type(member).__name__}.bounds returned {fault}')


def _saturate(torque: Vector, holding: Vector, torque_bounds: list[TorqueBounds]) -> Vector:
    for bounds in torque_bounds:
        if bounds.scaled:
            origin = holding if bounds.origin is None else bounds.origin
            torque = origin + _largest_share(origin, torque - origin, bounds.lower, bounds.upper) * (torque - origin)
    return _clip(torque, torque_bounds)


def _clip(torque: Vector, torque_bounds: list[TorqueBounds]) -> Vector:
    """Where bounds conflict, the first in the list win."""
    for bounds in reversed(torque_bounds):
        torque = np.minimum(np.maximum(torque, bounds.lower), bounds.upper)
    return torque


def _largest_share(start: Vector, step: Vector, lower: Vector, upper: Vector) -> float:
    """The largest s up to 1 that keeps start + s step within the bounds. Rows that start outside are ignored."""
    room, size = np.where(step > 0, upper - start, start - lower), np.abs(step)
    tight = (size > room) & (lower <= start) & (start <= upper)
    return float((room[tight] / size[tight]).min(initial=1.0))


def _free_acceleration(state: State, request: Request, exerted: Vector) -> Vector:
    """What the contact torque would cause if the tip met nothing, divided by the leeway."""
    return state.response(exerted, 0 * exerted, request.gain / _CONTACT_LEEWAY)


def _contact_fits(
    state: State, request: Request, exerted: Vector, motion_bounds: list[Bounds], torque_bounds: list[TorqueBounds]
) -> bool:
    """A quick check that `_scale_contact` would leave the request as it is."""
    free = _free_acceleration(state, request, exerted)
    if not all(within(free if b.matrix is None else b.matrix.dot(free), b.lower, b.upper) for b in motion_bounds):
        return False
    pressing = request.holding + request.gain / _CONTACT_SHARE * exerted
    return all(within(pressing, b.lower, b.upper) for b in torque_bounds if b.origin is None)


def _scale_contact(
    state: State, request: Request, exerted: Vector, rows: _Rows, effort_bounds: list[TorqueBounds]
) -> Request:
    """Scale down a wrench that is too much for the motors, or that would throw the arm at a limit if it met nothing."""
    free = rows.matrix @ _free_acceleration(state, request, exerted)
    share = _largest_share(0 * free, free, np.minimum(rows.lower, 0), np.maximum(rows.upper, 0))
    for bounds in effort_bounds:
        if bounds.scaled:
            step = request.gain * exerted / _CONTACT_SHARE
            share = min(share, _largest_share(request.holding, step, bounds.lower, bounds.upper))
    dropped = (1 - share) * exerted
    return replace(request, torque=request.torque - dropped, bias=request.bias - dropped)
