"""A client of a trajectory action."""

import numpy as np
from builtin_interfaces.msg import Duration
from rclpy.action import ActionClient
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint


def duration(seconds):
    whole, part = divmod(round(1e9 * seconds), 10**9)
    return Duration(sec=whole, nanosec=part)


def move(names, start, end, seconds, points=20):
    """From rest to rest, as a planner sends it."""
    way, trajectory = np.subtract(end, start), JointTrajectory(joint_names=names)
    for s in np.linspace(0, 1, points):
        positions, velocities = start + (3 * s**2 - 2 * s**3) * way, 6 * (s - s**2) * way / seconds
        point = JointTrajectoryPoint(positions=positions.tolist(), velocities=velocities.tolist())
        point.time_from_start = duration(s * seconds)
        trajectory.points.append(point)
    return trajectory


class Client:
    def __init__(self, graph, node):
        from control_msgs.action import FollowJointTrajectory

        self.graph, self.kind, self.feedback = graph, FollowJointTrajectory, []
        self._client = ActionClient(graph.node, FollowJointTrajectory, f'{node}/follow_joint_trajectory')
        graph.callback(self._client.destroy)
        graph.wait(self._client.server_is_ready)

    def send(self, trajectory, **more):
        self.feedback = heard = []
        goal = self.kind.Goal(trajectory=trajectory, **more)
        return self.done(self._client.send_goal_async(goal, lambda message: heard.append(message.feedback)))

    def result(self, handle):
        """The status, the code and the text."""
        reply = self.done(handle.get_result_async())
        return reply.status, reply.result.error_code, reply.result.error_string

    def done(self, future):
        self.graph.wait(future.done)
        return future.result()
