"""The one solver that keeps all constraints."""

from dataclasses import replace

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.constraints.constraint import Bounds, Constraint, TorqueBounds
from robocontrol_ros.control.demand import Request
from robocontrol_ros.control.state import State
from robocontrol_ros.errors import InputError
from robocontrol_ros.kernels.projection import Projection, within

# How far a row of the projection gives way, as a share of its load.
_FIRM, _YIELDING = 1e-10, 1e-4
# A wrench accelerates the arm only if nothing is there to meet it, so it gets bounds that are this much looser.
_CONTACT_LEEWAY = 3.0
_CONTACT_SHARE = 0.9  # of the effort that gravity leaves; the rest is kept for braking


class Constraints:
    """A request that keeps every bound is passed on as it is. Any other is mended in three steps:

    1. It is scaled to fit the torque bounds.
    2. If its acceleration then breaks a bound, the gentlest one that breaks none is fitted likewise. A bound that even
       this breaks is beyond the motors, and is eased that far. So an answer always exists, and is never wild.
    3. The answer is the acceleration nearest to the first that keeps all bounds of both kinds.

    Nearest is in radians, which disturbs the other joints least. For a `compliant` law it is by the inertia, so that
    a bound pushes back as a wall would. Otherwise a spring that is cut off at a bound could drive the arm elsewhere.
    """

    def __init__(self, members: list[Constraint], joint_units: Vector) -> None:
        self.members = members
        self.compliant = False
        self.saturated = self.braked = 0  # ticks on which the effort limits, and on which any `Bounds`, have acted
        self.expected = np.zeros(len(joint_units))  # the acceleration that the latest answer should give
        self._units, self._projection = joint_units, Projection(len(joint_units))

    def nearest_allowed(self, state: State, request: Request) -> Vector:
        acceleration, allowed, exerted = _acceleration(state, request, request.torque), True, request.exerted
        motion: list[Bounds] = []
        torques: list[TorqueBounds] = []
        for member in self.members:
            bounds = member.bounds(state)
            if isinstance(bounds, TorqueBounds):
                torques.append(bounds)
                allowed = allowed and within(request.torque, bounds.lower, bounds.upper)
            elif bounds is not None:
                motion.append(bounds)
                allowed = _keeps(member, bounds, acceleration) and allowed
        if allowed and (exerted is None or _is_gentle(state, request, exerted, motion, torques)):
            self.expected = acceleration
            return request.torque
        rows, asked = _Rows(motion, len(acceleration)), request.torque
        self.saturated += any(b.origin is None and not within(asked, b.lower, b.upper) for b in torques)
        if exerted is not None:
            request = _ease_contact(state, request, exerted, rows, torques)
        braked, lasting = self.braked, [bounds for bounds in torques if bounds.origin is None]
        if len(lasting) < len(torques):
            # A rate that is spent on heading for what another bound forbids would slow all else that the law asks for.
            request = replace(request, torque=self._mend(state, request, rows, lasting))
        torque = self._mend(state, request, rows, torques)
        self.braked = min(self.braked, braked + 1)
        self.expected = _acceleration(state, request, torque)
        return torque

    def _mend(self, state: State, request: Request, rows: '_Rows', torques: list[TorqueBounds]) -> Vector:
        fitted = _fit(request.torque, request.holding, torques)
        wanted = _acceleration(state, request, fitted)
        if within(rows.matrix @ wanted, rows.lower, rows.upper):
            return fitted
        self.braked += 1

        inertia = state.mass / request.gain
        gentlest = self._nearest(state, 0 * wanted, rows.matrix, rows.lower, rows.upper, rows.softness)
        fallback = _fit(request.bias + inertia @ gentlest, request.holding, torques)
        feasible = rows.matrix @ _acceleration(state, request, fallback)

        lowest, highest = _clip(wanted - np.inf, torques), _clip(wanted + np.inf, torques)
        lower = np.concatenate([np.minimum(rows.lower, feasible), lowest - request.bias])
        upper = np.concatenate([np.maximum(rows.upper, feasible), highest - request.bias])
        nearest = self._nearest(
            state, wanted, np.vstack([rows.matrix, inertia]), lower, upper, np.full(len(lower), _FIRM)
        )
        torque = np.minimum(np.maximum(request.bias + inertia @ nearest, lowest), highest)  # against rounding
        return torque if np.isfinite(torque).all() else fallback

    def _nearest(
        self, state: State, point: Vector, matrix: Matrix, lower: Vector, upper: Vector, softness: Vector
    ) -> Vector:
        if self.compliant:
            root = np.linalg.cholesky(state.mass / np.trace(state.mass)).T
            basis = np.linalg.inv(root)
            return basis @ self._projection.nearest(root @ point, matrix @ basis, lower, upper, softness)
        units = self._units
        return units * self._projection.nearest(point / units, matrix * units, lower, upper, softness)


