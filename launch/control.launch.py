"""One controller, for an arm that something else drives."""

from launch.actions import LogInfo
from launch.conditions import evaluate_condition_expression
from launch.substitutions import LaunchConfiguration

from robocontrol_ros.configuration.layers import Layers
from robocontrol_ros.ros.launching import ARM_ARGUMENTS, description

FORWARDING = {
    'forward_topic': ('', "The forward controller's topic, such as /effort_controller/commands"),
    'forward_interface': ('', 'What it takes: effort (the default), position or velocity'),
    'fallback_controller': ('', 'The ros2_control controller that takes the arm when this one lets go'),
}
ARGUMENTS = {
    'arm': ('', 'The path of a URDF or xacro file; by default the URDF comes from the topic robot_description'),
    **ARM_ARGUMENTS,
    **FORWARDING,
    'joint_states': ('joint_states', "The topic on which the driver's states come"),
    'start_enabled': ('', 'false sends nothing until ~/enable is called'),
}


def generate_launch_description():
    return description(ARGUMENTS, start)


def start(launcher):
    given = launcher.given
    asked = launcher.arm_parameters() | {name: given[name] for name in FORWARDING}
    overrides = {name: value for name, value in asked.items() if value}
    if given['start_enabled']:
        enabled = evaluate_condition_expression(launcher.context, [LaunchConfiguration('start_enabled')])
        overrides['start_enabled'] = enabled
    layers = Layers(given['params'], given['namespace'])
    controller = layers.controller(given['controller'], **overrides)
    node = launcher.ours(controller, ('joint_states', given['joint_states']), vital=True)
    return [*(LogInfo(msg=warning) for warning in layers.warnings), node]
