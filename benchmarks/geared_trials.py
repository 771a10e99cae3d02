"""The trials on a geared arm. Each drives one law and returns its figures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from geared_arms import GearedArm
from geared_plant import DT, RATE, GearedPlant, Law
from scipy.spatial.transform import Rotation

from robocontrol_ros import ControllerSettings
from robocontrol_ros.arrays import Matrix
from robocontrol_ros.control.identification.identifier import NOTICE, Identifier

NewLaw = Callable[[], Law]

# The goals are the tip's poses with each joint this far from home, in rad.
STEPS = 0.4 * np.array([[1, 1, -1, 1, 1, -1, 1], [-1, -1, 1, 1, -1, 1, -1], [1, -1, -1, -1, -1, 1, 1]])
_SETTLING = 5.0  # s for each step, of which the last is measured
_STREAM_RATE = 30  # Hz
_MOVING = 0.02  # rad/s


@dataclass(frozen=True)
class Identification:
    seconds: float  # of motion
    travel: float  # rad from the start
    speed: float  # share of the limit
    within_range: bool
    parameters: dict[str, Any]  # empty after a failure
    failure: str


class Rest(NamedTuple):
    mm: float
    degrees: float
    hunting: float  # mm, the tip's peak to peak
    chatter: float  # N m, the standard deviation of a command's change in a tick


class Swing(NamedTuple):
    degrees: float  # a joint's peak to peak
    reversals: int


def identify(arm: GearedArm) -> Identification:
    model = arm.model
    identifier = Identifier(model, ControllerSettings(), say=lambda text: None)
    log = GearedPlant(arm).run(identifier, 120, lambda tick: identifier.finished)
    return Identification(
        seconds=len(log.positions) * DT - NOTICE,
        travel=np.abs(log.positions - arm.home).max(),
        speed=(np.abs(log.velocities) / model.velocity_limits).max(),
        within_range=((model.lower_limits < log.positions) & (log.positions < model.upper_limits)).all(),
        parameters=identifier.findings.parameters() if identifier.findings else {},
        failure=identifier.failure if identifier.finished else 'it did not finish',
    )


def step(arm: GearedArm, new_law: NewLaw, goals: int) -> Rest:
    """The worst of each figure, over steps from home."""
    rests = [_settle(GearedPlant(arm, seed=index), new_law(), _goal(arm, index)) for index in range(goals)]
    return Rest(*np.max(rests, axis=0))


def payload(arm: GearedArm, new_law: NewLaw) -> tuple[float, float]:
    """mm after a step with the payload there from the start; and the worst of picking up, carrying and putting down."""
    plant = GearedPlant(arm)
    plant.carry(arm.payload)
    from_the_start = _settle(plant, new_law(), _goal(arm, 0)).mm

    plant, law, home, away = GearedPlant(arm), new_law(), arm.model.forward_kinematics(arm.home), _goal(arm, 1)
    law.set_target(home)
    plant.run(law, 1)
    errors = []
    for mass, goal in ((arm.payload, home), (arm.payload, away), (0.0, away)):
        plant.carry(mass)
        errors.append(_settle(plant, law, goal).mm)
    return from_the_start, max(errors)


def circle(arm: GearedArm, new_law: NewLaw) -> float:
    """RMS mm from the true point, over the second and third turns of a level circle at 0.5 Hz."""
    law, home, turn = new_law(), arm.model.forward_kinematics(arm.home), 2 * RATE
    phase = 2 * np.pi * np.arange(3 * turn) / turn
    points = home[:3, 3] + arm.radius * np.stack([np.sin(phase), 1 - np.cos(phase), np.zeros_like(phase)], axis=1)

    def send(tick: int) -> None:
        if tick * _STREAM_RATE % RATE < _STREAM_RATE:
            pose = home.copy()
            pose[:3, 3] = points[tick]
            law.set_target(pose if len(arm.home) >= 6 else points[tick])  # Five joints cannot hold a pose on it.

    log = GearedPlant(arm).run(law, len(points) * DT, send)
    return 1e3 * np.sqrt(np.mean(np.linalg.norm(log.tips - points, axis=1)[turn:] ** 2))


def swing(arm: GearedArm, new_law: NewLaw) -> Swing:
    """The worst joint, in 10 s after a step: its motion over the last 2 s, and its reversals over the last 7."""
    law = new_law()
    law.set_target(_goal(arm, 0))
    log = GearedPlant(arm).run(law, 10)
    directions = [v[np.abs(v) > _MOVING] > 0 for v in log.velocities[-7 * RATE :].T]
    reversals = max(np.count_nonzero(forward[1:] != forward[:-1]) for forward in directions)
    return Swing(np.degrees(np.ptp(log.positions[-2 * RATE :], axis=0).max()), reversals)


def _goal(arm: GearedArm, index: int) -> Matrix:
    return arm.model.forward_kinematics(arm.home + STEPS[index, : len(arm.home)])


def _settle(plant: GearedPlant, law: Law, goal: Matrix) -> Rest:
    law.set_target(goal)
    log = plant.run(law, _SETTLING)
    tips, rotations, commands = log.tips[-RATE:], log.rotations[-RATE:].reshape(-1, 3, 3), log.commands[-RATE:]
    return Rest(
        mm=1e3 * np.linalg.norm(tips - goal[:3, 3], axis=1).mean(),
        degrees=np.degrees(Rotation.from_matrix(goal[:3, :3].T @ rotations).magnitude().mean()),
        hunting=1e3 * np.linalg.norm(np.ptp(tips, axis=0)),
        chatter=np.diff(commands, axis=0).std(axis=0).max(),
    )
