"""The process that has ros2_control switch between the forward controller and `fallback_controller`.

It outlives a node that is killed, and notices one that hangs.
"""

import math
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import rclpy
from controller_manager_msgs.srv import ListControllers, SwitchController
from rclpy.node import Node

from robocontrol_ros.errors import RobocontrolError, listing, printable
from robocontrol_ros.ros.sidecar import run_sidecar

_CHECK_PERIOD = 0.5  # s
_REPLY, _DISCOVERY = 1.0, 3.0  # s that either may take


class ManagerError(RobocontrolError):
    pass


class Manager:
    """A controller manager's services."""

    def __init__(self, node: Node, name: str) -> None:
        self._node, self._name = node, name
        self._list = node.create_client(ListControllers, f'{name}/list_controllers')
        self._switch = node.create_client(SwitchController, f'{name}/switch_controller')
        self._switch.wait_for_service(_DISCOVERY)
        with suppress(ManagerError):  # A first reply is lost if the manager has yet to discover this node.
            self.active()

    def active(self, *names: str) -> list[bool]:
        states = {each.name: each.state for each in self._call(self._list, ListControllers.Request()).controller}
        for name in names:
            if states.get(name) not in ('active', 'inactive'):
                loaded = listing(states) if states else 'none'
                raise ManagerError(f'{name!r} is not loaded and configured in {self._name}, which has: {loaded}')
        return [states[name] == 'active' for name in names]

    def switch(self, activate: str, deactivate: list[str]) -> None:
        """Strictly, so that one is not deactivated unless the other takes over."""
        request = SwitchController.Request(activate_controllers=[activate], deactivate_controllers=deactivate)
        request.strictness, request.timeout.sec = SwitchController.Request.STRICT, round(_REPLY)
        if not self._call(self._switch, request).ok:
            raise ManagerError(f'{self._name} refuses to activate {activate!r}; its log says why')

    def _call(self, client: Any, request: Any) -> Any:
        if not client.service_is_ready():
            raise ManagerError(f'there is no controller manager at {self._name}')
        future = client.call_async(request)
        rclpy.spin_until_future_complete(self._node, future, timeout_sec=_REPLY)
        if not future.done():
            client.remove_pending_request(future)
            raise ManagerError(f'{self._name} does not answer')
        return future.result()


class Watchdog:
    """While it commands the arm, the node sends 'driving' as a heartbeat, with its timeout. Then it sends 'let go'.

    The watchdog sends back any 'problem', and 'relieved' if it has taken the arm because the heartbeat stopped.
    """

    def __init__(self, node: Node, pipe: Connection, manager: str, forward: str, fallback: str) -> None:
        self._pipe, self._log, self._manager = pipe, node.get_logger(), Manager(node, manager)
        self._forward, self._fallback = forward, fallback
        self._driving = self._relieved = False
        self._pending = ''  # why a switch is due, if one is
        self._expires = self._check_at = -math.inf
        self._problem: str | None = None

    def run(self) -> None:
        with suppress(EOFError, ConnectionError):
            while True:
                if self._pending or time.monotonic() > self._check_at:
                    self._switch_or_check()
                self._listen(0.02)
        if self._driving:
            self._change(False, 'the controller has died')
        deadline = time.monotonic() + 2 * _REPLY
        while self._pending and time.monotonic() < deadline:
            self._switch_or_check()
            if self._pending:
                time.sleep(0.05)
        if self._pending:
            self._log.error(printable(f'{self._pending}, and the arm could not be handed over: {self._problem}'))

    def _listen(self, seconds: float) -> None:
        while self._pipe.poll(seconds):
            (word, timeout), seconds = self._pipe.recv(), 0
            self._expires = time.monotonic() + timeout
            self._relieved = self._relieved and word == 'driving'
            if not self._relieved and (word == 'driving') != self._driving:
                self._change(not self._driving, 'the controller is driving' if word == 'driving' else 'it has let go')
        if self._driving and time.monotonic() > self._expires:
            self._relieved = True
            self._change(False, 'the controller sent no more commands')
            self._tell('relieved', self._pending)

    def _change(self, driving: bool, reason: str) -> None:
        self._driving, self._pending = driving, reason

    def _switch_or_check(self) -> None:
        """Make any switch that is due, and otherwise see that one could be made."""
        self._check_at, problem = time.monotonic() + _CHECK_PERIOD, ''
        try:
            forward, fallback = self._manager.active(self._forward, self._fallback)
            if self._pending and forward != self._driving:
                taking, giving = (self._forward, self._fallback) if self._driving else (self._fallback, self._forward)
                self._manager.switch(taking, [giving] if forward or fallback else [])
                self._log.info(printable(f'{self._pending}, so {taking} has the arm'))
            elif self._driving and not forward:
                problem = f'{self._forward!r} has been deactivated. Call ~/disable and ~/enable to take the arm back'
            self._pending = ''
        except ManagerError as error:
            problem = str(error)
        if problem != self._problem:
            self._problem = problem
            self._tell('problem', problem)

    def _tell(self, *message: str) -> None:
        with suppress(OSError):
            self._pipe.send(message)


def main() -> None:
    run_sidecar(lambda *arguments: Watchdog(*arguments).run())
