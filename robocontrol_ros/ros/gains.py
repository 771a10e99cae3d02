"""Reading and setting the gains of whichever node commands the arm."""

import math
import re
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter

from robocontrol_ros.ros.node import ArmNode

GAINS = ('kp', 'kv', 'bandwidth', 'stiffness', 'max_speed', 'max_joint_speed', 'observer_bandwidth')


class RemoteGains:
    """Calls `found` with a controller's name and gains whenever another appears, and `refused` with a reason."""

    def __init__(
        self, node: ArmNode, found: Callable[[str, dict[str, float]], object], refused: Callable[[str], object]
    ) -> None:
        self._node, self._found, self._refused = node, found, refused
        self._controller, self._asked = '', False
        self._clients: dict[type, Any] = {}
        self._waiting: list[Any] = []
        node.loop.every(0.5, self._look)
        node.loop.every(0.02, self._collect)

    def set(self, name: str, value: float) -> None:
        request = SetParameters.Request(parameters=[Parameter(name, value=float(value)).to_parameter_msg()])
        self._call(SetParameters, request, lambda response: self._refused(response.results[0].reason))

    def _look(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name('joint_commands'))
        names = [f'{info.node_namespace.rstrip("/")}/{info.node_name}' for info in publishers]
        name = next((name for name in names if 'UNKNOWN' not in name), '')
        if name and name != self._controller:
            for client in self._clients.values():
                self._node.destroy_client(client)
            services = {ListParameters: 'list', GetParameters: 'get', SetParameters: 'set'}
            self._clients = {
                kind: self._node.create_client(kind, f'{name}/{verb}_parameters') for kind, verb in services.items()
            }
            self._controller, self._asked = name, False
        if not self._asked and self._clients and all(client.service_is_ready() for client in self._clients.values()):
            self._waiting = []  # An answer can be lost while discovery is under way, so ask until there is one.
            self._call(ListParameters, ListParameters.Request(), self._listed)

    def _listed(self, response: Any) -> None:
        names = [name for name in GAINS if name in response.result.names]
        self._call(GetParameters, GetParameters.Request(names=names), lambda answer: self._got(names, answer.values))

    def _got(self, names: list[str], values: list[Any]) -> None:
        """A gain that differs by joint has no single value, and is left out."""
        gains = {}
        for name, value in zip(names, values):
            if value.type in (ParameterType.PARAMETER_DOUBLE, ParameterType.PARAMETER_INTEGER):
                gains[name] = value.double_value + value.integer_value
            elif re.fullmatch(r'[\d.]+[eE][+-]?\d+', value.string_value):  # as `ros2 param set` sends 1e2
                gains[name] = float(value.string_value)
            elif name == 'kv' and value.string_value == 'auto' and 'kp' in gains:
                gains[name] = 2 * math.sqrt(gains['kp'])
        if not self._asked:
            self._asked = True
            self._found(self._controller, gains)

    def _call(self, kind: type, request: Any, then: Callable[[Any], object]) -> None:
        if kind in self._clients:
            self._waiting = [*self._waiting[-20:], (self._clients[kind].call_async(request), then)]

    def _collect(self) -> None:
        for _ in range(4 if self._waiting else 0):
            self._node.loop.spin()
        for call in [call for call in self._waiting if call[0].done()]:
            self._waiting.remove(call)
            call[1](call[0].result())
