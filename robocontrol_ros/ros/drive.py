"""Answering states with commands, and letting go of the arm only when it is at rest."""

import math
import time
from collections.abc import Callable

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.controller import Controller, stages_of
from robocontrol_ros.control.loop import TorqueLink
from robocontrol_ros.ros.commands import Commands
from robocontrol_ros.ros.states import StateFeed

_LAST_ANSWERS = 3  # states that get the resting command, as any one answer may be lost
_LONGEST_STOP = 5.0  # s, after which an arm is let go even if something keeps it moving, or its states have ceased


class Drive:
    """enabled → `let_go` → still enabled while the arm stops → disabled."""

    def __init__(
        self, controller: Controller, link: TorqueLink, feed: StateFeed, commands: Commands, enabled: bool
    ) -> None:
        self.enabled = enabled
        self.on_tick: Callable[[float], object] = lambda seconds: None  # called with each tick's compute time
        self._controller, self._feed, self._commands = controller, feed, commands
        self.link, self._stages = link, stages_of(controller)
        self._answered_at = -math.inf
        self._unanswered = False
        self.letting_go, self._deadline = False, 0.0
        self._last_answers: list[Vector] | None = None  # once the arm is at rest
        if commands.handover:
            commands.handover.on_takeover = self._disable
        if not enabled:
            self._stages.supervisor.disable()

    def turn(self) -> bool:
        """Answer the newest state, if one comes soon."""
        intake, forward = self._feed.intake, self._commands.forward
        if not ((self._unanswered or self._feed.receive()) and self.enabled):
            silence = time.monotonic() - self._answered_at
            if self.letting_go and silence > (intake.clock.gap if self._stages.watch.at_rest else _LONGEST_STOP):
                self._disable()
            if forward and (not self.enabled or silence > intake.clock.gap):
                forward.rest(self.link.resting_command)
            return False
        started, self._unanswered = time.monotonic(), True  # If the law raises, the next turn answers it.
        command = self.link.answer()
        self._commands.send(self._last_answers.pop() if self._last_answers else command, intake.stamp)
        self._answered_at, self._unanswered = time.monotonic(), False
        if self._commands.handover:
            self._commands.handover.driving(intake.clock.gap)
        self.on_tick(self._answered_at - started)
        self._stages.review()
        if self.letting_go:
            self._go_on_letting_go()
        return True

    def enable(self) -> None:
        self.enabled, self.letting_go, self._last_answers = True, False, None
        self._commands.stand_by(False)
        self._feed.intake.believe_next()
        Controller.enable(self._controller)  # A subclass may have its own use for the name.

    def let_go(self, reason: str) -> None:
        if self.enabled and not self.letting_go:
            self._stages.supervisor.stop(reason, fault=False)
            self.letting_go, self._deadline = True, self._controller.state.time + _LONGEST_STOP
            if self._answered_at == -math.inf:
                self._disable()

    def give_up_stopping(self) -> None:
        self._deadline = -math.inf

    def finish_letting_go(self, seconds: float, gap: float, interrupted: Callable[[], bool] = lambda: False) -> None:
        """Answer states until the arm has been let go, for at most `seconds`, and while one comes within `gap`."""
        began = time.monotonic()
        while self.letting_go and (now := time.monotonic()) < began + seconds and not interrupted():
            if not self.turn() and now > max(began, self._answered_at) + gap:
                return

    def _go_on_letting_go(self) -> None:
        if self._last_answers == []:
            self._disable()
        elif not self._last_answers and (self._stages.watch.at_rest or self._controller.state.time > self._deadline):
            self._last_answers = [self.link.resting_command()] * _LAST_ANSWERS

    def _disable(self) -> None:
        if self._commands.forward:
            self._commands.forward.rest(self.link.resting_command)
        self.enabled, self.letting_go, self._last_answers, self._answered_at = False, False, None, -math.inf
        self._controller.interrupt(keep_target=False)
        self._stages.supervisor.disable()
        self._commands.stand_by(True)
