"""The process that serves `~/follow_joint_trajectory`. It only passes messages; the controller's node judges them.

rclpy keeps the GIL while it converts a long goal, and for up to 100 ms of a reply, which would stop the control loop.
"""

import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import serialize_message
from rclpy.task import Future
from rclpy.time import Time
from trajectory_msgs.msg import JointTrajectoryPoint

from robocontrol_ros.ros.sidecar import run_sidecar

_ENDED = FollowJointTrajectory.Result.INVALID_GOAL, 'the controller has ended'
_LINGER = 0.2  # s for which the server stays, so that a client can hear of that


class Server:
    """Goals are numbered. The controller answers each with a `verdict`, and later sends `feedback` and a `result`."""

    def __init__(self, node: Node, pipe: Connection, name: str, joints: list[str]) -> None:
        self._pipe, self._joints, self._number, self._open = pipe, joints, 0, True
        self._goals: dict[int, tuple[Any, Future]] = {}
        self._verdicts: SimpleQueue[bool] = SimpleQueue()
        self._messages: SimpleQueue[tuple[Any, ...]] = SimpleQueue()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._wake = node.create_guard_condition(lambda: None)
        self._server = ActionServer(
            node,
            FollowJointTrajectory,
            name,
            self._await_result,
            goal_callback=self._ask,
            handle_accepted_callback=self._begin,
            cancel_callback=self._cancel,
        )

    def run(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        while self._open:
            self._executor.spin_once()
            while not self._messages.empty():
                self._pass_on(*self._messages.get())
        for number in self._goals:
            self._pass_on('result', number, *_ENDED)
        deadline = time.monotonic() + (_LINGER if self._number else 0)
        while time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.01)
        self._server.destroy()

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                kind, *parts = self._pipe.recv()
                if kind == 'verdict':
                    self._verdicts.put(parts[0])
                else:
                    self._messages.put((kind, *parts))
                    self._wake.trigger()
        self._verdicts.put(False)
        self._messages.put(('ended', 0))
        self._wake.trigger()

    def _send(self, *message: object) -> None:
        with suppress(OSError):
            self._pipe.send(message)

    def _ask(self, goal: Any) -> GoalResponse:
        self._number += 1
        tolerances = [
            [(each.name, each.position, each.velocity) for each in given]
            for given in (goal.path_tolerance, goal.goal_tolerance)
        ]
        extra_time = goal.goal_time_tolerance.sec + 1e-9 * goal.goal_time_tolerance.nanosec
        efforts = any(len(point.effort) for point in goal.trajectory.points)
        self._send('goal', self._number, serialize_message(goal.trajectory), efforts, (*tolerances, extra_time))
        return GoalResponse.ACCEPT if self._open and self._verdicts.get() else GoalResponse.REJECT

    def _begin(self, handle: Any) -> None:
        self._goals[self._number] = handle, Future(executor=self._executor)
        handle.execute()

    def _cancel(self, handle: Any) -> CancelResponse:
        self._send('cancel', self._number_of(handle))
        return CancelResponse.ACCEPT

    async def _await_result(self, handle: Any) -> Any:
        number = self._number_of(handle)
        code, text = await self._goals[number][1]
        del self._goals[number]
        if handle.is_cancel_requested:
            handle.canceled()
        elif code == FollowJointTrajectory.Result.SUCCESSFUL:
            handle.succeed()
        else:
            handle.abort()
        return FollowJointTrajectory.Result(error_code=code, error_string=text)

    def _number_of(self, handle: Any) -> int:
        return next((number for number, (known, _) in self._goals.items() if known is handle), 0)

    def _pass_on(self, kind: str, number: int, *parts: Any) -> None:
        if kind == 'ended':
            self._open = False
        elif number in self._goals and not (result := self._goals[number][1]).done():
            if kind == 'result':
                result.set_result(parts)
            else:
                self._goals[number][0].publish_feedback(self._feedback(*parts))

    def _feedback(self, stamp: int, elapsed: float, *motions: tuple[list[float], list[float]]) -> Any:
        desired, actual, error = (JointTrajectoryPoint(positions=q, velocities=v) for q, v in motions)
        for point in desired, actual, error:
            point.time_from_start.sec, point.time_from_start.nanosec = divmod(round(1e9 * elapsed), 10**9)
        feedback = FollowJointTrajectory.Feedback(joint_names=self._joints, desired=desired, actual=actual, error=error)
        feedback.header.stamp = Time(nanoseconds=max(stamp, 0)).to_msg()
        return feedback


def main() -> None:
    run_sidecar(lambda *arguments: Server(*arguments).run())
