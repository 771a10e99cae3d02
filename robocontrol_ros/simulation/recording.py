"""The record of a run."""

from array import array
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.files import PathLike, write_csv
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.singularity import singular_values
from robocontrol_ros.model.targets import POSITION

_COLUMNS = ('times', 'positions', 'velocities', 'torques', 'targets')


@dataclass(frozen=True)
class Recording:
    """One row a tick. `targets` is where the tip was meant to be, or NaN before there was a target."""

    arm: Arm
    times: Vector
    positions: Matrix
    velocities: Matrix
    torques: Matrix
    targets: Matrix
    compute_time: float = 0.0  # s, in the controller, where that was measured

    @cached_property
    def tips(self) -> Matrix:
        return np.array([self.arm.forward_kinematics(q)[:3, 3] for q in self.positions]).reshape(-1, 3)

    @cached_property
    def errors(self) -> Vector:
        """The tip's distance from its target."""
        return np.linalg.norm(self.targets - self.tips, axis=1)

    @cached_property
    def singular_values(self) -> Vector:
        """The smallest of the position Jacobian, in arm lengths and radians."""
        return np.array([singular_values(self.arm, self.arm.jacobian(q), POSITION)[-1] for q in self.positions])

    def rows(self, chosen: slice) -> 'Recording':
        return replace(self, **{name: getattr(self, name)[chosen] for name in _COLUMNS})

    @staticmethod
    def join(parts: list['Recording']) -> 'Recording':
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS}
        return Recording(parts[0].arm, **columns, compute_time=sum(part.compute_time for part in parts))

    def save(self, path: PathLike) -> None:
        columns = ['time', *(f'{part}_{axis}' for part in ('target', 'tip') for axis in 'xyz'), 'error']
        columns += [f'{kind}:{name}' for kind in ('position', 'velocity', 'effort') for name in self.arm.joint_names]
        table = np.column_stack(
            [self.times, self.targets, self.tips, self.errors, self.positions, self.velocities, self.torques]
        )
        write_csv(path, columns, (['' if x != x else x for x in row.tolist()] for row in table))


class Recorder:
    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self._values = array('d')

    def add(self, time: float, positions: Vector, velocities: Vector, torque: Vector, target: Vector) -> None:
        self._values.append(time)
        self._values.frombytes(positions.tobytes() + velocities.tobytes() + torque.tobytes() + target.tobytes())

    def recording(self, compute_time: float = 0.0) -> Recording:
        n = len(self._arm)
        table = np.array(self._values).reshape(-1, 3 * n + 4)
        positions, velocities, torques, targets = np.hsplit(table[:, 1:], [n, 2 * n, 3 * n])
        return Recording(self._arm, table[:, 0], positions, velocities, torques, targets, compute_time)
