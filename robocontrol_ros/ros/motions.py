"""`joint_trajectory`, `target_path` and `jog`, which every controller takes."""

from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Path
from trajectory_msgs.msg import JointTrajectory

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.control.reference.trajectory import TipPath, Trajectory, refuse_first
from robocontrol_ros.errors import InputError, listing, suggestion
from robocontrol_ros.geometry import rotation_of
from robocontrol_ros.ros.messages import named_places
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.tables import read_path, read_trajectory

# A stamp outside this range, in seconds from the latest state's, is taken to be of another clock.
_EARLIEST, _LATEST = -1.0, 60.0
_ENDED = 0.1  # s ago, which is worth a warning


class MotionTopics:
    def __init__(self, node: ArmNode, controller: Controller, make_way: Callable[[], int]) -> None:
        """`make_way` raises if no target is wanted now, and otherwise returns the latest state's stamp."""
        self._node, self._controller, self._make_way = node, controller, make_way
        node.subscribe_reliably(JointTrajectory, 'joint_trajectory', self._follow_joints, raw=True)
        node.subscribe_reliably(Path, 'target_path', self._follow_tip, raw=True)
        node.subscribe(TwistStamped, 'jog', self._jog)

    def _follow_joints(self, data: bytes) -> None:
        now, message, arm = self._make_way(), read_trajectory(data), self._node.arm
        if not len(message.times):
            self._controller.follow(None)
            return
        known = [joint.name for joint in arm.description.joints]
        if unknown := [name for name in message.names if name not in known]:
            raise InputError(f'the URDF has no joint {listing(unknown)}.{suggestion(unknown[0], arm.joint_names)}')
        joints, columns = (list(each) for each in zip(*named_places(arm.joint_names, message.names)))
        if len(joints) < len(arm) and not self._controller.started:
            raise InputError('it leaves out joints, and no state has come yet to say where they are')

        def in_chain_order(table: Matrix, others: Vector | float) -> Matrix:
            ordered = np.empty((len(table), len(arm)))
            ordered[:] = others
            ordered[:, joints] = table[:, columns]
            return ordered

        positions = in_chain_order(message.positions, self._controller.goal.positions)
        rates = [
            None if each is None else in_chain_order(each, 0) for each in (message.velocities, message.accelerations)
        ]
        trajectory = Trajectory(message.times, positions, *rates)
        self._controller.follow(trajectory, self._delay('joint_trajectory', message.stamp, now, trajectory.times[-1]))

    def _follow_tip(self, data: bytes) -> None:
        message = read_path(data)
        frames = [(self._node.frames.of(name), rows) for name, rows in message.frames]
        now = self._make_way()
        if not len(message.stamps):
            self._controller.follow(None)
            return
        quaternions = message.poses[:, 3:].T
        with np.errstate(all='ignore'):
            lengths = np.linalg.norm(quaternions, axis=0)
            refuse_first(~((lengths > 1e-9) & (lengths < 1e9)), 'has a quaternion that is no rotation; use w = 1')
            poses = np.tile(np.eye(4), (len(lengths), 1, 1))
            poses[:, :3, :3] = rotation_of(*(quaternions / lengths)).transpose(2, 0, 1)
            poses[:, :3, 3] = message.poses[:, :3]
            for frame, rows in frames:
                poses[rows] = frame @ poses[rows]
        first = int(message.stamps[0])
        times = 1e-9 * (message.stamps - first)
        delay = self._delay('target_path', first, now, times[-1], earliest=_EARLIEST - times[-1])
        # The way to its first pose begins at once.
        self._controller.follow(TipPath(times + max(delay, 0), poses), min(delay, 0))

    def _jog(self, message: TwistStamped) -> None:
        twist = self._node.frames.pair(message.header, message.twist.linear, message.twist.angular)
        self._make_way()
        self._controller.jog(twist)

    def _delay(self, topic: str, stamp: int, now: int, duration: float, earliest: float = _EARLIEST) -> float:
        """From the latest state to a start at `stamp`. A stamp of zero means at once."""
        if not (stamp and self._controller.started):
            return 0.0
        delay = 1e-9 * (stamp - now)
        ended, timed = -delay - duration > _ENDED, earliest < delay < _LATEST
        if ended or not timed:
            when = f'ended {-delay - duration:.3g} s ago' if ended else f'starts at {delay:+.3g} s from now'
            answer = 'the arm goes to its last point' if timed else 'it is run from now'
            self._node.warn(f'by the stamps of joint_states, a message on {topic} {when}; {answer}', f'{topic} stamp')
        return delay if timed else 0.0
