"""Keeping clear: one scene, which the reference steers by and a constraint enforces."""

import warnings
from dataclasses import replace

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.collision.cache import shapes_of
from robocontrol_ros.collision.obstacles import Obstacle
from robocontrol_ros.collision.scene import Scene
from robocontrol_ros.collision.settings import CollisionSettings
from robocontrol_ros.control.constraints.collisions import Collisions
from robocontrol_ros.control.demand import Demand
from robocontrol_ros.control.limits import usable_accelerations
from robocontrol_ros.control.state import State
from robocontrol_ros.errors import InputError, ModelError, printable
from robocontrol_ros.kernels.follower import Follower
from robocontrol_ros.kernels.guard import Guard
from robocontrol_ros.model.arm import Arm

# Each guard's share of the margin; and how it brakes: a share of the spare torque, rad/s² at most, and its caution.
# The twin's guard acts sooner and further out, so that the arm's has no cause to step in while the arm follows.
# Only the twin's keeps the URDF's acceleration limits: to brake too hard is better than to collide.
_TWIN_GUARD, _ARM_GUARD = (1.0, 0.3, 9.0, 1.4), (0.7, 0.5, 18.0, 1.0)
_HINDERED_BELOW = 0.25  # share of its wanted velocity that the twin is left with
_BLOCKED_AFTER = 0.3  # s
_NO_GEOMETRY = 'no link that moves has <collision> geometry'


class Avoidance:
    """Two guards watch the scene: one slows the twin, which is the reference, and the other constrains the torque.

    The arm is `hindered` while either holds it back, and `blocked` once that has lasted.
    """

    def __init__(self, arm: Arm, state: State, twin: Follower) -> None:
        self._arm, self._state, self._twin = arm, state, twin
        self.constraint = Collisions()
        self.scene: Scene | None = None  # None while nothing is avoided
        self.hindered = False
        self._loaded: Scene | None = None  # the scene, which keeps its obstacles while avoidance is switched off
        self._why_no_shapes = ''  # why there are no shapes, once they have been looked for
        self._guards: list[Guard] = []
        self._settings: CollisionSettings | None = None
        self._hindered_for, self._pair, self._warned = 0.0, (0, 0), False
        self._contact = ''  # the pair in words, as an obstacle's row may be emptied, or given to another

    @property
    def has_shapes(self) -> bool:
        return self._loaded is not None

    @property
    def blocked(self) -> bool:
        return self._hindered_for > _BLOCKED_AFTER

    @property
    def blocked_by_itself(self) -> bool:
        """Whether the latest hindrance was another of the arm's links."""
        return self.scene is not None and self._pair[1] < len(self.scene.shapes.links)

    def check(self, settings: CollisionSettings) -> None:
        """Find the shapes if they are wanted, and raise if the settings cannot be met."""
        wanted, unreadable = settings.avoid_collisions, False
        if wanted is not False and not (self._loaded or self._why_no_shapes):
            if self._state.time:
                raise InputError('avoid_collisions was false at the start; to read the meshes now would stall the arm')
            try:
                shapes = shapes_of(self._arm)
                self._loaded, self._why_no_shapes = (Scene(self._arm, shapes), '') if shapes else (None, _NO_GEOMETRY)
            except ModelError as error:
                self._why_no_shapes, unreadable = str(error), True
        if self._loaded:
            self._loaded.check(settings)
        elif wanted:
            raise ModelError(f'avoid_collisions is true, but {self._why_no_shapes}')
        elif wanted is None and not self._warned:
            self._warned = unreadable or settings.collision_floor is not None or any(settings.fixed_obstacles or ())
            if self._warned:
                warnings.warn(printable(f'collisions are not avoided, because {self._why_no_shapes}'), stacklevel=2)

    def configure(self, settings: CollisionSettings) -> None:
        """After `check`."""
        settings = CollisionSettings.pick(vars(settings))
        if self._loaded is None or settings == self._settings:
            return
        self._settings = settings
        if not self._guards:
            arm = self._arm
            allowed = (usable_accelerations(arm) / arm.joint_units).min() / 2
            for (share, effort, hardest, caution), most in ((_TWIN_GUARD, allowed), (_ARM_GUARD, np.inf)):
                clearance = self._loaded.clearance(share)
                self._guards.append(Guard(clearance, arm.length, effort, min(hardest, most), caution))
        self._loaded.configure(settings)
        self.scene = None if settings.avoid_collisions is False else self._loaded
        self._twin.guard, self.constraint.guard = self._guards if self.scene else (None, None)
        self.reset()

    def put(self, name: str, obstacle: Obstacle | None) -> None:
        if self._loaded is None:
            reason = self._why_no_shapes or 'avoid_collisions is false'
            raise InputError(f'collisions are not avoided, because {reason}')
        if obstacle is None:
            self._loaded.remove(name, self._state.time)
        else:
            self._loaded.put(name, obstacle, self._state.time)

    def restart(self) -> None:
        """Wherever the arm has been put, it may stay, and may leave."""
        for guard in self._guards:
            guard.clearance.forget()
            guard.clearance.allow_overlaps(self._state.positions)
        self.reset()

    def reset(self) -> None:
        self._hindered_for, self.hindered = 0.0, False

    def limit_wanted_velocity(self, state: State, demand: Demand) -> Demand:
        """Friction that is fed forward for a forbidden velocity would push the arm on. So keep to the measured one."""
        guard, wanted, v = self.constraint.guard, demand.wanted_velocity, state.velocities
        if guard is None or not guard.count or wanted is None or guard.allows(np.array(wanted, float)):
            return demand
        return replace(demand, wanted_velocity=np.clip(wanted, np.minimum(v, 0), np.maximum(v, 0)))

    def review(self, state: State, acceleration: Vector) -> None:
        twin, arm = self._twin.guard, self.constraint.guard
        if twin is None or arm is None or self.scene is None:
            return
        arm_held_back = arm.count and arm.holds_back(acceleration)
        twin_held_back = self._twin.freedom < _HINDERED_BELOW
        self.hindered = bool(twin_held_back or arm_held_back)
        if self.hindered:
            guard = twin if twin_held_back else arm
            self._pair = guard.part, guard.other
            self._contact = self.scene.describe(*self._pair)
            self._hindered_for = min(self._hindered_for + state.dt, 2 * _BLOCKED_AFTER)
        else:
            self._hindered_for = max(self._hindered_for - state.dt, 0.0)

    def describe(self) -> str:
        """The latest hindrance."""
        return f'the way is blocked: {self._contact}' if self.scene else ''
