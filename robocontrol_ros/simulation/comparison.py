"""One controller through a list of targets, and the figures that it is judged by."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from robocontrol_ros.control.controller import Controller
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.simulation.closed_loop import simulate
from robocontrol_ros.simulation.plant import Plant
from robocontrol_ros.simulation.recording import Recording

_CHUNK = 0.5  # s: a move is over once the tip has stayed within the tolerance for a whole one


@dataclass(frozen=True)
class Metric:
    title: str
    unit: str  # as it is shown, which is the SI value times `scale`
    scale: float
    digits: int
    combine: Callable[[list[float]], float]

    def text(self, value: float | None) -> str:
        return '-' if value is None else f'{self.scale * value:.{self.digits}f}'


def _mean(values: list[float]) -> float:
    return sum(values) / len(values)


METRICS = {
    'settling_time': Metric('Settling time', 's', 1, 2, _mean),
    'final_error': Metric('Final error', 'mm', 1e3, 3, max),
    'overshoot': Metric('Overshoot', 'mm', 1e3, 2, max),
    'straightness': Metric('Straightness', 'chord/path', 1, 3, _mean),
    'peak_torque': Metric('Peak torque', 'N·m', 1, 1, max),
    'peak_torque_share': Metric('Peak of limit', '%', 100, 0, max),
    'effort': Metric('Effort', 'N²·m²·s', 1, 0, sum),
    'compute_time': Metric('Compute time', 'µs/tick', 1e6, 1, _mean),
}

Figures = dict[str, float | None]


@dataclass(frozen=True)
class Trial:
    name: str
    moves: list[Recording]
    targets: list[TipTarget]
    tolerance: float

    @cached_property
    def figures(self) -> list[Figures]:
        return [measure(move, self.tolerance, target) for move, target in zip(self.moves, self.targets)]

    @cached_property
    def summary(self) -> Figures:
        """Over all moves. None if a move lacks the figure, as one that never settled does."""
        known = {key: [x for move in self.figures if (x := move[key]) is not None] for key in METRICS}
        return {key: METRICS[key].combine(x) if len(x) == len(self.moves) else None for key, x in known.items()}


def visit(
    controller: Controller,
    plant: Plant,
    targets: list[TipTarget],
    tolerance: float,
    timeout: float,
    done: Callable[[], object],
) -> list[Recording]:
    moves = []
    for target in targets:
        controller.set_target(target)
        chunks = [simulate(controller, plant, _CHUNK)]
        while (
            _outside(chunks[-1].rows(slice(None, None, 5)), tolerance, target).any() and len(chunks) * _CHUNK < timeout
        ):
            chunks.append(simulate(controller, plant, _CHUNK))
        moves.append(Recording.join(chunks))
        done()
    return moves


def measure(move: Recording, tolerance: float, goal: TipTarget | None = None) -> Figures:
    """In SI units. Overshoot is how far the tip passes the target along the straight line to it."""
    times, tips, errors, target = move.times - move.times[0], move.tips, move.errors, move.targets[-1]
    outside = np.flatnonzero(_outside(move, tolerance, goal))
    settled = outside[-1] + 1 if len(outside) else 0
    travelled = np.linalg.norm(np.diff(tips, axis=0), axis=1).sum()
    peaks, limits = np.abs(move.torques).max(axis=0), move.arm.effort_limits
    return {
        'settling_time': float(times[settled]) if settled < len(times) else None,
        'final_error': float(errors[-1]),
        'overshoot': max(0.0, float(((tips - target) @ (target - tips[0])).max() / max(errors[0], 1e-12))),
        'straightness': float(np.linalg.norm(tips[-1] - tips[0]) / travelled) if travelled > tolerance else 1.0,
        'peak_torque': float(peaks.max()),
        'peak_torque_share': float((peaks / limits).max()) if np.isfinite(limits).any() else None,
        'effort': float(np.sum(move.torques**2) * (times[1] - times[0])),
        'compute_time': move.compute_time / len(times),
    }


def _outside(move: Recording, tolerance: float, goal: TipTarget | None) -> NDArray[np.bool_]:
    if goal is None or not goal.has_orientation:
        return move.errors > tolerance
    return np.array([not goal.is_met(move.arm.forward_kinematics(q), tolerance) for q in move.positions])
