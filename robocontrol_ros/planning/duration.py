"""A move as one cubic: how long it takes, and how wide it swings."""

import math

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.model.arm import Arm

SHORTEST = 0.4  # s
_TORQUE_SHARE = 0.5  # of what gravity leaves
_LIMIT_SHARE = 0.6  # of an acceleration or jerk limit, as a plan is not quite a cubic
_HARDEST = 12.0  # rad/s²


def move_duration(arm: Arm, start: Vector, goal: Vector, speeds: Vector) -> float:
    """The time in which a cubic from rest to rest keeps under `speeds` and the URDF's other limits.

    Over a distance d, with eased ends, it peaks at 1.7 d / T, 6 d / T² and 12 d / T³.
    """
    d = arm.difference(goal, start)
    hardest = (np.abs(d) / np.minimum(_HARDEST * arm.joint_units, _LIMIT_SHARE * arm.acceleration_limits)).max()
    jerkiest = (np.abs(d) / (_LIMIT_SHARE * arm.jerk_limits)).max()
    for q in (start, start + d / 2, start + d):
        spare = _TORQUE_SHARE * np.maximum(arm.effort_limits - np.abs(arm.gravity(q)), 0.05 * arm.effort_limits)
        speeds = np.minimum(speeds, spare / np.maximum(arm.damping, 1e-12))
        hardest = max(hardest, (np.abs(arm.mass_matrix(q) @ d) / spare).max())
    duration = max(SHORTEST, math.sqrt(6 * hardest), (12 * jerkiest) ** (1 / 3), (1.7 * np.abs(d) / speeds).max())
    return math.ceil(duration * 100) / 100


def excursion(start: Vector, distance: Vector, duration: float) -> Vector:
    """How far a cubic from the state `start` takes each joint outside the stretch from its start to its goal."""
    s = np.linspace(0, 1, 21)[:, None]
    path = s * s * (3 - 2 * s) * distance + s * (1 - s) ** 2 * duration * start[len(distance) :]
    return np.maximum(path - np.maximum(distance, 0), np.minimum(distance, 0) - path).max(axis=0)
