"""arm_identifier: the shell around an `Identifier`. It ends when the parameter file is written."""

import pickle
import subprocess
import sys
from pathlib import Path

from robocontrol_ros.configuration.identified import Destination
from robocontrol_ros.configuration.options import IdentifierSettings
from robocontrol_ros.control.controller import stages_of
from robocontrol_ros.control.identification.findings import Findings
from robocontrol_ros.control.identification.identifier import IdentificationError, Identifier
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.errors import InputError, printable
from robocontrol_ros.planning.worker import Worker, share_the_interpreter
from robocontrol_ros.ros.controller_node import ControllerNode

_PROGRESS_PERIOD = 3.0  # s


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
            if (supervisor := stages_of(identifier).supervisor).halted:
                identifier.abort(supervisor.fault or 'it was asked to stop')
        if identifier.findings:
            return self._save(identifier.findings)
        if identifier.failure:
            raise IdentificationError(f'{identifier.failure}. Nothing was written')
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

    def _show_progress(self) -> None:
        if self.controller.started and not self.controller.finished:
            self._say(f'{self.controller.progress:.0%} done')

    def _say(self, text: str) -> None:
        self.get_logger().info(printable(text))
