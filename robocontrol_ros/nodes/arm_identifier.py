"""arm_identifier: `Identifier` as a node, which ends when the parameter file is written."""

import math
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from robocontrol_ros.configuration.identified import Destination
from robocontrol_ros.configuration.options import IdentifierSettings
from robocontrol_ros.control.controller import stages_of
from robocontrol_ros.control.identification.findings import Findings
from robocontrol_ros.control.identification.identifier import IdentificationError, Identifier
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.errors import InputError, printable
from robocontrol_ros.ros.controller_node import ControllerNode
from robocontrol_ros.worker import share_the_interpreter

_PROGRESS_PERIOD = 3.0  # s
_PATIENCE = 1.0  # s for which the files are waited for after a signal


class IdentifierNode(ControllerNode):
    controller: Identifier

    def __init__(self, name: str) -> None:
        super().__init__(name, Identifier, IdentifierSettings)

    def make_controller(self) -> Identifier:
        self.require_torque('identification')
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
            if (supervisor := stages_of(identifier).supervisor).halted:
                identifier.abort(supervisor.fault or 'it was asked to stop')
        if identifier.findings:
            return self._save(identifier.findings)
        if identifier.failure:
            raise IdentificationError(f'{identifier.failure}. Nothing was written')
        self._say('stopped before the end; nothing was written')
        return 0

    def _save(self, findings: Findings) -> int:
        """Write the files in another process, while this one holds the arm. That goes on if this one is ended."""
        for line in findings.report().splitlines():
            self._say(line)
        if caveat := findings.caveat():
            self.warn(caveat)
        with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as said:
            pickle.dump((self._destination, findings), given)
            given.seek(0)
            # `-m` looks in the working directory first, so that is where this very package lies.
            command, folder = [sys.executable, '-u', '-m', Destination.__module__], Path(__file__).parents[2]
            saver = subprocess.Popen(command, stdin=given, stdout=said, stderr=said, start_new_session=True, cwd=folder)
            asked_to_end = math.inf
            while saver.poll() is None and time.monotonic() < asked_to_end + _PATIENCE:
                self.turn()
                asked_to_end = math.inf if self.loop.running else min(asked_to_end, time.monotonic())
            if saver.returncode is None:
                self._say(f'{self._destination.file} is still being written, and will be there in a moment')
                return 0
            said.seek(0)
            lines = said.read().decode(errors='replace').splitlines()
        for line in lines[:-1] if saver.returncode else lines:
            self._say(line)
        if saver.returncode:
            raise InputError(lines[-1] if lines else f'{self._destination.file} could not be written')
        return 0

    def _show_progress(self) -> None:
        if self.controller.started and not self.controller.finished:
            self._say(f'{self.controller.progress:.0%} done')

    def _say(self, text: str) -> None:
        self.get_logger().info(printable(text))
