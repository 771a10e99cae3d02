"""Which of the tip's axes are controlled."""

from dataclasses import dataclass

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.reference.pace import TipPace
from robocontrol_ros.kernels.reference import Axes
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import POSE, POSITION


@dataclass(frozen=True)
class Task:
    """Six flags each, for the task frame's axes."""

    primary: tuple[bool, ...]  # those that the joints serve first
    sought: tuple[bool, ...]  # those along which the target is to be met, if it can be
    orientation_is_secondary: bool  # whether the joints are too few, so that orientation gets only what position leaves
    axes: Axes


def choose_task(arm: Arm, pace: TipPace, asked: tuple[bool, ...], wrench: Vector | None, has_posture: bool) -> Task:
    """From the axes that the settings name, those that the target has, and the number of joints."""
    wanted = np.logical_and(pace.axes or POSE, asked)
    if not wanted.any():  # a point, for a controller of orientation alone
        wanted = np.array(POSITION)
    too_few = wanted.sum() > len(arm) and wanted[:3].any() and wanted[3:].any()
    primary = wanted & POSITION if too_few else wanted
    # An axis that a wrench acts along is only damped, so that the posture's spring stays out of the force.
    pressed = (pressed_axes(wrench, pace.frame) if pace.floating is None else np.array(pace.floating)) & ~primary
    sought = wanted & (pace.rates > 0) & ~pressed
    axes = Axes((primary | pressed).tolist(), sought.tolist(), pace.frame, arm.length)
    return Task(tuple(primary.tolist()), tuple(sought.tolist()), bool(too_few and not has_posture), axes)


def pressed_axes(wrench: Vector | None, frame: Matrix) -> np.ndarray:
    """Six flags: the axes of a frame that a wrench acts along."""
    if wrench is None:
        return np.zeros(6, bool)
    parts = np.abs(wrench.reshape(2, 3) @ frame[:3, :3])
    return (parts > 0.01 * parts.max(axis=1, keepdims=True)).ravel()
