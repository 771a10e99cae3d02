"""A simulated arm, a controller and a list of targets, with RViz where it is installed."""

from launch.actions import LogInfo
from launch.conditions import evaluate_condition_expression
from launch.substitutions import LaunchConfiguration
from launch_ros.parameter_descriptions import ParameterValue

from robocontrol_ros.configuration.demo import Demo
from robocontrol_ros.display import rviz
from robocontrol_ros.errors import listing
from robocontrol_ros.ros.launching import ARM_ARGUMENTS, description, installed

ARGUMENTS = {
    'arm': ('', 'arm7 (the default), two_link, three_link, rpp, or the path of a URDF or xacro file'),
    **ARM_ARGUMENTS,
    'attractor': ('', 'exact or spiking: smooth each target with a point attractor'),
    'rviz': ('true', 'Whether to start RViz and the handle that drags the target'),
}
# Each arm gets a transform tree of its own, as two arms may have links of the same name.
TF = [('/tf', 'tf'), ('/tf_static', 'tf_static')]
DRAWN = ('robot_description', 'rviz_description')


def generate_launch_description():
    return description(ARGUMENTS, start)


def start(launcher):
    given = launcher.given
    demo = Demo(launcher.arm_parameters(), given['params'], given['namespace'], given['attractor'])
    urdf, lost = rviz.drawable_urdf(demo.arm)
    actions = [LogInfo(msg=warning) for warning in demo.warnings]
    actions += [launcher.ours(spec, *TF, vital=True) for spec in demo.core(given['controller'])]
    actions.append(launcher.ours(demo.sender('target_sequence'), *TF))
    # Without a stated type, launch would read the description as YAML.
    parameters = [{'robot_description': ParameterValue(urdf, value_type=str), 'publish_frequency': 50.0}]
    publisher = 'robot_state_publisher'
    actions.append(launcher.node(publisher, publisher, parameters=parameters, remappings=[*TF, DRAWN]))
    if evaluate_condition_expression(launcher.context, [LaunchConfiguration('rviz')]):
        config = launcher.file('reach.rviz', rviz.configuration(demo.arm, *demo.scene()))
        actions.append(launcher.node('rviz2', 'rviz2', arguments=['-d', str(config)], remappings=[*TF, DRAWN]))
        if lost:
            actions.append(LogInfo(msg=f'meshes that cannot be found are drawn as rods: {listing(lost, 3)}'))
        if installed('interactive_markers'):
            actions.append(launcher.ours(demo.sender('target_handle'), *TF))
    return actions
