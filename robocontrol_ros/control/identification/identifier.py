"""A controller that identifies the arm that it drives."""

from array import array
from collections.abc import Callable, Generator
from dataclasses import fields, replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.identification.findings import Findings, stable_bandwidth
from robocontrol_ros.control.identification.motions import FARTHEST, FITTED, HELD_OUT, Range, Shake
from robocontrol_ros.control.laws.joint_pd import JointPd, JointPdSettings
from robocontrol_ros.control.limits import cruise_speeds, torque_rates
from robocontrol_ros.control.reference.trajectory import Trajectory
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.identification import Joints, Record, Windows, compare, find_delay, fit
from robocontrol_ros.model.loads import effort_scale
from robocontrol_ros.worker import Worker

NOTICE = 2.0  # s between saying how far the arm will move and moving it
_LONGEST_SHAKE = 10.0  # s
LONGEST_MOTION = _LONGEST_SHAKE + FITTED + HELD_OUT + 2
_REVERSALS = 12  # of each joint's shake
_SHAKE_KP, _KP = 36.0, 100.0  # 1/s²
_FEWEST_WINDOWS = 50
_MOST_LOAD = 0.9  # share of an effort limit


class IdentificationError(InputError):
    """The arm could not be identified."""


Steps = Generator[None, None, Any]  # yields until the next tick


