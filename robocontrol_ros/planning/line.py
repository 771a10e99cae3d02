"""The joints' way for a tip that goes in a straight line."""

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.spline import Space
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.ik import InverseKinematics
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.worker import yield_to_loop

_KNOTS = 24
_NEAR = 1e-4  # arm lengths, and radians
_LEAP = 0.4  # rad from one knot to the next, beyond which a singularity lies between them
_POSES = Space(None)


def poses_along(start: Matrix, target: TipTarget, shares: Vector) -> Matrix:
    way = _POSES.difference(target.pose, start) * target.axes
    return np.array([_POSES.add(start, share * way) for share in shares])


def joints_along(arm: Arm, lower: Vector, upper: Vector, start: Vector, target: TipTarget) -> Matrix | None:
    """Postures at evenly spaced places on the line, from the start on. None if the joints cannot follow it."""
    solver, path = InverseKinematics(arm, np.minimum(lower, start), np.maximum(upper, start)), [start]
    for pose in poses_along(arm.forward_kinematics(start), target, np.linspace(0, 1, _KNOTS + 1)[1:]):
        yield_to_loop()
        place = TipTarget(pose, target.axes)
        path.append(solver.refine(place, path[-1]))
        distance, angle = place.miss(arm.forward_kinematics(path[-1]))
        if max(distance / arm.length, angle) > _NEAR or (np.abs(path[-1] - path[-2]) > _LEAP * arm.joint_units).any():
            return None
    overloaded = solver.weak and any((np.abs(arm.gravity(q)) > 0.95 * arm.effort_limits).any() for q in path[1:])
    return None if overloaded else np.array(path)


def resample(path: Matrix, passed: Vector, progress: Vector) -> tuple[Matrix, Vector]:
    """The joints, and the share of the line, at each `progress`. The knots are at the progress `passed`."""

    def bends(p: Vector) -> Matrix:
        return (p * (1 - p))[:, None] * np.vander(p, 3)

    # A smooth fit, as each kink in the tip's speed would be a jolt.
    fit = np.linalg.lstsq(bends(passed), np.linspace(0, 1, len(path)) - passed, rcond=None)[0]
    shares = np.clip(progress + bends(progress) @ fit, 0, 1)
    places = np.minimum(shares * (len(path) - 1), len(path) - 1 - 1e-9)
    before, part = places.astype(int), (places % 1)[:, None]
    return (1 - part) * path[before] + part * path[before + 1], shares
