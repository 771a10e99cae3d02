"""A controller's health, on /diagnostics and in the log."""

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from robocontrol_ros.control.controller import Controller, stages_of
from robocontrol_ros.model.singularity import NEAR_SINGULAR
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.commands import Commands
from robocontrol_ros.ros.description import DescriptionWatch
from robocontrol_ros.ros.drive import Drive
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.states import StateFeed

PERIOD = 0.25  # s

Finding = tuple[bytes, str]


class Diagnostics:
    def __init__(
        self,
        node: ArmNode,
        controller: Controller,
        feed: StateFeed,
        commands: Commands,
        drive: Drive,
        description: DescriptionWatch,
        measurements: Callable[[], dict[str, float]],
    ) -> None:
        """`measurements` gives values of the node's own."""
        self._node, self._controller, self._feed = node, controller, feed
        self._drive, self._description, self._measurements = drive, description, measurements
        self.errors: list[Callable[[], list[str]]] = [commands.faults]  # Each says what is wrong with a part.
        self._publisher = node.create_publisher(DiagnosticArray, '/diagnostics', qos.RELIABLE_STREAM)
        self._since, self._counts, self._logged = time.monotonic(), (0, 0, 0, 0), set[str]()
        self._ticks, self._total, self._longest = 0, 0.0, 0.0
        node.loop.every(PERIOD, self._report)

    def count(self, seconds: float) -> None:
        """Note a tick and its compute time."""
        self._ticks += 1
        self._total += seconds
        if seconds > self._longest:
            self._longest = seconds

    def _report(self) -> None:
        now, stages = time.monotonic(), stages_of(self._controller)
        counts = (self._ticks, stages.constraints.saturated, stages.constraints.braked, stages.supervisor.faults)
        ticks, saturated, braked, faults = (new - old for new, old in zip(counts, self._counts))
        arrival = self._feed.intake.arrival
        age = float('inf') if arrival is None else now - arrival
        findings = self._faults(faults)
        self._log({text for _, text in findings})
        if self._publisher.get_subscription_count():
            values = {
                'rate (Hz)': ticks / (now - self._since),
                'mean compute time (s)': self._total / max(ticks, 1),
                'longest compute time (s)': self._longest,
                'state age (s)': age,
                'saturation (share of ticks)': saturated / max(ticks, 1),
                'braking (share of ticks)': braked / max(ticks, 1),
            }
            self._publish(findings + self._conditions(age, saturated > 0, values), values)
        self._since, self._counts, self._total, self._longest = now, counts, 0.0, 0.0

    def _faults(self, bad_torques: int) -> list[Finding]:
        """What is worth a line in the log, even if nobody reads the diagnostics."""
        controller, supervisor = self._controller, stages_of(self._controller).supervisor
        found = [(DiagnosticStatus.ERROR, text) for faults in self.errors for text in faults()]
        found += [(DiagnosticStatus.WARN, text) for text in self._feed.intake.findings(time.monotonic())]
        if self._description.warning:
            found.append((DiagnosticStatus.WARN, self._description.warning))
        if bad_torques:
            found.append((DiagnosticStatus.ERROR, 'the control law gave a torque that is not finite; damping the arm'))
        if controller.started and not self._drive.letting_go and (problem := self._drive.link.problem()):
            found.append((DiagnosticStatus.ERROR if supervisor.fault else DiagnosticStatus.WARN, problem))
        if controller.started and (overload := controller.overload()):
            found.append((DiagnosticStatus.WARN, overload))
        return found

    def _conditions(self, age: float, saturated: bool, values: dict[str, float]) -> list[Finding]:
        controller, found = self._controller, []
        if missing := self._feed.missing():
            found.append((DiagnosticStatus.ERROR, missing))
        elif age == float('inf'):
            found.append((DiagnosticStatus.WARN, 'waiting for joint_states'))
        elif age > 2 * self._feed.intake.clock.gap:
            found.append((DiagnosticStatus.ERROR, f'stale input: no joint state for {age:.1f} s'))
        if not self._drive.enabled:
            found.append((DiagnosticStatus.WARN, 'disabled'))
        if saturated:
            found.append((DiagnosticStatus.WARN, 'saturated: at an effort limit'))
        if controller.started:
            status = controller.status()
            errors = controller.tip_target().miss(self._drive.link.tip_pose())
            values['position error (m)'], values['orientation error (rad)'] = errors
            values['smallest singular value'] = status.singular_value
            if status.singular_value < NEAR_SINGULAR:
                found.append((DiagnosticStatus.WARN, 'near a singularity'))
        values |= self._measurements()
        return found

    def _publish(self, findings: list[Finding], values: dict[str, float]) -> None:
        status = DiagnosticStatus(
            name=f'{self._node.get_fully_qualified_name()}: control',
            hardware_id=self._node.arm.name,
            level=max((level for level, _ in findings), default=DiagnosticStatus.OK),
            message='; '.join(text for _, text in findings) or 'OK',
            values=[KeyValue(key=key, value=f'{value:.6g}') for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status, self._supervision()])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _supervision(self) -> DiagnosticStatus:
        """A status of its own, as the other's values are all numbers."""
        supervisor = stages_of(self._controller).supervisor
        level = DiagnosticStatus.WARN if supervisor.problem() else DiagnosticStatus.OK
        values = {'state': supervisor.mode.value, 'reason': supervisor.reason}
        return DiagnosticStatus(
            name=f'{self._node.get_fully_qualified_name()}: supervisor',
            hardware_id=self._node.arm.name,
            level=DiagnosticStatus.ERROR if supervisor.fault else level,
            message=f'{supervisor.mode.value}: {supervisor.reason}',
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )

    def _log(self, texts: set[str]) -> None:
        """Log each text once, for as long as it holds."""
        self._logged &= texts
        for text in sorted(texts - self._logged):
            if self._node.warn(text, ''.join(filter(str.isalpha, text[:24]))):
                self._logged.add(text)
