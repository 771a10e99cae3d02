"""A start and targets that show off any arm."""

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.collision.cache import alone, among
from robocontrol_ros.collision.settings import CollisionSettings
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import describe_overload
from robocontrol_ros.model.singularity import singular_values
from robocontrol_ros.model.targets import POSITION

_CLEAR = 0.015  # arm lengths


def demo_start(arm: Arm, settings: CollisionSettings) -> Vector:
    """Zero, moved inside the limits. If the arm touches anything there, a near posture that is well clear."""
    zero = np.clip(0.0, arm.lower_limits, arm.upper_limits)
    scene = among(arm, settings)
    if scene is None or not scene.contact_at(zero):
        return zero
    steps = np.concatenate([share * (arm.spread_postures(200) - zero) for share in np.linspace(0.1, 0.9, 9)])
    postures = zero + steps[np.argsort(np.linalg.norm(steps / arm.joint_units, axis=1))]
    for room in (_CLEAR * arm.length, 0.0):
        for q in postures:
            if scene.clearance.tightest(q, room)[0] >= room and not describe_overload(arm, q):
                return q
    return zero


def demo_targets(arm: Arm, count: int = 4) -> Matrix:
    """Points well apart that the arm reaches clear of itself, its limits and singularities; always the same."""
    postures = arm.middle + 0.6 * (arm.spread_postures(300) - arm.middle)
    points = np.array([arm.forward_kinematics(q)[:3, 3] for q in postures])
    ease = np.array([singular_values(arm, arm.jacobian(q), POSITION)[-1] for q in postures])
    offsets = points - arm.chain.placements[0][:3, 3]
    holdable = np.array([not describe_overload(arm, q) for q in postures])
    scene = alone(arm, _CLEAR * arm.length)
    free = np.array([not (scene and scene.clearance.tightest(q)[0] < 0) for q in postures])
    # Keep each preference that leaves enough to choose from: in front of the base and above it looks natural.
    kept = np.ones(len(postures), bool)
    for preferred in (holdable, free, ease >= np.median(ease), offsets[:, 0] > 0.15 * arm.length, offsets[:, 2] > 0):
        if (kept & preferred).sum() >= 3 * count:
            kept &= preferred
    points = points[kept]
    chosen = [points[np.argmax(ease[kept])]]
    while len(chosen) < count:
        chosen.append(points[np.argmax(np.linalg.norm(points[:, None] - chosen, axis=2).min(axis=1))])
    return np.array(chosen)
