"""What the launch files share."""

import atexit
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from robocontrol_ros.configuration.controllers import CONTROLLERS
from robocontrol_ros.configuration.layers import NodeSpec
from robocontrol_ros.configuration.parameter_files import strict_file

ARM_ARGUMENTS = {
    'tip': ('', 'The link to control; by default the only leaf'),
    'base_frame': ('', "The link at which the chain starts; by default the URDF's root"),
    'xacro_args': ('', 'For a xacro file: NAME:=VALUE, separated by spaces'),
    'controller': ('osc', f'One of {", ".join(CONTROLLERS)}'),
    'params': ('', 'A ROS parameter file, laid over the defaults'),
    'namespace': ('', 'The namespace of every node and topic'),
}


def description(
    arguments: Mapping[str, tuple[str, str]], start: Callable[['Launcher'], list[Any]]
) -> LaunchDescription:
    """`arguments` has each one's default and meaning, and `start` returns the actions."""
    declared = [
        DeclareLaunchArgument(name, default_value=value, description=text) for name, (value, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=lambda context: start(Launcher(context, arguments)))])


class Launcher:
    def __init__(self, context: LaunchContext, names: Mapping[str, object]) -> None:
        self.context, self.given = context, {name: LaunchConfiguration(name).perform(context) for name in names}
        self._folder = tempfile.TemporaryDirectory(prefix='robocontrol-')
        atexit.register(self._folder.cleanup)

    def arm_parameters(self) -> dict[str, Any]:
        given = self.given
        chain = {'end_effector_frame': given['tip'], 'base_frame': given['base_frame']}
        return {'urdf': given['arm'], 'xacro_args': given['xacro_args'].split(), **chain}

    def file(self, name: str, text: str) -> Path:
        """Write a file that lasts as long as the launch."""
        path = Path(self._folder.name, name)
        path.write_text(text, encoding='utf-8')
        return path

    def node(self, package: str, executable: str, **options: Any) -> Any:
        if not installed(package):
            return LogInfo(msg=f'{package} is not installed; going on without it')
        return Node(
            package=package, executable=executable, namespace=self.given['namespace'], output='screen', **options
        )

    def ours(self, spec: NodeSpec, *remappings: tuple[str, str], vital: bool = False) -> Any:
        # A file of our own, because launch's would turn a name such as 1e3 into a number.
        path = self.file(f'{spec.name}.yaml', strict_file({'/**': spec.parameters}))
        options = {'remappings': [*spec.remappings, *remappings], 'on_exit': _fail_on_error if vital else None}
        return self.node('robocontrol_ros', spec.name, parameters=[path], **options)


def installed(package: str) -> bool:
    try:
        return bool(get_package_prefix(package))
    except PackageNotFoundError:
        return False


def _fail_on_error(event: Any, context: LaunchContext) -> None:
    """Launch itself would go on, and exit 0, without its simulator or controller."""
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f'{event.process_name} failed with status {event.returncode}')
