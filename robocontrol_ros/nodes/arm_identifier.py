"""arm_identifier: the shell around an `Identifier`. It ends when the parameter file is written."""

import pickle
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from robocontrol_ros.configuration.identified import Destination
from robocontrol_ros.configuration.options import IdentifierSettings
from robocontrol_ros.control.identification.findings import Findings
from robocontrol_ros.control.identification.identifier import IdentificationError, Identifier
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.errors import InputError, printable
from robocontrol_ros.planning.worker import Worker, share_the_interpreter
from robocontrol_ros.ros.controller_node import ControllerNode

_PROGRESS_PERIOD = 3.0  # s
_AT_REST, _RESTING_TIME, _LONGEST_STOP = 0.02, 0.15, 1.4  # rad/s, for this many seconds; or after so many in all


class IdentifierNode(ControllerNode):
    controller: Identifier

    def __init__(self, name: str) -> None:
        super().__init__(name, Identifier, IdentifierSettings)
        self._saver: Worker[subprocess.CompletedProcess[bytes]] = Worker(background=True)

    def make_controller(self) -> Identifier:
        self._destination = Destination.of(self.options[IdentifierSettings].output, None, [self.arm.path])
        for line in self._destination.notice():
            self.warn(line)
        return Identifier(self.arm, self.options[ControllerSettings], self._say, background=True)

    def measurements(self) -> dict[str, float]:
        return {'progress (share)': self.controller.progress}

    def run(self) -> int:
        identifier = self.controller
        self.prepare()
        share_the_interpreter()
        self.loop.every(_PROGRESS_PERIOD, self._show_progress)
        while self.loop.running and not identifier.finished:
            self.turn()
        if identifier.findings:
            return self._save(identifier.findings)
        failure = identifier.failure
        identifier.abort('stopped')
        self._come_to_rest()
        if failure:
            raise IdentificationError(f'{failure}. Nothing was written')
        self._say('stopped before the end; nothing was written')
        return 0

    def close(self) -> None:
        super().close()
        self._saver.close()

    def _save(self, findings: Findings) -> int:
        """In a process of its own, while this one holds the arm."""
        for line in findings.report().splitlines():
            self._say(line)
        command, given = [sys.executable, '-m', Destination.__module__], pickle.dumps((self._destination, findings))
        # `-m` looks in the working directory first, so that is where this very package lies.
        folder = Path(__file__).parents[2]
        self._saver.submit(
            lambda: subprocess.run(command, input=given, capture_output=True, start_new_session=True, cwd=folder)
        )
        while (saved := self._saver.collect()) is None:
            self.turn()
        for line in saved.stdout.decode(errors='replace').splitlines():
            self._say(line)
        if saved.returncode:
            raise InputError(saved.stderr.decode(errors='replace').strip().rpartition('\n')[2])
        return 0

    def _come_to_rest(self) -> None:
        state, end = self.controller.state, time.monotonic() + _LONGEST_STOP
        anchor, since = state.positions.copy(), state.time
        while self.controller.started and time.monotonic() < end and state.time < since + _RESTING_TIME:
            self.turn()
            if np.abs(state.error_to(anchor) / self.arm.joint_units).max() > _AT_REST * _RESTING_TIME:
                anchor, since = state.positions.copy(), state.time

    def _show_progress(self) -> None:
        if self.controller.started and not self.controller.finished:
            self._say(f'{self.controller.progress:.0%} done')

    def _say(self, text: str) -> None:
        self.get_logger().info(printable(text))
