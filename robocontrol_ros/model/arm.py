"""`Arm`: one chain of a URDF."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Vector, as_array
from robocontrol_ros.errors import InputError, ModelError
from robocontrol_ros.files import PathLike
from robocontrol_ros.model import source, xmltree
from robocontrol_ros.model.chain import Chain, build_chain, only_leaf
from robocontrol_ros.model.description import Description
from robocontrol_ros.model.ik import InverseKinematics, describe_miss
from robocontrol_ros.model.rigid_bodies import RigidBodies
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.model.urdf import parse_urdf
from robocontrol_ros.model.warnings import model_warnings

GRAVITY = (0.0, 0.0, -9.81)


class Arm(RigidBodies):
    """M(q) q̈ + c(q, q̇) + g(q) = τ for the joints from the root to the tip. Make one with `from_urdf`.

    Joints off the chain are locked at zero and keep their mass. Any array-like serves as input, results are fresh
    arrays, and several threads may share one arm. A limit that the URDF does not state is infinite.
    """

    def __init__(self, description: Description, chain: Chain, tip: str, urdf: str, path: Path | None) -> None:
        super().__init__(description, chain, tip, path)
        self.name, self.root, self.urdf = description.name, chain.base, urdf

    @classmethod
    def from_urdf(
        cls,
        path: PathLike,
        tip: str | None = None,
        *,
        gravity: ArrayLike = GRAVITY,
        xacro_args: Mapping[str, object] | None = None,
        base_frame: str | None = None,
    ) -> 'Arm':
        """From a URDF or xacro file, or a bundled arm's name. Without `tip`, the only leaf link is the tip.

        With `base_frame`, that link is the `root`. `gravity` is in the axes of the URDF's own root all the same.
        """
        file = source.locate(path)
        urdf, warnings = source.read_description(file, xacro_args)
        arm = cls._build(urdf, base_frame, tip, gravity, file, str(path))
        arm.description.warnings += warnings
        return arm

    @classmethod
    def from_string(
        cls, urdf: str, tip: str | None = None, *, gravity: ArrayLike = GRAVITY, base_frame: str | None = None
    ) -> 'Arm':
        """From URDF text. It never goes through xacro, which can run code."""
        if not isinstance(urdf, str):
            raise ModelError(f'a robot description is text, not {type(urdf).__name__}')
        return cls._build(xmltree.clean(urdf), base_frame, tip, gravity, None, 'robot_description')

    @classmethod
    def _build(
        cls, urdf: str, base: str | None, tip: str | None, gravity: ArrayLike, path: Path | None, label: str
    ) -> 'Arm':
        down = as_array(gravity, 'gravity', (3,))
        try:
            description = parse_urdf(urdf)
            base = base or description.root
            description.require_link(base)
            tip = tip or only_leaf(description, base)
            return cls(description, build_chain(description, base, tip, down), tip, urdf, path)
        except ModelError as error:
            error.args = (f'{label}: {error}',)
            raise

    def __repr__(self) -> str:
        return f'<Arm {self.name!r}: {len(self)} joints from {self.root!r} to {self.tip!r}>'

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.description, self.chain, self.tip, self.urdf, self.path)

    def inverse_kinematics(self, target: ArrayLike, start: ArrayLike | None = None) -> Vector:
        """Joint positions within the limits, near `start`, that put the tip at a point or a 4x4 pose.

        An arm of fewer than six joints meets a pose's position, and its orientation as far as it can.
        """
        goal = TipTarget.of(target)
        seed = self.middle if start is None else self._joints(start, 'start')
        solution = InverseKinematics(self, self.lower_limits, self.upper_limits).solve(goal, seed)
        if not solution.reached:
            raise InputError(describe_miss(self, goal, solution.positions))
        return solution.positions

    def with_payload(self, mass: float, centre: ArrayLike = (0, 0, 0)) -> 'Arm':
        """The same arm, carrying a point mass at `centre` in the tip's frame."""
        kilograms = float(as_array(mass, 'mass', ()))
        if kilograms < 0:
            raise InputError(f'a payload cannot have a negative mass, {mass}')
        return self.with_chain(self.chain.with_payload(kilograms, as_array(centre, 'centre', (3,))))

    def with_joints(
        self, *, armature: ArrayLike | None = None, damping: ArrayLike | None = None, friction: ArrayLike | None = None
    ) -> 'Arm':
        """The same arm with other joints. Each is one value or one for each joint; None keeps what the arm has.

        `armature` is the rotor's inertia times the gear ratio squared, which adds to the diagonal of M.
        """
        columns = {}
        for name, values in (('armature', armature), ('damping', damping), ('friction', friction)):
            if values is not None:
                columns[name] = np.resize(as_array(values, name, (), (1,), (len(self),)), len(self))
                if columns[name].min() < 0:
                    raise InputError(f'{name} cannot be negative, but has {columns[name].min():g} in it')
        return self.with_chain(self.chain.with_joints(**columns)) if columns else self

    def with_chain(self, chain: Chain) -> 'Arm':
        return Arm(self.description, chain, self.tip, self.urdf, self.path)

    @cached_property
    def warnings(self) -> list[str]:
        """Where the model may differ from what the URDF's author meant."""
        return model_warnings(self.description, self.chain)
