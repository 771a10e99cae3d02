"""A geared arm in MuJoCo, behind encoders, noise and a delay."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol
from xml.etree import ElementTree

import mujoco
import numpy as np
from geared_arms import GearedArm

from robocontrol_ros import Arm
from robocontrol_ros.arrays import Matrix, Vector

RATE = 1000  # Hz
DT = 1 / RATE
_STRIBECK_SPEED = 0.02  # rad/s, over which stiction fades
# Of a payload of 1 kg: m from the tip along its z, and kg m². Smaller ones are nearer and more compact.
_PAYLOAD_OFFSET, _PAYLOAD_INERTIA = 0.05, 1e-3


class Law(Protocol):
    def set_target(self, target: np.ndarray) -> None: ...

    def tick(self, positions: Vector, velocities: Vector, dt: float) -> Vector: ...


@dataclass(frozen=True)
class Log:
    """A row for each tick. The state is the true one, not the measured."""

    positions: Matrix
    velocities: Matrix
    commands: Matrix
    tips: Matrix
    rotations: Matrix  # the tip's, flattened


class GearedPlant:
    def __init__(self, arm: GearedArm, seed: int = 0) -> None:
        self.arm, self._random = arm, np.random.default_rng(seed)
        self._model = _mujoco_model(arm)
        self._data = mujoco.MjData(self._model)
        self._data.qpos[:] = arm.home
        self._strongest = np.minimum(arm.model.effort_limits, arm.stall_torque)
        self._friction = np.array(arm.friction, float)
        self._under_way = deque([arm.model.gravity(arm.home)] * arm.delay)
        self.carry(0.0)

    def carry(self, mass: float) -> None:
        """Change the payload at once."""
        payload = self._model.body('payload')
        payload.mass[:], payload.inertia[:] = mass, _PAYLOAD_INERTIA * mass**2
        mujoco.mj_setConst(self._model, mujoco.MjData(self._model))  # It would overwrite the state in ours.

    def run(self, law: Law, seconds: float, before_tick: Callable[[int], object] = lambda tick: False) -> Log:
        """Close the loop for so long, or until `before_tick` returns true."""
        ticks, n = round(seconds * RATE), len(self.arm.home)
        q, v, tip = self._data.qpos, self._data.qvel, self._data.body(self.arm.tip)
        place, rotation = tip.xpos, tip.xmat
        count = 2 * np.pi / self.arm.encoder_counts
        rows = []
        for tick, noise in enumerate(self._random.normal(0, self.arm.velocity_noise, (ticks, n))):
            if before_tick(tick):
                break
            command = law.tick(count * np.rint(q / count), v + noise, DT).copy()
            self._step(command)
            rows.append(np.concatenate([q, v, command, place, rotation]))
        if self._data.warning[mujoco.mjtWarning.mjWARN_BADQACC].number:
            raise RuntimeError(f'the simulation of {self.arm.urdf} diverged under {type(law).__name__}')
        return Log(*np.hsplit(np.array(rows), [n, 2 * n, 3 * n, 3 * n + 3]))

    def _step(self, command: Vector) -> None:
        self._under_way.append(command)
        self._data.qfrc_applied = self._under_way.popleft().clip(-self._strongest, self._strongest)
        if self.arm.stiction:
            stuck = np.exp(-((self._data.qvel / _STRIBECK_SPEED) ** 2))
            self._model.dof_frictionloss = self._friction * (1 + self.arm.stiction * stuck)
        mujoco.mj_step(self._model, self._data)


def _mujoco_model(arm: GearedArm) -> mujoco.MjModel:
    spec = mujoco.MjSpec.from_string(_rigid_bodies(arm.model))
    for index, body in enumerate(spec.bodies):
        body.mass *= 1 - arm.mass_error if index % 2 else 1 + arm.mass_error
    payload = spec.body(arm.tip).add_body(name='payload', pos=[0, 0, _PAYLOAD_OFFSET * np.sqrt(arm.payload)])
    payload.explicitinertial, payload.mass, payload.ipos, payload.inertia = True, 1, [0] * 3, [_PAYLOAD_INERTIA] * 3
    model = spec.compile()
    model.opt.timestep, model.opt.integrator = DT, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    model.dof_armature, model.dof_damping, model.dof_frictionloss = arm.armature, arm.damping, arm.friction
    # As hard as MuJoCo allows. With its soft default, a joint slides under less torque than its friction.
    model.dof_solref[:] = 2 * DT, 1
    model.dof_solimp[:, :2] = 0.9999
    return model


def _rigid_bodies(arm: Arm) -> str:
    """The URDF's masses and joints alone, with the joints off the chain welded."""
    source, robot = ElementTree.fromstring(arm.urdf), ElementTree.Element('robot', name='plant')
    for part in source.findall('link') + source.findall('joint'):
        bare = ElementTree.SubElement(robot, part.tag, part.attrib)
        bare.extend(each for each in part if each.tag in ('inertial', 'parent', 'child', 'origin', 'axis', 'limit'))
        if part.tag == 'joint' and part.get('name') not in arm.joint_names:
            bare.set('type', 'fixed')
    robot.append(ElementTree.fromstring('<mujoco><compiler fusestatic="false"/></mujoco>'))  # to keep the tip's body
    return ElementTree.tostring(robot, encoding='unicode')
