"""A simulated arm, a controller and a list of targets, with RViz where it is installed."""

from typing import List  # noqa: UP035 (launch knows this spelling in every distribution)

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch.conditions import evaluate_condition_expression
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from robocontrol_ros.files import share_directory
from robocontrol_ros.nodes.demo import Demo

ARGUMENTS = {
    'arm': ('', 'arm7 (the default), two_link, three_link, rpp, or the path of a URDF or xacro file'),
    'tip': ('', 'The link to control; by default the only leaf'),
    'xacro_args': ('', 'For a xacro file: NAME:=VALUE, separated by spaces'),
    'controller': ('osc', 'joint_pd, osc, ilqr or mpc'),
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
    demo, namespace = Demo(arm, given['params'], given['namespace'], given['attractor']), given['namespace']

    def ours(spec, **options):
        return node('robocontrol_ros', spec.name, spec.parameters, remappings=spec.remappings, **options)

    def node(package, executable, parameters=None, **options):
        if not installed(package):
            return LogInfo(msg=f'{package} is not installed; going on without it')
        # Without a stated type, launch would read each string as YAML.
        typed = {name: text(value) for name, value in (parameters or {}).items()}
        return Node(
            package=package,
            executable=executable,
            namespace=namespace,
            parameters=[typed] if typed else None,
            output='screen',
            **options,
        )

    actions = [LogInfo(msg=warning) for warning in demo.warnings]
    actions += [ours(spec, on_exit=fail_on_error) for spec in demo.core(given['controller'])]
    actions.append(ours(demo.sender('target_sequence')))
    actions.append(
        node('robot_state_publisher', 'robot_state_publisher', {'robot_description': demo.arm.urdf}, remappings=TF)
    )
    if evaluate_condition_expression(context, [LaunchConfiguration('rviz')]):
        arguments = ['-d', str(share_directory() / 'config' / 'reach.rviz'), '-f', demo.arm.root]
        actions.append(node('rviz2', 'rviz2', arguments=arguments, remappings=[*TF, *demo.target_remappings()]))
        if installed('interactive_markers'):
            actions.append(ours(demo.sender('target_handle')))
    return actions


def text(value):
    if isinstance(value, list) and isinstance(value[0], str):
        return ParameterValue(value, value_type=List[str])  # noqa: UP006
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value


def installed(package):
    try:
        return bool(get_package_prefix(package))
    except PackageNotFoundError:
        return False


def fail_on_error(event, context):
    """Launch itself would go on, and exit 0, without its simulator or controller."""
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f'{event.process_name} failed with status {event.returncode}')
