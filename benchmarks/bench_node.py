"""The benchmarks' own end of the topics, and the processes that they start."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import rclpy
from geometry_msgs.msg import PointStamped, PoseStamped
from sensor_msgs.msg import JointState

from robocontrol_ros.configuration.isolation import private_environment, private_namespace
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.messages import to_point, to_pose
from robocontrol_ros.ros.waitset import WaitSets
from robocontrol_ros.ros.wire import JointStateReader, JointStateWriter

PEERS = ('floor', 'empty', 'ordinary')


class Bench:
    """It uses the bare loop too, so that its own share of a round trip is small and the same for every node."""

    def __init__(self, arm, listen='joint_commands'):
        if not rclpy.ok():
            isolated = private_environment() | {'RCUTILS_CONSOLE_OUTPUT_FORMAT': '{message}'}
            os.environ.clear()
            os.environ.update(isolated)
            rclpy.init(args=['--ros-args', '--log-level', 'error'])
        self.arm, self.namespace = arm, private_namespace()
        self.node = rclpy.create_node('bench', namespace=self.namespace)
        self._heard = self.node.create_subscription(JointState, listen, print, qos.STREAM, raw=True)
        self._states = listen == 'joint_commands' and self.node.create_publisher(
            JointState, 'joint_states', qos.RELIABLE_STREAM
        )
        self._points = self.node.create_publisher(PointStamped, 'target_point', qos.RELIABLE)
        self._poses = self.node.create_publisher(PoseStamped, 'target_pose', qos.RELIABLE)
        self._sets, self._reader = WaitSets(self.node), JointStateReader()
        self._writer, self.stamp = JointStateWriter(arm.joint_names, True, True), 10**9

    @contextmanager
    def running(self, name, **parameters):
        if name in PEERS:
            command, parameters = [str(Path(__file__).with_name('peer_nodes.py')), name], {}
        else:
            command = ['-m', 'robocontrol_ros.nodes.executables', name]
            parameters |= {'urdf': str(self.arm.path), 'end_effector_frame': self.arm.tip}
        command += ['--ros-args', '-r', f'__ns:={self.namespace}', '--log-level', 'error']
        command += [word for key, value in parameters.items() for word in ('-p', f'{key}:={json.dumps(value)}')]
        process = subprocess.Popen([sys.executable, *command])
        try:
            yield psutil.Process(process.pid)
        finally:
            process.kill()
            process.wait()

    def close(self):
        self.node.destroy_node()

    def aim(self, target):
        goal = TipTarget.of(target)
        if goal.has_orientation:
            self._poses.publish(PoseStamped(pose=to_pose(goal.pose)))
        else:
            self._points.publish(PointStamped(point=to_point(goal.pose[:3, 3])))

    def send(self, q, v):
        """Publish the next state; return the time just before."""
        self.stamp += 10**6
        self._writer.positions[:], self._writer.velocities[:] = q, v
        data, sent = self._writer.stamped(self.stamp), time.perf_counter()
        self._states.publish(data)
        return sent

    def receive(self, timeout):
        """The time of arrival, and each message as (stamp, names, positions, velocities, efforts)."""
        self._sets.wait(self._heard, timeout)
        arrived = time.perf_counter()
        return arrived, [self._reader.read(data) for data in self._sets.take(self._heard, 64)]

    def connect(self, q):
        """Until states are answered, and for half a second more, in which the other topics are discovered."""
        answers, deadline = 0, time.monotonic() + 60
        while answers < 100:
            assert time.monotonic() < deadline, 'the node does not answer'
            self.send(q, 0 * q)
            time.sleep(0.005)
            answers += len(self.receive(0)[1])
        self.receive(0.02)


def cpu_seconds(process):
    times = process.cpu_times()
    return times.user + times.system


def megabytes(process):
    return process.memory_info().rss / 2**20
