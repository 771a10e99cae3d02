"""`Arm`: the kinematics and dynamics of one chain of a URDF."""

import math
import random
import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_array
from robocontrol_ros.errors import InputError, ModelError, listing
from robocontrol_ros.files import PathLike
from robocontrol_ros.kernels.dynamics import Dynamics
from robocontrol_ros.model import source, xmltree
from robocontrol_ros.model.chain import Chain, build_chain, only_leaf
from robocontrol_ros.model.description import Description
from robocontrol_ros.model.ik import InverseKinematics
from robocontrol_ros.model.targets import AXES, TipTarget
from robocontrol_ros.model.urdf import parse_urdf

GRAVITY = (0.0, 0.0, -9.81)


class Arm:
    """M(q) q̈ + c(q, q̇) + g(q) = τ for the joints from the root to the tip. Make one with `from_urdf`.

    Joints off the chain are locked at zero and keep their mass. Any array-like serves as input, results are fresh
    arrays, and several threads may share one arm. A limit that the URDF does not state is infinite.
    """

    def __init__(self, description: Description, chain: Chain, tip: str, urdf: str, path: Path | None) -> None:
        self.description, self.chain, self.urdf, self.path = description, chain, urdf, path
        self.name, self.root, self.tip = description.name, description.root, tip
        self.lower_limits, self.upper_limits = self._column('lower'), self._column('upper')
        self.effort_limits, self.velocity_limits = self._column('effort'), self._column('velocity')
        self.damping, self.friction = self._column('damping'), self._column('friction')
        self._threads = threading.local()

    @classmethod
    def from_urdf(
        cls,
        path: PathLike,
        tip: str | None = None,
        *,
        gravity: ArrayLike = GRAVITY,
        xacro_args: Mapping[str, object] | None = None,
    ) -> 'Arm':
        """From a URDF or xacro file, or a bundled arm's name. Without `tip`, the only leaf link is the tip."""
        file = source.locate(path)
        return cls._build(source.read_description(file, xacro_args), tip, gravity, file, str(path))

    @classmethod
    def from_string(cls, urdf: str, tip: str | None = None, *, gravity: ArrayLike = GRAVITY) -> 'Arm':
        """From URDF text. It never goes through xacro, which can run code."""
        if not isinstance(urdf, str):
            raise ModelError(f'a robot description is text, not {type(urdf).__name__}')
        return cls._build(xmltree.clean(urdf), tip, gravity, None, 'robot_description')

    @classmethod
    def _build(cls, urdf: str, tip: str | None, gravity: ArrayLike, path: Path | None, label: str) -> 'Arm':
        down = as_array(gravity, 'gravity', (3,))
        try:
            description = parse_urdf(urdf)
            tip = tip or only_leaf(description)
            return cls(description, build_chain(description, tip, down), tip, urdf, path)
        except ModelError as error:
            raise ModelError(f'{label}: {error}') from None

    def __len__(self) -> int:
        return len(self.chain.joints)

    def __repr__(self) -> str:
        return f'<Arm {self.name!r}: {len(self)} joints from {self.root!r} to {self.tip!r}>'

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.description, self.chain, self.tip, self.urdf, self.path)

    @property
    def joint_names(self) -> list[str]:
        """The movable joints from root to tip."""
        return [joint.name for joint in self.chain.joints]

    # Kinematics

    def forward_kinematics(self, q: ArrayLike, frame: str | None = None) -> Matrix:
        """The 4x4 pose of the tip, or of the link `frame`, in the root frame."""
        return self._locate(q, frame)[0]

    def jacobian(self, q: ArrayLike, frame: str | None = None, axes: ArrayLike = AXES) -> Matrix:
        """J in ẋ = J q̇ and τ = Jᵀ F: at the tip or `frame`, in the root's axes, one row for each of `axes`."""
        names = np.atleast_1d(axes).tolist()
        if not all(name in AXES for name in names):
            raise InputError(f'axes must be among {listing(AXES)}, not {names}')
        return self._locate(q, frame)[1][[AXES.index(name) for name in names]]

    def inverse_kinematics(self, target: ArrayLike, start: ArrayLike | None = None) -> Vector:
        """Joint positions within the limits, near `start`, that put the tip at a point or a 4x4 pose.

        An arm of fewer than six joints meets a pose's position, and its orientation as far as it can.
        """
        goal = TipTarget.of(target)
        seed = self.middle if start is None else self._joints(start, 'start')
        solution = InverseKinematics(self, self.lower_limits, self.upper_limits).solve(goal, seed)
        if not solution.reached:
            raise InputError(self.describe_miss(goal, solution.positions))
        return solution.positions

    def difference(self, goal: ArrayLike, q: ArrayLike) -> Vector:
        """goal − q, the short way round for continuous joints."""
        self._dynamics.positions[:] = self._joints(q, 'q')
        return self._dynamics.error_to(self._joints(goal, 'goal'))

    # Dynamics, of the rigid bodies alone

    def mass_matrix(self, q: ArrayLike) -> Matrix:
        return self._dynamics.mass_matrix(self._joints(q, 'q'))

    def gravity(self, q: ArrayLike) -> Vector:
        """g(q), the torque that holds the arm still."""
        rest = np.zeros(len(self))
        return self._dynamics.inverse_dynamics(self._joints(q, 'q'), rest, rest, True)

    def coriolis(self, q: ArrayLike, v: ArrayLike) -> Vector:
        """c(q, q̇), the Coriolis and centrifugal torque."""
        return self._dynamics.inverse_dynamics(self._joints(q, 'q'), self._joints(v, 'v'), np.zeros(len(self)), False)

    def inverse_dynamics(self, q: ArrayLike, v: ArrayLike, a: ArrayLike) -> Vector:
        """τ = M a + c + g."""
        return self._dynamics.inverse_dynamics(self._joints(q, 'q'), self._joints(v, 'v'), self._joints(a, 'a'), True)

    def forward_dynamics(self, q: ArrayLike, v: ArrayLike, tau: ArrayLike) -> Vector:
        """a = M⁻¹ (τ − c − g)."""
        self.require_inertia()
        a = self._dynamics.forward_dynamics(self._joints(q, 'q'), self._joints(v, 'v'), self._joints(tau, 'tau'))
        if a is None:
            raise ModelError(f'the mass matrix is singular at q = {np.asarray(q).tolist()}')
        return a

    def with_payload(self, mass: float, centre: ArrayLike = (0, 0, 0)) -> 'Arm':
        """The same arm, carrying a point mass at `centre` in the tip's frame."""
        kilograms = float(as_array(mass, 'mass', ()))
        if kilograms < 0:
            raise InputError(f'a payload cannot have a negative mass, {mass}')
        return self.with_chain(self.chain.with_payload(kilograms, as_array(centre, 'centre', (3,))))

    # The rest serves the package's own controllers.

    def with_chain(self, chain: Chain) -> 'Arm':
        return Arm(self.description, chain, self.tip, self.urdf, self.path)

    @cached_property
    def weightless(self) -> 'Arm':
        return self.with_chain(replace(self.chain, gravity=np.zeros(3)))

    def require_inertia(self) -> None:
        """Refuse an arm whose mass matrix is singular: no torque can be computed for it."""
        if self._inertia_fault:
            raise ModelError(f'{self.path or "robot_description"}: {self._inertia_fault}')

    @cached_property
    def warnings(self) -> list[str]:
        joints: dict[str, list[str]] = {}
        for joint in self.chain.joints:
            for warning in joint.warnings:
                joints.setdefault(warning, []).append(joint.name)
        return [f'{listing(names)}: {warning}' for warning, names in joints.items()]

    @cached_property
    def length(self) -> float:
        """The tip's longest lever about a revolute joint: the length that makes a metre comparable to a radian."""
        turns = ~np.array(self.chain.prismatic)
        levers = [np.linalg.norm(self.jacobian(q)[:3, turns], axis=0).max(initial=0) for q in self.spread_postures(32)]
        # A gantry's size is in its slides, however short its tool.
        longest = max(*levers, *(self._span[1] - self._span[0])[~turns] / 4)
        return float(longest) if longest > 1e-6 else 1.0

    @cached_property
    def joint_units(self) -> Vector:
        """Each joint's travel that counts as one radian."""
        return np.where(self.chain.prismatic, self.length, 1.0)

    @cached_property
    def middle(self) -> Vector:
        return np.mean(self._span, axis=0)

    def spread_postures(self, count: int) -> Matrix:
        """Postures drawn evenly from within the limits; always the same ones."""
        draw = random.Random(0).random
        low, high = self._span
        return low + (high - low) * np.array([[draw() for _ in low] for _ in range(count)])

    @cached_property
    def survey(self) -> Matrix:
        """Postures for inverse kinematics to start from."""
        return self.spread_postures(100)

    @cached_property
    def heaviest_load(self) -> Vector:
        """About the most that gravity asks of each joint."""
        return np.abs([self.gravity(q) for q in self.survey]).max(axis=0)

    def singular_values(self, jacobian: Matrix, axes: tuple[bool, ...], frame: Matrix | None = None) -> Vector:
        """Of a Jacobian along the chosen axes of a frame, in arm lengths and radians. The last is 0 at a singularity.

        Directions that the arm never has, such as a planar arm's normal, are left out.
        """
        jacobians = np.array([jacobian, self._ordinary_jacobian])
        if frame is not None:
            jacobians = (frame[:3, :3].T @ jacobians.reshape(2, 2, 3, -1)).reshape(2, 6, -1)
        scaled = jacobians * self.joint_units / np.repeat([self.length, 1.0], 3)[:, None]
        here, ordinary = np.linalg.svd(scaled[:, list(axes)], compute_uv=False)
        return here[: max(1, int((ordinary > 1e-7).sum()))]

    @cached_property
    def effort_scale(self) -> Vector:
        """The effort limits; where there is none, twice what holds the arm and accelerates it at 10 rad/s²."""
        needs = [
            np.abs(self.gravity(q)) + 10 * np.diag(self.mass_matrix(q)) * self.joint_units
            for q in self.spread_postures(16)
        ]
        return np.where(np.isfinite(self.effort_limits), self.effort_limits, 2 * np.max(needs, axis=0))

    def describe_overload(self, q: Vector) -> str:
        """Which joint cannot hold the arm's weight at q, if any."""
        weight = np.abs(self.gravity(q))
        worst = int(np.argmax(weight / self.effort_limits))
        if weight[worst] <= self.effort_limits[worst]:
            return ''
        name, limit = self.joint_names[worst], self.effort_limits[worst]
        return f'gravity needs an effort of {weight[worst]:.4g} from {name!r}, whose limit is {limit:g}'

    def shortfall(self, point: Vector, tolerance: float) -> str:
        """Says so if no posture puts the tip within `tolerance` of a point."""
        goal = TipTarget.of(point)
        solution = InverseKinematics(self, self.lower_limits, self.upper_limits).solve(goal, self.middle)
        return '' if solution.error * self.length <= tolerance else self.describe_miss(goal, solution.positions)

    def describe_miss(self, target: TipTarget, q: Vector) -> str:
        distance, angle = target.miss(self.forward_kinematics(q))
        turn = f' and {math.degrees(angle):.1f} degrees' if target.has_orientation else ''
        return f'the target is unreachable: within the joint limits, the tip gets no nearer than {distance:.4g} m{turn}'

    @cached_property
    def _ordinary_jacobian(self) -> Matrix:
        return self.jacobian(self.spread_postures(1)[0])

    @cached_property
    def _span(self) -> tuple[Vector, Vector]:
        """The joint limits, cut down to one turn, or to a metre each way where a slide has none."""
        lower, upper = self.lower_limits, self.upper_limits
        half = np.where(self.chain.prismatic, np.where(np.isfinite(upper - lower), upper - lower, 1.0), math.pi)
        low = np.maximum(lower, np.minimum(-half, upper - 2 * half))
        return low, np.minimum(upper, np.maximum(half, low + 2 * half))

    @cached_property
    def _inertia_fault(self) -> str:
        if all(_regular(self.mass_matrix(q)) for q in self.spread_postures(4)):
            return ''
        lacking = [
            joint.child
            for joint, mass, inertia in zip(self.chain.joints, self.chain.masses, self.chain.inertias)
            if mass <= 0 or np.linalg.eigvalsh(inertia)[0] <= 0
        ]
        links = listing(lacking or [joint.child for joint in self.chain.joints], 40)
        return f'the mass matrix is singular, so the arm cannot be controlled. Links that lack mass or inertia: {links}'

    @property
    def _dynamics(self) -> Dynamics:
        if not hasattr(self._threads, 'dynamics'):
            self._threads.dynamics = Dynamics(self.chain)
        return self._threads.dynamics

    def _locate(self, q: ArrayLike, frame: str | None) -> tuple[Matrix, Matrix]:
        frame = self.tip if frame is None else frame
        self.description.require_link(frame)
        return self._dynamics.locate(self._joints(q, 'q'), *self.chain.frames[frame])

    def _joints(self, values: ArrayLike, name: str) -> Vector:
        return as_array(values, f'{name}, one value for each joint,', (len(self),))

    def _column(self, attribute: str) -> Vector:
        column = np.array([getattr(joint, attribute) for joint in self.chain.joints], dtype=float)
        column.flags.writeable = False
        return column


def _regular(mass: Matrix) -> bool:
    diagonal = np.diag(mass)
    if diagonal.min() <= 1e-14 * diagonal.max():
        return False
    return bool(np.linalg.eigvalsh(mass / np.sqrt(np.outer(diagonal, diagonal)))[0] > 1e-11)
