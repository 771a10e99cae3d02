"""`~/follow_joint_trajectory`, as the controller's node sees it. Another process talks to the clients."""

import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from robocontrol_ros.control.controller import Controller
from robocontrol_ros.control.execution import Code, Execution, Tolerances
from robocontrol_ros.control.intake.stage import StateIntake
from robocontrol_ros.control.reference.trajectory import Trajectory, refuse_first
from robocontrol_ros.errors import InputError, listing, printable
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.sidecar import Sidecar
from robocontrol_ros.ros.tables import TrajectoryTables, read_trajectory

NAME = '~/follow_joint_trajectory'
_FEEDBACK_PERIOD = 0.05  # s
_ZERO_SPEED = 1.2e-7  # of the last point's velocities, as in joint_trajectory_controller
_FURTHEST_AHEAD = 86400.0  # s: a later stamp is of another clock
_SOON = 0.1  # s


class TrajectoryAction:
    def __init__(self, node: ArmNode, controller: Controller, intake: StateIntake, make_way: Callable[[], int]) -> None:
        """`make_way` is called before each new target, and raises if none is wanted now."""
        self._node, self._controller, self._intake, self._make_way = node, controller, intake, make_way
        self._active: tuple[int, Execution] | None = None
        self._feedback_at = 0.0
        self._server: Sidecar | None = None
        if find_spec('control_msgs'):
            name, joints = node.resolve_topic_name(NAME), node.arm.joint_names
            self._server = Sidecar(node, 'action', f'{__package__}.action_server', name, joints)
            node.loop.often(self._serve)
        else:
            node.get_logger().info(f'there is no {NAME}, as control_msgs is not installed')

    def faults(self) -> list[str]:
        return [f'the process that serves {NAME} has died'] if self._server and not self._server.alive else []

    def close(self) -> None:
        if self._server:
            self._server.close(0.5)

    def _serve(self) -> None:
        assert self._server
        if message := self._server.receive():
            kind, number, *parts = message
            if kind == 'goal':
                self._server.send('verdict', self._take(number, *parts))
            elif self._active and self._active[0] == number:
                self._active[1].cancel()
                self._finish(Code.SUCCESSFUL, 'cancelled')
        if self._active:
            self._watch(*self._active)

    def _take(self, number: int, data: bytes, efforts: bool, tolerances: tuple[Any, ...]) -> bool:
        joints = self._node.arm.joint_names
        try:
            message = read_trajectory(data)
            trajectory = _checked(message, joints, efforts)
            delay = self._delay(message.stamp, trajectory.times[-1])
            self._make_way()
        except InputError as error:
            self._node.get_logger().error(printable(f'rejected a goal of {NAME}: {error}'))
            return False
        try:
            allowed = Tolerances.of(joints, *tolerances)
        except InputError as error:
            self._node.warn(f'a goal of {NAME} gets the default tolerances, because {error}')
            allowed = Tolerances.of(joints)
        if self._active:
            if delay > _SOON:  # The old one would go on until then.
                self._active[1].cancel()
            self._finish(Code.INVALID_GOAL, 'preempted by a new goal')
        self._active = number, Execution(self._controller, trajectory, delay, allowed)
        return True

    def _delay(self, stamp: int, duration: float) -> float:
        if not self._controller.started:
            raise InputError('the controller is disabled, or has had no joint state yet')
        delay = 1e-9 * (stamp - self._intake.stamp) if stamp else 0.0
        if not -duration <= delay <= _FURTHEST_AHEAD:
            when = f'ended {-delay - duration:.3g} s ago' if delay < 0 else f'starts in {delay:.3g} s'
            raise InputError(f'by the stamps of joint_states, it {when}. A stamp of zero means now')
        return delay

    def _watch(self, number: int, execution: Execution) -> None:
        assert self._server
        actual = np.array([self._intake.positions, self._intake.velocities])
        if outcome := execution.judge(*actual):
            self._finish(*outcome)
        elif (now := time.monotonic()) >= self._feedback_at:
            self._feedback_at = max(self._feedback_at + _FEEDBACK_PERIOD, now + _FEEDBACK_PERIOD / 2)
            motions = (each.tolist() for each in (execution.desired, actual, execution.error))
            self._server.send('feedback', number, self._intake.stamp, execution.elapsed, *motions)

    def _finish(self, code: Code, text: str) -> None:
        assert self._server and self._active
        self._server.send('result', self._active[0], int(code), text)
        self._active = None
        if code in (Code.PATH_TOLERANCE_VIOLATED, Code.GOAL_TOLERANCE_VIOLATED):
            self._node.warn(f'aborted a goal of {NAME}: {text}')


def _checked(message: TrajectoryTables, joints: list[str], efforts: bool) -> Trajectory:
    """Stricter than the topic: it refuses all that joint_trajectory_controller does."""
    if sorted(message.names) != sorted(joints):
        raise InputError(f'it must name each of {listing(joints, 128)} once, not {listing(message.names, 128)}')
    if not len(message.times):
        raise InputError('it has no points')
    if efforts:
        raise InputError('its points have efforts, which are for the controller to compute')
    refuse_first(np.diff(message.times, prepend=-np.inf) <= 0, 'is no later than the one before; times must increase')
    order = [message.names.index(name) for name in joints]
    velocities = np.full(message.positions.shape, np.nan) if message.velocities is None else message.velocities
    if (moving := np.abs(velocities[-1]) > _ZERO_SPEED).any():
        raise InputError(f'its last point has {message.names[int(moving.argmax())]!r} still moving')
    velocities[-1] = 0
    accelerations = None if message.accelerations is None else message.accelerations[:, order]
    return Trajectory(message.times, message.positions[:, order], velocities[:, order], accelerations)
