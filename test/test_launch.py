"""reach.launch.py under launch_testing, for each controller. `colcon test` runs this."""

import unittest
from importlib.util import find_spec

import pytest

from support.checks import assert_all_reached

if find_spec('launch_testing') is None:

    @pytest.mark.skip(reason='launch_testing is not installed; it comes with ROS')
    def test_launch_file():
        raise AssertionError

else:
    import launch_testing
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription
    from launch.launch_description_sources import PythonLaunchDescriptionSource

    from robocontrol_ros.configuration.isolation import private_namespace
    from robocontrol_ros.files import share_directory

    @pytest.mark.launch_test
    @launch_testing.parametrize(
        'controller, attractor', [('joint_pd', ''), ('osc', ''), ('ilqr', ''), ('mpc', 'exact')]
    )
    def generate_test_description(controller, attractor):
        source = PythonLaunchDescriptionSource(str(share_directory() / 'launch' / 'reach.launch.py'))
        arguments = {
            'controller': controller,
            'attractor': attractor,
            'rviz': 'false',
            'namespace': private_namespace(),
        }
        demo = IncludeLaunchDescription(source, launch_arguments=arguments.items())
        return LaunchDescription([demo, launch_testing.actions.ReadyToTest()])

    class TestWhileRunning(unittest.TestCase):
        def test_every_target_is_reached(self, proc_output, proc_info):
            proc_output.assertWaitFor('reached target 4 of 4', timeout=120, stream='stderr')
            assert_all_reached(''.join(event.text.decode() for event in proc_output))
            proc_info.assertWaitForShutdown('target_sequence', timeout=30)

    @launch_testing.post_shutdown_test()
    class TestAfterShutdown(unittest.TestCase):
        def test_every_process_exits_cleanly(self, proc_info, proc_output):
            launch_testing.asserts.assertExitCodes(proc_info)
            assert not any(b'Traceback' in event.text for event in proc_output)
