"""What an arm's own weight asks of its joints."""

from functools import lru_cache

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.model.rigid_bodies import RigidBodies


@lru_cache(maxsize=4)
def heaviest_load(arm: RigidBodies) -> Vector:
    """About the most that gravity asks of each joint."""
    return np.abs([arm.gravity(q) for q in arm.spread_postures(100)]).max(axis=0)


@lru_cache(maxsize=4)
def effort_scale(arm: RigidBodies) -> Vector:
    """The effort limits; where there is none, twice what holds the arm and accelerates it at 10 rad/s²."""
    needs = [
        np.abs(arm.gravity(q)) + 10 * np.diag(arm.mass_matrix(q)) * arm.joint_units for q in arm.spread_postures(16)
    ]
    return np.where(np.isfinite(arm.effort_limits), arm.effort_limits, 2 * np.max(needs, axis=0))


def tip_strength(arm: RigidBodies) -> tuple[float, float]:
    """A large force and a large moment for this arm: the strongest joint's at full reach, and half the weakest's."""
    torques = effort_scale(arm) * arm.joint_units
    return float(torques.max() / arm.length), float(torques.min() / 2)


def most_friction(arm: RigidBodies) -> Vector:
    """An effort that a joint's friction hardly reaches. Where effort limits are made up, the arm's weight says more."""
    weight = (heaviest_load(arm) * arm.joint_units).max()
    return 0.15 * np.minimum(effort_scale(arm), 2 * weight / arm.joint_units if weight else np.inf)


def describe_overload(arm: RigidBodies, q: Vector) -> str:
    """Which joint cannot hold the arm's weight at q, if any."""
    weight = np.abs(arm.gravity(q))
    worst = int(np.argmax(weight / arm.effort_limits))
    if weight[worst] <= arm.effort_limits[worst]:
        return ''
    name, limit = arm.joint_names[worst], arm.effort_limits[worst]
    return f'gravity needs an effort of {weight[worst]:.4g} from {name!r}, whose limit is {limit:g}'
