"""Clients of launched systems, under launch_testing. `colcon test` runs this."""

import os
import signal
import tempfile
import unittest
from importlib.util import find_spec
from pathlib import Path

import pytest

if find_spec('launch_testing') is None:

    @pytest.mark.skip(reason='launch_testing is not installed; it comes with ROS')
    def test_clients_of_the_launch_files():
        raise AssertionError

else:
    import launch_testing
    import numpy as np
    from action_msgs.msg import GoalStatus
    from geometry_msgs.msg import PoseStamped
    from launch import LaunchDescription
    from launch.actions import GroupAction, IncludeLaunchDescription
    from launch.launch_description_sources import PythonLaunchDescriptionSource
    from launch_ros.actions import Node

    from robocontrol_ros.configuration.isolation import private_namespace
    from robocontrol_ros.files import share_directory
    from support.actions import Client, move
    from support.arms import home, load, nearby
    from support.graph import Graph, Watcher, target_message

    def include(file, **arguments):
        source = PythonLaunchDescriptionSource(str(share_directory() / 'launch' / file))
        return GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())])

    def node(executable, namespace, **parameters):
        return Node(package='robocontrol_ros', executable=executable, namespace=namespace, parameters=[parameters])

    @pytest.mark.launch_test
    def generate_test_description():
        """The demo, an arm under control.launch.py, and one whose controller is there to be killed."""
        demo, driven, doomed = (private_namespace() for _ in range(3))
        victim = node('joint_pd_controller', doomed, urdf='three_link', max_joint_speed=0.3)
        actions = [
            include('reach.launch.py', arm='two_link', controller='joint_pd', rviz='false', namespace=demo),
            node('arm_simulator', driven, urdf='arm7', initial_positions=home('arm7').tolist(), rate=500),
            include('control.launch.py', namespace=driven, start_enabled='true'),
            node('arm_simulator', doomed, urdf='three_link', initial_positions=home('three_link').tolist(), rate=250),
            victim,
            launch_testing.actions.ReadyToTest(),
        ]
        return LaunchDescription(actions), {'demo': demo, 'driven': driven, 'doomed': doomed, 'victim': victim}

    class TestClients(unittest.TestCase):
        def join(self, namespace, name):
            folder = tempfile.TemporaryDirectory()
            graph = Graph(Path(folder.name), namespace)
            self.addCleanup(folder.cleanup)
            self.addCleanup(graph.close)
            poses = graph.listen(PoseStamped, 'current_pose', 1)
            graph.wait(lambda: poses)
            return graph, Watcher(graph, load(name))

        def test_two_arms_each_reach_the_target_that_is_sent_in_their_namespace(self, demo, driven):
            (_, small), (_, large) = self.join(demo, 'two_link'), self.join(driven, 'arm7')
            point, pose = small.arm.forward_kinematics((0.2, 1.1))[:3, 3], large.arm.forward_kinematics(nearby('arm7'))
            small.reach(point)
            large.reach(pose)
            small.let_pass(0.5)
            assert small.at(point) and large.at(pose)

        def test_the_action_executes_a_trajectory(self, driven):
            graph, watcher = self.join(driven, 'arm7')
            client, goal = Client(graph, 'osc_controller'), home('arm7') - 0.2
            handle = client.send(move(watcher.arm.joint_names, watcher.positions, goal, 2))
            assert client.result(handle)[0] == GoalStatus.STATUS_SUCCEEDED
            assert watcher.positions == pytest.approx(goal, abs=0.01)

        def test_the_brakes_hold_an_arm_whose_controller_is_killed(self, doomed, victim):
            graph, watcher = self.join(doomed, 'three_link')
            goal = home('three_link') + 1
            _, message = target_message(watcher.arm.forward_kinematics(goal)[:3, 3])
            graph.insist('target_point', message, lambda: watcher.speed > 0.2)
            os.kill(victim.process_details['pid'], signal.SIGKILL)
            graph.wait(lambda: watcher.speed == 0)
            held_at = watcher.positions
            watcher.let_pass(0.5)
            assert (watcher.positions == held_at).all() and np.abs(held_at - goal).max() > 0.1
