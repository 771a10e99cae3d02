"""What an arm can be asked to reach: a place for its tip, or positions for its joints."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_array
from robocontrol_ros.errors import InputError
from robocontrol_ros.geometry import from_quaternion, transform
from robocontrol_ros.kernels.dynamics import pose_error

AXES = ('x', 'y', 'z', 'rx', 'ry', 'rz')
POSITION = (True, True, True, False, False, False)
POSE = (True,) * 6
# A target beyond this many metres or radians is a fault in the sender, not a place.
FARTHEST = 1e6
_TOOL = 0.1  # m: an angle counts as the distance by which it moves the end of a tool this long


@dataclass(frozen=True, eq=False)
class TipTarget:
    """A pose in the root frame, of which the chosen `axes` of the rotation `frame` count."""

    pose: Matrix
    axes: tuple[bool, ...] = POSE
    frame: Matrix = field(default_factory=lambda: np.eye(4))

    @classmethod
    def of(cls, target: ArrayLike) -> 'TipTarget':
        """From a point or a 4x4 pose."""
        values = _near(as_array(target, 'target', (3,), (4, 4)))
        if values.ndim == 1:
            pose = np.eye(4)
            pose[:3, 3] = values
            return cls(pose, POSITION)
        R = values[:3, :3]
        if (
            np.abs(R.T @ R - np.eye(3)).max() > 1e-3
            or np.linalg.det(R) < 0
            or abs(values[3] - (0, 0, 0, 1)).max() > 1e-6
        ):
            raise InputError('a 4x4 target must be a rigid transform [R p; 0 0 0 1], with R a rotation')
        return cls(values)

    @classmethod
    def at(cls, point: ArrayLike, orientation: ArrayLike | None = None) -> 'TipTarget':
        """The orientation is roll, pitch and yaw, or a quaternion x, y, z, w."""
        if orientation is None or not np.size(orientation):
            return cls.of(point)
        if np.size(orientation) == 3:
            return cls.of(transform(point, orientation))
        pose = transform(point)
        pose[:3, :3] = from_quaternion(orientation)
        return cls.of(pose)

    @property
    def has_orientation(self) -> bool:
        return any(self.axes[3:])

    def same_as(self, other: object) -> bool:
        return isinstance(other, TipTarget) and self.axes == other.axes and self.pose.tobytes() == other.pose.tobytes()

    def miss(self, pose: Matrix) -> tuple[float, float]:
        """The distance and the angle from a pose to this target, along the axes that count."""
        error = (pose_error(self.pose, pose).reshape(2, 3) @ self.frame[:3, :3]).ravel() * self.axes
        return math.hypot(*error[:3]), math.hypot(*error[3:])

    def is_met(self, pose: Matrix, tolerance: float) -> bool:
        distance, angle = self.miss(pose)
        return max(distance, _TOOL * angle) <= tolerance


@dataclass(frozen=True, eq=False)
class JointTarget:
    """Joint positions in chain order, and the velocities to have there (zero unless given)."""

    positions: Vector
    velocities: Vector

    def __init__(self, positions: ArrayLike, velocities: ArrayLike | None = None) -> None:
        q = _near(as_array(positions, 'positions'))
        if q.ndim != 1:
            raise InputError(f'positions must be a vector, not an array of shape {q.shape}')
        v = np.zeros_like(q) if velocities is None else _near(as_array(velocities, 'velocities', q.shape))
        object.__setattr__(self, 'positions', q)
        object.__setattr__(self, 'velocities', v)

    def same_as(self, other: object) -> bool:
        """One with velocities is never the same, as sending it again keeps them from lapsing."""
        if not isinstance(other, JointTarget) or self.velocities.any() or other.velocities.any():
            return False
        return np.array_equal(self.positions, other.positions)


Target = TipTarget | JointTarget


def as_target(target: Target | ArrayLike, joints: int) -> Target:
    if isinstance(target, JointTarget) and len(target.positions) != joints:
        raise InputError(f'the joint target has {len(target.positions)} positions, but the arm has {joints} joints')
    return target if isinstance(target, TipTarget | JointTarget) else TipTarget.of(target)


def as_six(values: ArrayLike, name: str) -> Vector:
    """A twist or a wrench."""
    six = as_array(values, name, (6,))
    if np.abs(six).max() > FARTHEST:
        raise InputError(f'{name} has a value beyond the limit of {FARTHEST:g}')
    return six


def _near(values: Vector) -> Vector:
    largest = np.abs(values).max(initial=0)
    if largest > FARTHEST:
        raise InputError(f'the target has a value of {largest:g} in it, beyond the limit of {FARTHEST:g}')
    return values
