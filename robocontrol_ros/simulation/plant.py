"""The simulated arm: rigid bodies, joints that rub and stop, motors, brakes, sensors, and a plane to touch."""

import random
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robocontrol_ros.arrays import Matrix, Vector, as_array, as_positive
from robocontrol_ros.control.compensation.motor import MotorLag
from robocontrol_ros.errors import InputError, ModelError, require_type
from robocontrol_ros.geometry import orthonormalize
from robocontrol_ros.kernels.dynamics import Dynamics
from robocontrol_ros.kernels.plant import Integrator, Plane
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.joint_settings import JointSettings
from robocontrol_ros.settings import Gains, Numbers, setting

_ROUNDING = 1e-9  # s
_DEEPEST = 1e-3  # m by which the tip may be behind a new plane


@dataclass(frozen=True)
class PlantSettings(JointSettings):
    initial_positions: Numbers | None = setting(
        None,
        'rad or m',
        'Start positions in chain order. `auto` is zero, within limits; the demo also moves it out of any collision.',
        live=False,
    )
    command_timeout: float = setting(
        0.1, 's', 'With no command for this long, and before the first, brakes hold the arm. 0 is never.', minimum=0
    )
    payload_mass: float = setting(0.0, 'kg', 'A point mass that the tip carries.', minimum=0)
    payload_centre: Numbers = setting((0.0, 0.0, 0.0), 'm', "Where it is, in the tip's frame.", length=3)
    mass_error: float = setting(
        0.0, 'share', "Each body is this much heavier or lighter than the URDF's, at random.", minimum=0, maximum=0.95
    )
    position_noise: float = setting(0.0, 'rad or m', 'Standard deviation of the measured positions.', minimum=0)
    velocity_noise: float = setting(0.0, 'rad/s or m/s', 'The same, for velocities.', minimum=0)
    delay: float = setting(0.0, 's', 'Time from a command to the motor.', minimum=0, maximum=10)
    actuator_time_constant: float = setting(
        0.0, 's', 'The torque, or a servo, is a first-order lag of the command. 0 is none.', minimum=0, maximum=10
    )
    seed: int = setting(0, '', 'Seed of the mass error and the noise.', minimum=0, live=False)
    stiction: float = setting(0.0, 'share', 'How much more than its Coulomb friction a joint at rest holds.', minimum=0)
    encoder_step: Gains = setting(
        0.0, 'rad or m', 'Measured positions are whole multiples of this. 0 is none.', minimum=0
    )
    plane: Numbers | None = setting(
        None, 'm', 'A plane for the tip to touch: a point on it, then its outward normal. `auto` is none.', length=6
    )
    plane_friction: float = setting(
        0.3, '', "Coulomb's coefficient between the tip and the plane.", minimum=0, maximum=10
    )

    def plane_frame(self) -> Matrix | None:
        """A pose on the plane, whose z is the normal."""
        if self.plane is None:
            return None
        frame, normal = np.eye(4), np.array(self.plane[3:])
        if not normal.any():
            raise InputError('plane: its normal, which is the last three values, must not be zero')
        z, x = orthonormalize([normal / np.abs(normal).max(), np.eye(3)[np.abs(normal).argmin()]])
        frame[:3] = np.column_stack([x, np.cross(z, x), z, self.plane[:3]])
        return frame


