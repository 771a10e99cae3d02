"""`fallback_controller`, as the controller's node sees it. Another process talks to the controller manager."""

import time
from collections.abc import Callable
from importlib.util import find_spec

from robocontrol_ros.errors import InputError
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.sidecar import Sidecar

_HEARTBEAT = 0.02  # s
_START, _END = 20.0, 0.3  # s for which the watchdog is waited for


class Handover:
    """The forward controller and its manager are known by the topic, which is /NAMESPACE/CONTROLLER/commands."""

    def __init__(self, node: ArmNode, forward_topic: str, fallback: str) -> None:
        controller, _, last = forward_topic.rpartition('/')
        namespace, _, forward = controller.rpartition('/')
        if last != 'commands' or not forward:
            raise InputError("fallback_controller needs a forward_topic such as '/effort_controller/commands'")
        if (fallback := fallback.rpartition('/')[2]) == forward:
            raise InputError(f'fallback_controller must be another controller than the forward one, {forward!r}')
        if not find_spec('controller_manager_msgs'):
            raise InputError('fallback_controller needs controller_manager_msgs, which is not installed')
        manager = node.resolve_service_name(f'{namespace}/controller_manager')
        self._watchdog = Sidecar(node, 'watchdog', f'{__package__}.watchdog', manager, forward, fallback)
        self.on_takeover: Callable[[], object] = lambda: None  # called when the watchdog has taken the arm
        self._loop, self._beat_at = node.loop, 0.0
        self._problem: str | None = None
        self._takeover = ''
        node.loop.often(self._listen)

    def await_watchdog(self) -> None:
        """The arm is not to be driven before it is watched."""
        deadline = time.monotonic() + _START
        while self._problem is None and self._loop.running:
            if not self._watchdog.alive or time.monotonic() > deadline:
                raise InputError('the watchdog of fallback_controller did not start')
            self._listen(0.05)

    def driving(self, gap: float) -> None:
        """Send a heartbeat. If none follows within twice the states' `gap`, the watchdog takes the arm."""
        if (now := time.monotonic()) >= self._beat_at:
            self._beat_at = now + _HEARTBEAT
            self._watchdog.send('driving', 2 * gap)

    def stand_by(self, standing_by: bool) -> None:
        self._beat_at = 0.0
        if standing_by:
            self._watchdog.send('let go', 0.0)
        else:
            self._takeover = ''

    def faults(self) -> list[str]:
        problem = self._problem if self._watchdog.alive else 'its watchdog has died; restart this node'
        return [f'fallback_controller: {text}' for text in (problem, self._takeover) if text]

    def close(self) -> None:
        self._watchdog.close(_END)

    def _listen(self, seconds: float = 0.0) -> None:
        match self._watchdog.receive(seconds):
            case 'problem', text:
                self._problem = text
            case 'relieved', reason:
                self._takeover = f'it has taken the arm until ~/enable, because {reason}'
                self.on_takeover()
