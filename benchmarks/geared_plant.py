"""A geared arm in MuJoCo, behind encoders, noise and a delay."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import mujoco
import numpy as np
from geared_arms import GearedArm
from setting import urdf_for_mujoco

from robocontrol_ros.arrays import Matrix, Vector

RATE = 1000  # Hz
DT = 1 / RATE
_STRIBECK_SPEED = 0.02  # rad/s, over which stiction fades
# Of a payload of 1 kg: m from the tip along its z, and kg m². Smaller ones are nearer and more compact.
_PAYLOAD_OFFSET, _PAYLOAD_INERTIA = 0.05, 1e-3
_BALL = 0.002  # m, the radius of the tip
_GRIP, _GRIP_TIME = 2e4, 0.005  # of the table's friction before it slips: N/m, and damping over that in s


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
    contacts: Matrix  # the force of the table on the tip


@dataclass(frozen=True)
class Table:
    """A plane, which the tip touches when it is at `point`."""

    point: Vector
    normal: Vector
    friction: float = 0.3


class GearedPlant:
    def __init__(self, arm: GearedArm, seed: int = 0, table: Table | None = None) -> None:
        self.arm, self._random = arm, np.random.default_rng(seed)
        self._model = _mujoco_model(arm, table)
        self._data = mujoco.MjData(self._model)
        self._data.qpos[:] = arm.home
        self._strongest = np.minimum(arm.model.effort_limits, arm.stall_torque)
        self._friction = np.array(arm.friction, float)
        self._under_way = deque([arm.model.gravity(arm.home)] * arm.delay)
        self.push = np.zeros(6)  # the force, then the moment, on the tip
        self._table, self._tip = table, arm.model.forward_kinematics(arm.home)[:3, 3]
        self._grip, self._rubbing, self._contact = np.zeros((3, 3))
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
            rows.append(np.concatenate([q, v, command, place, rotation, self._contact]))
        if self._data.warning[mujoco.mjtWarning.mjWARN_BADQACC].number:
            raise RuntimeError(f'the simulation of {self.arm.urdf} diverged under {type(law).__name__}')
        return Log(*np.hsplit(np.array(rows), [n, 2 * n, 3 * n, 3 * n + 3, 3 * n + 12]))

    def _step(self, command: Vector) -> None:
        self._under_way.append(command)
        self._data.qfrc_applied = self._under_way.popleft().clip(-self._strongest, self._strongest)
        if self._table or self.push.any():
            tip, force = self._data.body(self.arm.tip), self.push[:3] + self._rubbing
            mujoco.mj_applyFT(self._model, self._data, force, self.push[3:], tip.xpos, tip.id, self._data.qfrc_applied)
        if self.arm.stiction:
            stuck = np.exp(-((self._data.qvel / _STRIBECK_SPEED) ** 2))
            self._model.dof_frictionloss = self._friction * (1 + self.arm.stiction * stuck)
        mujoco.mj_step(self._model, self._data)
        if self._table:
            self._touch(self._table)

    def _touch(self, table: Table) -> None:
        """Coulomb friction, as a short spring that slips."""
        wrench, tip = np.zeros(6), self._data.body(self.arm.tip).xpos
        if self._data.ncon:
            mujoco.mj_contactForce(self._model, self._data, 0, wrench)
        moved, self._tip = tip - self._tip, tip.copy()
        moved -= (moved @ table.normal) * table.normal
        self._grip -= _GRIP * moved
        self._rubbing = self._grip - _GRIP * _GRIP_TIME * moved / DT
        for force in (self._grip, self._rubbing):
            force *= min(1, table.friction * wrench[0] / (np.linalg.norm(force) + 1e-12))
        self._contact = wrench[0] * table.normal + self._rubbing


def _mujoco_model(arm: GearedArm, table: Table | None) -> mujoco.MjModel:
    spec = mujoco.MjSpec.from_string(urdf_for_mujoco(arm.model))
    for index, body in enumerate(spec.bodies):
        body.mass *= 1 - arm.mass_error if index % 2 else 1 + arm.mass_error
    payload = spec.body(arm.tip).add_body(name='payload', pos=[0, 0, _PAYLOAD_OFFSET * np.sqrt(arm.payload)])
    payload.explicitinertial, payload.mass, payload.ipos, payload.inertia = True, 1, [0] * 3, [_PAYLOAD_INERTIA] * 3
    if table:
        _add_table(spec, arm.tip, table)
    model = spec.compile()
    model.opt.timestep, model.opt.integrator = DT, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    model.dof_armature, model.dof_damping, model.dof_frictionloss = arm.armature, arm.damping, arm.friction
    # As hard as MuJoCo allows. With its soft default, a joint slides under less torque than its friction.
    model.dof_solref[:] = 2 * DT, 1
    model.dof_solimp[:, :2] = 0.9999
    return model


def _add_table(spec: mujoco.MjSpec, tip: str, table: Table) -> None:
    """With no friction of MuJoCo's, under which a sliding body hops and the force is mostly that hopping."""
    turn, place = np.zeros(4), table.point - _BALL * table.normal
    mujoco.mju_quatZ2Vec(turn, table.normal)
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[1, 1, 1], pos=place, quat=turn, condim=1)
    spec.body(tip).add_geom(size=[_BALL, 0, 0], mass=0, condim=1)
