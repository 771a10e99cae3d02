"""The trials of touching things. Each drives one law and returns its figures."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from geared_arms import GearedArm
from geared_plant import DT, RATE, GearedPlant, Table
from scipy.spatial.transform import Rotation

NewLaw = Callable[..., Any]  # from settings

SLANT = np.array([(1, 0, 0.3), (0, 1, 0)])  # two edges of the table that is wiped
ALONG = SLANT / np.linalg.norm(SLANT, axis=1, keepdims=True)
NORMAL = np.cross(*ALONG)
WIPING_FORCE = 10.0  # N
_TURNING = 20.0  # N m/rad


class Spring(NamedTuple):
    error: float  # %, of the stiffness along the worst axis
    overshoot: float  # %, under the push
    step_overshoot: float  # %, of a step of the target


class Press(NamedTuple):
    force: float  # N, at the end
    peak: float  # N
    lift: float  # mm, off the table after the first touch
    slip: float  # mm, along it from the first touch
    drift: float  # mm, in the last two seconds


def spring(arm: GearedArm, new_law: NewLaw, stiffness: float, force: float) -> Spring:
    """A sudden push along each axis, and then a step of 2 cm with no push."""
    home, found = _home(arm), []
    for axis in range(3):
        plant, law = GearedPlant(arm, axis), new_law(stiffness=(stiffness, _TURNING))
        plant.run(law, 0.3)
        plant.push[axis] = -force
        way = home[axis, 3] - plant.run(law, 2 + 30 / np.sqrt(stiffness)).tips[:, axis]
        end = way[-RATE // 2 :].mean()

        plant, law, goal = GearedPlant(arm, axis), new_law(stiffness=(stiffness, _TURNING)), home.copy()
        goal[axis, 3] += 0.02
        law.set_target(goal)
        beyond = (plant.run(law, 2).tips[:, axis] - goal[axis, 3]).max()
        found.append((force / end / stiffness - 1, way.max() / end - 1, max(0, beyond / 0.02)))
    return Spring(*(100 * max(each, key=abs) for each in zip(*found)))


def turning(arm: GearedArm, new_law: NewLaw, stiffness: float) -> float:
    """The worst error, in %, of the stiffness about each axis, under the moment that should turn it by 0.1 rad."""
    errors = []
    for axis in range(3):
        plant, law = GearedPlant(arm, axis), new_law(stiffness=(1000, stiffness))
        plant.run(law, 0.3)
        plant.push[3 + axis] = 0.1 * stiffness
        rotations = plant.run(law, 4).rotations[-RATE // 2 :].reshape(-1, 3, 3)
        errors.append(0.1 / Rotation.from_matrix(rotations @ _home(arm)[:3, :3].T).as_rotvec()[:, axis].mean() - 1)
    return 100 * max(errors, key=abs)


def press(arm: GearedArm, new_law: NewLaw, **settings: float) -> Press:
    """The table is 3 cm below the tip, and the target 10 cm inside it."""
    goal, up = _home(arm), np.array([0, 0, 1.0])
    table, law = Table(goal[:3, 3] - 0.03 * up, up), new_law(**settings)
    goal[2, 3] -= 0.13
    law.set_target(goal)
    log = GearedPlant(arm, table=table).run(law, 8)
    forces = np.linalg.norm(log.contacts, axis=1)
    tips = 1e3 * (log.tips[np.argmax(forces > 0) :] - table.point)
    slip, drift = np.linalg.norm(tips[:, :2] - tips[0, :2], axis=1).max(), np.ptp(tips[-2 * RATE :], axis=0).max()
    return Press(forces[-2 * RATE :].mean(), forces.max(), max(0, tips[:, 2].max()), slip, drift)


def wipe(arm: GearedArm, law: Any) -> float:
    """RMS error of the normal force, in N, over one turn of a circle of radius 5 cm at 8 cm/s."""
    home, start = _home(arm), 2.5

    def send(tick: int) -> None:
        if tick % 10 == 0:
            time, pose = max(tick * DT - start, 0), home.copy()
            angle = np.pi / 2 * (time**2 if time < 0.5 else time - 0.25)
            pose[:3, 3] += 0.05 * np.array([np.cos(angle) - 1, np.sin(angle)]) @ ALONG
            law.set_target(pose)
            law.set_wrench((*(-WIPING_FORCE * NORMAL), 0, 0, 0))

    log = GearedPlant(arm, table=Table(home[:3, 3] - 0.01 * NORMAL, NORMAL)).run(law, start + 4.25, send)
    return np.sqrt(np.mean((log.contacts[round(start * RATE) :] @ NORMAL - WIPING_FORCE) ** 2))


def estimate(arm: GearedArm, new_law: NewLaw, force: float, moving: bool) -> float:
    """RMS error of the estimated force, in N, under the worst of a push along each axis; at rest, or on a circle."""
    errors = []
    for axis in range(3):
        plant, law, seen = GearedPlant(arm, axis), new_law(), []

        def each(tick: int, law: Any = law, seen: list[np.ndarray] = seen) -> None:
            if tick % 20 == 0:
                seen.append(law.estimated_wrench()[:3])
                pose, angle = _home(arm), moving * np.pi / 2 * tick * DT
                pose[:2, 3] += 0.05 * np.array([np.cos(angle) - 1, np.sin(angle)])
                law.set_target(pose)

        plant.run(law, 0.3)
        plant.push[axis] = -force
        plant.run(law, 6 if moving else 4, each)
        errors.append(np.sqrt(np.mean(np.sum((seen[100:] - plant.push[:3]) ** 2, axis=1))))
    return max(errors)


def _home(arm: GearedArm) -> np.ndarray:
    return arm.model.forward_kinematics(arm.home)
