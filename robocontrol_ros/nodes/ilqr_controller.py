"""ilqr_controller: `Ilqr` as a node, which also publishes `plan` and `plan_path`."""

import time
from array import array
from collections.abc import Sequence
from functools import partial

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from robocontrol_ros.control.laws.ilqr import Ilqr
from robocontrol_ros.control.laws.ilqr_settings import IlqrSettings
from robocontrol_ros.planning.plan import Plan
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.controller_node import ControllerNode
from robocontrol_ros.ros.messages import to_header, to_pose
from robocontrol_ros.worker import Worker, share_the_interpreter

PLAN_PERIOD = 0.1  # s: plans are published no more often
_PATH_POSES = 50


class IlqrNode(ControllerNode):
    def __init__(self, name: str) -> None:
        super().__init__(name, Ilqr)
        # Building a plan's messages takes several ticks, so that has a thread too.
        self._plan_writer: Worker[list[Point]] = Worker(background=True)

    def make_controller(self) -> Ilqr:
        return Ilqr(self.arm, self.options[IlqrSettings], background=True)

    def start(self) -> None:
        super().start()
        share_the_interpreter()
        self._plans = self.create_publisher(JointTrajectory, 'plan', qos.LATCHED)
        self._paths = self.create_publisher(Path, 'plan_path', qos.LATCHED)
        self._published: tuple[int, int] = (0, 0)  # which plan, and to how many listeners
        self._points: list[Point] = []
        self._counted = (time.monotonic(), 0)
        self.loop.every(PLAN_PERIOD, self._share_plan)

    def close(self) -> None:
        super().close()
        self._plan_writer.close()

    def measurements(self) -> dict[str, float]:
        (before, plans), now = self._counted, time.monotonic()
        self._counted = now, self.controller.plans
        values = {
            'plans': self.controller.plans,
            'planning rate (Hz)': (self.controller.plans - plans) / (now - before),
        }
        if plan := self.controller.plan:
            values |= {'plan iterations': plan.iterations, 'plan duration (s)': plan.dt * len(plan.torques)}
        return values

    def planned_points(self) -> Sequence[Point]:
        return self._points

    def _share_plan(self) -> None:
        self._points = self._plan_writer.collect() or self._points
        listeners = sum(topic.get_subscription_count() for topic in (self._plans, self._paths, self._marker_topic))
        latest = (self.controller.plans, listeners)
        if listeners and self.controller.plan and latest != self._published and not self._plan_writer.busy:
            self._published = latest
            age = self.controller.state.time - self.controller.plan_started
            self._plan_writer.submit(
                partial(self._publish, self.controller.plan, max(0, self.feed.intake.stamp - round(age * 1e9)))
            )

    def _publish(self, plan: Plan, stamp: int) -> list[Point]:
        n, header = len(self.arm), to_header(self.arm.root, stamp)
        if self._plans.get_subscription_count():
            # The last point has no torque of its own, so it gets the one that holds it.
            torques = np.vstack([plan.torques, self.controller.arm.gravity(plan.states[-1, :n])])
            accelerations = np.diff(plan.states[:, n:], axis=0, append=plan.states[-1:, n:]) / plan.dt
            points = []
            for t, x, a, u in zip(plan.times.tolist(), plan.states, accelerations, torques):
                seconds, nanoseconds = divmod(round(t * 1e9), 10**9)
                point = JointTrajectoryPoint(time_from_start=Duration(sec=seconds, nanosec=nanoseconds))
                point.positions, point.velocities, point.accelerations, point.effort = (
                    array('d', values.tobytes()) for values in (x[:n], x[n:], a, u)
                )
                points.append(point)
            self._plans.publish(JointTrajectory(header=header, joint_names=self.arm.joint_names, points=points))
        knots = np.unique(np.linspace(0, len(plan.torques), _PATH_POSES).round().astype(int))
        poses = [
            PoseStamped(header=header, pose=to_pose(self.arm.forward_kinematics(x[:n]))) for x in plan.states[knots]
        ]
        self._paths.publish(Path(header=header, poses=poses))
        return [pose.pose.position for pose in poses]
