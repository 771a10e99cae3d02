"""How long a move should take."""

import math

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.model.arm import Arm

SHORTEST = 0.4  # s
_TORQUE_SHARE = 0.5  # of what gravity leaves
_HARDEST = 12.0  # rad/s²


def move_duration(arm: Arm, start: Vector, goal: Vector, speeds: Vector, headroom: Vector | float = np.inf) -> float:
    """The time in which a cubic from the state `start` to rest at `goal` keeps under `speeds` and the effort limits.

    Over a distance d, with eased ends, it peaks at 1.7 d / T and 6 d / T². A start velocity v adds 4 v / T to that.
    """
    n = len(arm)
    q, v = start[:n], start[n:]
    d = arm.difference(goal, q)
    demands = [(np.abs(d), np.abs(v), _HARDEST * arm.joint_units)]
    for share in (0, 0.5, 1):
        M, g = arm.mass_matrix(q + share * d), arm.gravity(q + share * d)
        spare = np.maximum(arm.effort_limits - np.abs(g), 0.05 * arm.effort_limits)
        speeds = np.minimum(speeds, _TORQUE_SHARE * spare / np.maximum(arm.damping, 1e-12))
        demands.append((np.abs(M @ d), np.abs(M @ v), _TORQUE_SHARE * np.minimum(spare, headroom)))
    distance, speed, most = np.concatenate(demands, axis=1)
    by_effort = 2 * speed / most + np.sqrt((2 * speed / most) ** 2 + 6 * distance / most)
    duration = max(SHORTEST, by_effort.max(), (1.7 * np.abs(d) / speeds).max())
    return math.ceil(duration * 100) / 100


def excursion(start: Vector, distance: Vector, duration: float) -> Vector:
    """How far that cubic takes each joint outside the stretch from its start to its goal."""
    s = np.linspace(0, 1, 21)[:, None]
    path = s * s * (3 - 2 * s) * distance + s * (1 - s) ** 2 * duration * start[len(distance) :]
    return np.maximum(path - np.maximum(distance, 0), np.minimum(distance, 0) - path).max(axis=0)
