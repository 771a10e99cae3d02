"""The kinematics and dynamics of a chain."""

import math
import random
import threading
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_array
from robocontrol_ros.errors import InputError, ModelError, listing
from robocontrol_ros.kernels.dynamics import Dynamics
from robocontrol_ros.model.chain import Chain
from robocontrol_ros.model.description import Description
from robocontrol_ros.model.targets import AXES


class RigidBodies:
    """The part of an `Arm` that inverse kinematics is built on."""

    def __init__(self, description: Description, chain: Chain, tip: str, path: Path | None) -> None:
        self.description, self.chain, self.tip, self.path = description, chain, tip, path
        self.lower_limits, self.upper_limits = self._column('lower'), self._column('upper')
        self.effort_limits, self.velocity_limits = self._column('effort'), self._column('velocity')
        self.damping, self.friction = self._column('damping'), self._column('friction')
        self.stops = self._column('lower_stop'), self._column('upper_stop')  # at or outside the position limits
        self.acceleration_limits = np.minimum(self._column('acceleration'), self._column('deceleration'))
        self.jerk_limits = self._column('jerk')
        self.armature = self._column('armature')
        self._threads = threading.local()

    def __len__(self) -> int:
        return len(self.chain.joints)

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

    def difference(self, goal: ArrayLike, q: ArrayLike) -> Vector:
        """goal − q, the short way round for continuous joints."""
        self._dynamics.positions[:] = self._joints(q, 'q')
        return self._dynamics.error_to(self._joints(goal, 'goal'))

    # Dynamics, with armature and without friction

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

    def require_inertia(self) -> None:
        """Refuse an arm whose mass matrix is singular: no torque can be computed for it."""
        if self._inertia_fault:
            raise ModelError(f'{self.path or "robot_description"}: {self._inertia_fault}')

    # Size and range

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
        return (
            'the mass matrix is singular, so the arm cannot be controlled. Give each link that moves an <inertial>, '
            "from the vendor or from CAD. To try it in simulation, a guess will do: a mass m at the link's middle, "
            f'and ixx = iyy = izz = m × length² / 12. Links that lack mass or inertia: {links}'
        )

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
