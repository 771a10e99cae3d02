"""A simulated arm, a controller and a list of targets, with RViz where it is installed."""

import atexit
import tempfile
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch.conditions import evaluate_condition_expression
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from robocontrol_ros.configuration.demo import Demo
from robocontrol_ros.configuration.parameter_files import strict_file
from robocontrol_ros.files import share_directory

ARGUMENTS = {
    'arm': ('', 'arm7 (the default), two_link, three_link, rpp, or the path of a URDF or xacro file'),
    'tip': ('', 'The link to control; by default the only leaf'),
    'base_frame': ('', "The link at which the chain starts; by default the URDF's root"),
    'xacro_args': ('', 'For a xacro file: NAME:=VALUE, separated by spaces'),
    'controller': ('osc', 'joint_pd, osc, ilqr, mpc or impedance'),
    'attractor': ('', 'exact or spiking: smooth each target with a point attractor'),
    'params': ('', 'A ROS parameter file, laid over the defaults'),
    'rviz': ('true', 'Whether to start RViz and the handle that drags the target'),
    'namespace': ('', 'The namespace of every node and topic'),
}
# Each arm gets a transform tree of its own, as two arms may have links of the same name.
TF = [('/tf', 'tf'), ('/tf_static', 'tf_static')]


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=value, description=text) for name, (value, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def start(context):
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    arm = {'urdf': given['arm'], 'end_effector_frame': given['tip'], 'xacro_args': given['xacro_args'].split()}
    arm['base_frame'] = given['base_frame']
    demo, namespace = Demo(arm, given['params'], given['namespace'], given['attractor']), given['namespace']

    folder = tempfile.TemporaryDirectory(prefix='robocontrol-')
    atexit.register(folder.cleanup)

    def node(package, executable, **options):
        if not installed(package):
            return LogInfo(msg=f'{package} is not installed; going on without it')
        return Node(package=package, executable=executable, namespace=namespace, output='screen', **options)

    def ours(spec, **options):
        # A file of our own, because launch's would turn a name such as 1e3 into a number.
        path = Path(folder.name, f'{spec.name}.yaml')
        path.write_text(strict_file({'/**': spec.parameters}), encoding='utf-8')
        return node('robocontrol_ros', spec.name, parameters=[path], remappings=spec.remappings, **options)

    # Without a stated type, launch would read the description as YAML.
    description = {'robot_description': ParameterValue(demo.arm.urdf, value_type=str)}
    actions = [LogInfo(msg=warning) for warning in demo.warnings]
    actions += [ours(spec, on_exit=fail_on_error) for spec in demo.core(given['controller'])]
    actions.append(ours(demo.sender('target_sequence')))
    actions.append(node('robot_state_publisher', 'robot_state_publisher', parameters=[description], remappings=TF))
    if evaluate_condition_expression(context, [LaunchConfiguration('rviz')]):
        arguments = ['-d', str(share_directory() / 'config' / 'reach.rviz'), '-f', demo.arm.root]
        actions.append(node('rviz2', 'rviz2', arguments=arguments, remappings=[*TF, *demo.target_remappings()]))
        if installed('interactive_markers'):
            actions.append(ours(demo.sender('target_handle')))
    return actions


def installed(package):
    try:
        return bool(get_package_prefix(package))
    except PackageNotFoundError:
        return False


def fail_on_error(event, context):
    """Launch itself would go on, and exit 0, without its simulator or controller."""
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f'{event.process_name} failed with status {event.returncode}')