class Plant:
    """`command` it, `step` it and `measure` it. `positions` and `velocities` are the true ones."""

    def __init__(self, arm: Arm, settings: PlantSettings | None = None) -> None:
        require_type(arm, Arm, 'arm').require_inertia()
        settings = require_type(settings or PlantSettings(), PlantSettings, 'settings')
        self.arm = arm
        self._model = Dynamics(arm.chain)
        self.positions, self.velocities = self._model.positions, self._model.velocities
        self.positions[:] = _start(arm, settings.initial_positions)
        self.time = 0.0
        self.torque = np.zeros(len(arm))  # what the motors exert
        self.push: Vector | None = None  # force, then moment, on the tip, in the root's axes
        self.braked = True
        self._random = random.Random(settings.seed)
        self._heavier = np.array([self._random.choice((-1, 1)) for _ in range(len(arm))])
        self._in_flight: deque[tuple[float, Vector]] = deque()
        self._held, self._heard = self.torque, -np.inf
        self._most = arm.effort_limits  # of a command
        self.settings = PlantSettings()
        self.configure(settings)

    @property
    def contact_force(self) -> Vector:
        """What the plane exerts on the tip, in the root's axes."""
        return np.zeros(3) if self._plane is None else self._plane.force.copy()

    def configure(self, settings: PlantSettings) -> None:
        arm = require_type(settings, PlantSettings, 'settings').joints_of(self.arm)
        steps = settings.each('encoder_step', len(arm))
        self._plane = self._plane_of(settings)
        self.settings, self._steps = settings, np.maximum(steps, 1e-15) if steps.any() else None
        self._integrator = Integrator(
            self._model, arm.damping, arm.friction, settings.stiction, *arm.stops, self._plane
        )
        chain = arm.chain.with_masses_scaled(1 + settings.mass_error * self._heavier)
        self._model.load_inertias(chain.with_payload(settings.payload_mass, np.array(settings.payload_centre)))
        lag = settings.actuator_time_constant
        self._motor = MotorLag(lag, self.torque) if lag else None

    def command(self, torque: ArrayLike) -> None:
        """Ask for a torque, which is clipped to the effort limits."""
        self.accept(as_array(torque, 'torque', (len(self.arm),)))

    def accept(self, torque: Vector) -> None:
        """`command`, for input that has been checked."""
        due = self.time + self.settings.delay
        if self._in_flight and self._in_flight[-1][0] >= due:
            self._in_flight.pop()
        self._in_flight.append((due, np.minimum(np.maximum(torque, -self._most), self._most)))

    def step(self, dt: float) -> None:
        dt = as_positive(dt, 'dt')
        if dt > 100:
            raise InputError(f'dt must be at most 100 s, not {dt:g}')
        while self._in_flight and self._in_flight[0][0] <= self.time + _ROUNDING:
            self._held, self._heard = self._in_flight.popleft()[1], self.time
        was_braked, timeout = self.braked, self.settings.command_timeout
        self.braked = 0 < timeout <= self.time - self._heard + _ROUNDING
        self.time += dt
        if self.braked:
            self.velocities[:] = 0
            self.torque = np.zeros(len(self.arm))
        else:
            self._move(dt, was_braked)

    def measure(self) -> tuple[Vector, Vector]:
        """Positions and velocities as the sensors report them. Without noise, the plant's own arrays."""
        positions = self._noisy(self.positions, self.settings.position_noise)
        if self._steps is not None:
            positions = np.rint(positions / self._steps) * self._steps
        return positions, self._noisy(self.velocities, self.settings.velocity_noise)

    def _move(self, dt: float, was_braked: bool) -> None:
        if self._motor and was_braked:  # The brakes open once the motors have taken the load.
            self._motor.torque = self._held if self._heard < 0 else self._holding_torque()
        self.torque = self._motor.advance(self._held, dt) if self._motor else self._held
        if not self._integrator.advance(self.torque, self.push, dt):
            raise ModelError(f'the mass matrix is singular at q = {self.positions.tolist()}; give each link an inertia')

    def _plane_of(self, settings: PlantSettings) -> Plane | None:
        if (frame := settings.plane_frame()) is None:
            return None
        depth = (frame[:3, 3] - self.arm.forward_kinematics(self.positions)[:3, 3]) @ frame[:3, 2]
        if depth > _DEEPEST and settings.plane != self.settings.plane:
            raise InputError(
                f'plane: the tip is {1e3 * depth:.0f} mm behind it. Move the plane, or turn its normal round'
            )
        return Plane(len(self.arm), frame, settings.plane_friction)

    def _noisy(self, values: Vector, deviation: float) -> Vector:
        return values + [self._random.gauss(0, deviation) for _ in values] if deviation else values

    def _holding_torque(self) -> Vector:
        self._model.update(self.positions, self.velocities)
        return np.clip(self._model.gravity, -self._most, self._most)


def _start(arm: Arm, positions: Numbers | None) -> Vector:
    if not positions:
        return np.clip(0.0, arm.lower_limits, arm.upper_limits)
    if len(positions) != len(arm):
        raise InputError(f'initial_positions has {len(positions)} values, but the chain has {len(arm)} joints')
    for name, value, lower, upper in zip(arm.joint_names, positions, *arm.stops):
        if not lower - 1e-6 <= value <= upper + 1e-6:
            raise InputError(f'initial_positions puts {name!r} at {value:g}, outside its limits [{lower:g}, {upper:g}]')
    return np.clip(positions, *arm.stops)