class _Rows:
    """Several `Bounds` as one."""

    def __init__(self, bounds: list[Bounds], joints: int) -> None:
        self.matrix = np.vstack(
            [np.zeros((0, joints)), *(np.eye(joints) if b.matrix is None else b.matrix for b in bounds)]
        )
        self.lower = np.concatenate([(), *(b.lower for b in bounds)])
        self.upper = np.concatenate([(), *(b.upper for b in bounds)])
        self.softness = np.repeat(
            [_FIRM if b.matrix is None else _YIELDING for b in bounds], [len(b.lower) for b in bounds]
        )


def _acceleration(state: State, request: Request, torque: Vector) -> Vector:
    return state.response(torque, request.bias, request.gain)


def _keeps(member: Constraint, bounds: Bounds, acceleration: Vector) -> bool:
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


def _fit(torque: Vector, holding: Vector, torques: list[TorqueBounds]) -> Vector:
    for bounds in torques:
        if bounds.scaled:
            origin = holding if bounds.origin is None else bounds.origin
            torque = origin + _share(origin, torque - origin, bounds.lower, bounds.upper) * (torque - origin)
    return _clip(torque, torques)


def _clip(torque: Vector, torques: list[TorqueBounds]) -> Vector:
    """The first bounds have the last word."""
    for bounds in reversed(torques):
        torque = np.minimum(np.maximum(torque, bounds.lower), bounds.upper)
    return torque


def _share(start: Vector, step: Vector, lower: Vector, upper: Vector) -> float:
    """The largest s up to 1 that keeps start + s step within the bounds. A row that starts outside them has no say."""
    room, size = np.where(step > 0, upper - start, start - lower), np.abs(step)
    tight = (size > room) & (lower <= start) & (start <= upper)
    return float((room[tight] / size[tight]).min(initial=1.0))


def _is_gentle(
    state: State, request: Request, exerted: Vector, motion: list[Bounds], torques: list[TorqueBounds]
) -> bool:
    """Whether `_ease_contact` would surely leave it as it is. This is much quicker."""
    unmet = state.response(exerted, 0 * exerted, request.gain / _CONTACT_LEEWAY)
    pressing = request.holding + request.gain / _CONTACT_SHARE * exerted
    return all(within(unmet if b.matrix is None else b.matrix.dot(unmet), b.lower, b.upper) for b in motion) and all(
        within(pressing, b.lower, b.upper) for b in torques if b.origin is None
    )


def _ease_contact(state: State, request: Request, exerted: Vector, rows: _Rows, torques: list[TorqueBounds]) -> Request:
    """Scale down a wrench that is too much for the motors, or that would throw the arm at a limit if it met nothing."""
    unmet = rows.matrix @ state.response(exerted, 0 * exerted, request.gain / _CONTACT_LEEWAY)
    share = _share(0 * unmet, unmet, np.minimum(rows.lower, 0), np.maximum(rows.upper, 0))
    for bounds in torques:
        if bounds.origin is None and bounds.scaled:
            step = request.gain * exerted / _CONTACT_SHARE
            share = min(share, _share(request.holding, step, bounds.lower, bounds.upper))
    dropped = (1 - share) * exerted
    return replace(request, torque=request.torque - dropped, bias=request.bias - dropped)