class Identifier(JointPd):
    """Shakes each joint for a rough model, follows sines with that for a good one, and tests that on other sines.

    Once `finished`, it holds the arm, and has `findings` or a `failure`. It takes no targets.
    """

    settings_type = ControllerSettings

    def __init__(
        self, arm: Arm, settings: ControllerSettings, say: Callable[[str], object], background: bool = False
    ) -> None:
        self._say, self._worker = say, Worker[Any](background)
        self._shake: Shake | None = None
        self._shaking = False
        self._range: Range | None = None
        self._rows: array[float] | None = None
        self._velocities = np.zeros(len(arm))  # in the latest row
        self._steps: Steps | None = self._procedure()
        self.findings: Findings | None = None
        self.failure = ''
        self.progress = 0.0  # from 0 to 1
        super().__init__(arm, settings)
        self._stages.law_review, self._stages.watch.identifying = self._review, True

    @property
    def finished(self) -> bool:
        return self._steps is None

    def torque(self, state: State) -> Vector:
        torque = super().torque(state)
        if self._shake is None:
            return torque
        if self._shaking:
            self._shake.advance(state)
        else:
            self._shake.brake(state)
        # The relay's torque goes in as friction's compensation, which braking does not take for a wild acceleration.
        self._stages.compensation.friction.load(self._shake.damping, 0 * torque)
        # On an arm that equals its model, this much overcomes the law's damping.
        return torque + state.mass.dot(1.3 * 2 * _SHAKE_KP**0.5 * self._shake.velocity)

    def abort(self, reason: str) -> None:
        """Bring the arm to rest."""
        if not self.finished:
            self._steps, self._rows, self._shaking, self.failure = None, None, False, reason
            self._stages.reference.follow(None, 0.0)

    def configure(self, settings: ControllerSettings) -> None:
        if self.started:
            raise InputError('the settings cannot change while the arm is being identified')
        self.adopt(_for_identification(settings))

    def problem(self) -> str:
        return self.failure

    def begin(self, state: State) -> None:
        if self._range is not None:
            self.abort('control was interrupted')

    def close(self) -> None:
        self._worker.close()

    def set_target(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError('the arm is being identified, and takes no target')

    follow = jog = set_target

    def _default_wanted_velocity(self, state: State) -> Vector | None:
        return self._shake.velocity if self._shake else super()._default_wanted_velocity(state)

    def _procedure(self) -> Steps:
        arm, state = self.arm, self.state
        loads = np.abs(state.gravity) / arm.effort_limits
        if loads.max() > _MOST_LOAD:
            raise IdentificationError(
                f'{arm.joint_names[int(loads.argmax())]!r} needs {loads.max():.0%} of its effort to hold the arm here. '
                'Start from a posture that loads it less'
            )
        start, cruise = state.positions.copy(), cruise_speeds(arm, self.settings)
        scene = self._stages.avoidance.scene.snapshot() if self._stages.avoidance.scene else None
        room = self._range = yield from self._work(partial(Range.about, arm, start, cruise, scene))
        if contact := (yield from self._work(partial(room.contact, scene))):
            raise IdentificationError(f'{contact}. Start from a posture that has more room')
        self._say((yield from self._work(partial(_notice, arm, room))))
        resting = yield from self._recorded(self._wait(NOTICE))
        period, noise = float(np.median(np.diff(resting.times))), np.diff(resting.velocities, axis=0).std(axis=0)
        self._say('1 of 3: shaking each joint until it moves')
        shaken = yield from self._recorded(self._shake_all(room))
        windows = yield from self._windows(shaken, 0.2 * room.shake_speed, 0.7)
        delay = yield from self._work(partial(find_delay, windows))
        self._use_estimate((yield from self._work(partial(fit, windows, delay))), period)
        yield from self._play(Trajectory([1.0], [room.centre], [0 * room.centre]))
        self._say('2 of 3: following sines, to fit the joints')
        sines = room.sines(reverse=False)
        swung = yield from self._recorded(self._play(sines))
        windows = yield from self._windows(swung, 0.25 * room.shake_speed, 0.98)
        joints = yield from self._work(partial(fit, windows, delay))
        self._use_estimate(joints, period)
        self._say('3 of 3: following other sines, to test the fit')
        tested = yield from self._recorded(self._play(room.sines(reverse=True)))
        windows = yield from self._windows(tested, 0.25 * room.shake_speed, 0.98)
        held_out = yield from self._work(partial(compare, windows, joints))
        speeds = np.abs(sines.velocities).max(axis=0) / room.radian
        findings = Findings(arm, joints, held_out, period, state.mass.copy(), noise, speeds)
        if fault := findings.fault():
            raise IdentificationError(fault)
        yield from self._wait(0.5)
        self.findings = findings

    def _review(self, state: State) -> None:
        if self._rows is not None:
            change, self._velocities = state.velocities - self._velocities, state.velocities.copy()
            torque, rigid = self._stages.output.total(state), state.mass.dot(change) - self.arm.armature * change
            row = state.positions, state.velocities, torque, state.gravity, state.coriolis, rigid
            self._rows.append(state.time)
            self._rows.frombytes(np.concatenate(row).tobytes())
        if self._steps is None:
            return
        try:
            self._check_range(state)
            next(self._steps)
        except StopIteration:
            self._steps, self.progress = None, 1.0
        except IdentificationError as error:
            self.abort(str(error))

    def _check_range(self, state: State) -> None:
        if self._range is not None:
            start, radian = self._range.start, self._range.radian
            away = np.abs(state.error_to(start)) / radian + 0.05 * np.abs(state.velocities / radian)  # in 50 ms
            if away.max() > FARTHEST:
                raise IdentificationError(
                    f'{self.arm.joint_names[int(away.argmax())]!r} strayed from its range. '
                    'Check compensate_gravity, payload_mass and the order of forward_joints'
                )

    # Steps of the procedure

    def _wait(self, seconds: float, until: Callable[[], object] = lambda: False) -> Steps:
        end = self.state.time + seconds
        while self.state.time < end and not until():
            self.progress += self.state.dt / (NOTICE + LONGEST_MOTION)
            yield
        self.progress += max(0, end - self.state.time) / (NOTICE + LONGEST_MOTION)

    def _shake_all(self, room: Range) -> Steps:
        shake = self._shake = Shake(room, self.state, effort_scale(self.arm), torque_rates(self.arm, self.settings))
        self._stages.reference.follow(Trajectory([1.0], [room.centre], [0 * room.centre]), 0.0)
        self._shaking = True
        yield from self._wait(_LONGEST_SHAKE, lambda: shake.reversals.min() >= _REVERSALS)
        self._shaking = False
        yield from self._wait(0.3)
        if (stuck := shake.reversals < 3).any():
            tried = [
                f'{name} (up to {size:.3g})' for name, size, no in zip(self.arm.joint_names, shake.size, stuck) if no
            ]
            raise IdentificationError(
                f'{listing(tried)} did not move under that effort. Check the brakes, the driver and max_torque_rate'
            )

    def _play(self, trajectory: Trajectory) -> Steps:
        self._stages.reference.follow(trajectory, 0.0)
        yield from self._wait(trajectory.times[-1])

    def _recorded(self, steps: Steps) -> Steps:
        rows = self._rows = array('d')
        self._velocities = self.state.velocities.copy()
        yield from steps
        self._rows, table = None, np.frombuffer(rows).reshape(-1, 1 + 6 * len(self.arm))
        table = table[np.diff(table[:, 0], prepend=-1) > 0]
        return Record(table[:, 0], *np.hsplit(table[:, 1:], 6))

    def _windows(self, record: Record, slowest: Vector, share: float) -> Steps:
        assert self._range is not None
        windows = yield from self._work(partial(Windows, record, self._range.start, slowest, share))
        counts = windows.moving.sum(0)
        if still := [name for name, count in zip(self.arm.joint_names, counts) if count < _FEWEST_WINDOWS]:
            raise IdentificationError(f'{listing(still)} did not move enough to be fitted')
        return windows

    def _work(self, job: Callable[[], Any]) -> Steps:
        self._worker.submit(job)
        while (result := self._worker.collect()) is None:
            yield
        return result

    def _use_estimate(self, joints: Joints, period: float) -> None:
        kp = min(_KP, stable_bandwidth(joints.delay, period) ** 2)
        found = {'armature': joints.armature, 'joint_damping': joints.damping, 'joint_friction': joints.friction}
        self.adopt(replace(self.settings, kp=kp, **found))
        self._shake = None


def _for_identification(settings: ControllerSettings) -> JointPdSettings:
    """Without the joints' armature, damping and friction, as those are what is to be found."""
    given = {entry.name: getattr(settings, entry.name) for entry in fields(ControllerSettings)}
    unknown = dict.fromkeys(('armature', 'joint_damping', 'joint_friction', 'observer_bandwidth'), 0.0)
    speeds = np.array(settings.max_joint_speed)
    capped = np.where(speeds > 0, speeds, ControllerSettings.max_joint_speed).tolist()
    own = {'kp': _SHAKE_KP, 'compensate_friction': True, 'estimate_payload': False, 'max_joint_speed': capped}
    return JointPdSettings.pick(given | unknown | own)


def _notice(arm: Arm, room: Range) -> str:
    slides = np.array(arm.chain.prismatic)
    limits = [
        f'{FARTHEST * room.radian[kind].max():.2g} {unit}'
        for kind, unit in ((~slides, 'rad'), (slides, 'm'))
        if kind.any()
    ]
    tips = np.array([arm.forward_kinematics(q)[:3, 3] for q in (room.start, *room.postures())])
    travel = np.linalg.norm(tips - tips[0], axis=1).max()
    return (
        f'in {NOTICE:g} s the arm will move for up to {LONGEST_MOTION:g} s: each joint by at most '
        f'{" or ".join(limits)}, and the tip by about {travel:.2f} m. Keep clear; Ctrl-C stops it'
    )
