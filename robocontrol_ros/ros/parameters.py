"""`Settings` dataclasses as ROS parameters."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from robocontrol_ros.configuration.catalog import check_names
from robocontrol_ros.configuration.options import ArmSettings
from robocontrol_ros.configuration.parameter_files import read_list
from robocontrol_ros.errors import InputError, RobocontrolError
from robocontrol_ros.settings import S, Settings, plain, rule_of


class Parameters:
    """Declares the fields of some settings on a node that was made with its overrides already declared."""

    def __init__(self, node: Node, kinds: Iterable[type[Settings]]) -> None:
        self._kinds: list[type[Settings]] = [ArmSettings, *kinds]
        self._listeners: dict[type[Settings], Callable[[Any], object]] = {}
        given = {name: parameter.value for name, parameter in node.get_parameters_by_prefix('').items()}
        self.unused = check_names(given, self._kinds)
        self._values = {name: value for name, value in given.items() if value is not None}
        self._settings = {kind: kind.pick(self._values) for kind in self._kinds}
        for name in self.unused:
            node.undeclare_parameter(name)
        for kind, settings in self._settings.items():
            for entry in fields(kind):
                rule = rule_of(entry)
                if entry.name in given:
                    node.undeclare_parameter(entry.name)
                # Dynamic typing lets 100 stand for 100.0, and a list for a number. `_change` does the checking.
                meaning = f'{rule.meaning} Unit: {rule.unit}.' if rule.unit else rule.meaning
                descriptor = ParameterDescriptor(description=meaning, dynamic_typing=True, read_only=not rule.live)
                value = plain(getattr(settings, entry.name))
                node.declare_parameter(entry.name, value, descriptor, ignore_override=True)
        node.add_on_set_parameters_callback(self._change)

    def __getitem__(self, kind: type[S]) -> S:
        settings = self._settings[kind]
        assert isinstance(settings, kind)
        return settings

    def on_change(self, kind: type[S], listener: Callable[[S], object]) -> None:
        """The listener refuses new settings by raising, and must then have changed nothing."""
        self._listeners[kind] = listener

    def _change(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {parameter.name: parameter.value for parameter in parameters}
        try:
            for name, value in changes.items():
                if value is None:
                    raise InputError(f'{name} needs a value')
                if isinstance(value, str) and value.startswith('['):  # how `ros2 param set` sends a mixed list
                    changes[name] = read_list(value)
            values = self._values | changes
            touched = [kind for kind in self._kinds if any(entry.name in changes for entry in fields(kind))]
            fresh = {kind: kind.pick(values) for kind in touched}
            for kind, settings in fresh.items():
                if kind in self._listeners and settings != self._settings[kind]:
                    self._listeners[kind](settings)
        except RobocontrolError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._values = values
        self._settings |= fresh
        return SetParametersResult(successful=True)
