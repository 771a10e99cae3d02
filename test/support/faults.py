"""A controller behind a driver that misbehaves, with the node's own intake and no ROS.

A fault of the states is a function from the time and the messages that are due to those that arrive.
"""

from collections import deque, namedtuple

import numpy as np

from robocontrol_ros.control.controller import stages_of
from robocontrol_ros.control.intake.stage import StateIntake
from robocontrol_ros.control.loop import TorqueLink
from robocontrol_ros.control.servo import ServoLink
from robocontrol_ros.simulation.recording import Recorder
from robocontrol_ros.simulation.servos import ServoPlant
from support.runs import Rig

Message = namedtuple('Message', 'time positions velocities')
REPORT_PERIOD = 0.25  # s, as of a node's diagnostics
NOWHERE = np.full(3, np.nan)


class FaultyRig(Rig):
    """`said` gathers what a node would report, and `modes` the supervisor's states."""

    def __init__(self, *arguments, rate=1000, velocities=True, faults=(), interface=None, **options):
        super().__init__(*arguments, **options)
        self.intake, self.period, self.faults = StateIntake(self.arm), 1 / rate, list(faults)
        self.link = TorqueLink(self.controller, self.intake)
        if interface:
            self.link = ServoLink(self.controller, self.intake, interface)
            self.plant = ServoPlant(self.arm, interface, self.plant.settings)
        self.said, self.modes, self.brakes = set(), set(), False
        self._velocities, self._names, self._report = velocities, tuple(self.arm.joint_names), 0.0
        self._command = np.zeros(len(self.arm))

    @property
    def supervisor(self):
        return stages_of(self.controller).supervisor

    def says(self, words):
        return any(words in text for text in self.said)

    def run(self, seconds, target=None, each_tick=None):
        if target is not None:
            self.controller.set_target(target)
        plant, recorder = self.plant, Recorder(self.arm)
        for _ in range(round(seconds / self.period)):
            if each_tick:
                each_tick(plant.time)
            self._exchange(plant.time)
            recorder.add(plant.time, plant.positions, plant.velocities, self._command, NOWHERE)
            self._step()
        return recorder.recording(0.0)

    def _exchange(self, time):
        q, v = self.plant.measure()
        messages = [Message(time, q.copy(), v.copy() if self._velocities else ())]
        for fault in self.faults:
            messages = fault(time, messages)
        whole = [self.intake.add(self._names, q, v, round(1e9 * (1 + t)), time) for t, q, v in messages]
        if any(whole):
            self._command = self.link.answer().copy()
            self.plant.accept(self._command)
            stages_of(self.controller).review()
            self.modes.add(self.supervisor.mode.value)
        if time >= self._report:
            self._report += REPORT_PERIOD
            self.said.update(self.intake.findings(time))
            if self.controller.started and (problem := self.link.problem() or self.controller.overload()):
                self.said.add(problem)

    def _step(self):
        plant, delay, held = self.plant, self.plant.settings.delay, self.plant.positions.copy()
        # The plant takes up a command only between its steps.
        for dt in (delay, self.period - delay) if 0 < delay < self.period else (self.period,):
            plant.step(dt)
        if np.any(self.brakes):
            np.copyto(plant.positions, held, where=self.brakes)
            np.copyto(plant.velocities, 0, where=self.brakes)


def during(start, end, fault):
    return lambda time, messages: fault(time, messages) if start <= time + 1e-9 < end else messages


def offset(by):
    return lambda _, messages: [each._replace(positions=each.positions + by) for each in messages]


def replaced_by(positions):
    still = np.zeros(len(positions))
    return lambda _, messages: [Message(m.time, positions, still[: len(m.velocities)]) for m in messages]


def velocities_times(factor):
    return lambda _, messages: [each._replace(velocities=factor * np.array(each.velocities)) for each in messages]


def velocities_plus(error):
    return lambda _, messages: [m._replace(velocities=m.velocities + error[: len(m.velocities)]) for m in messages]


def lost(_, messages):
    return []


def doubled(_, messages):
    return [copy for each in messages for copy in (each, each._replace(time=each.time + 2e-5))]


def second_publisher(positions, rate=10, clock=0.0):
    """`clock` is how far its stamps are from the driver's."""
    counted = [-1]

    def fault(time, messages):
        due, counted[0] = int(time * rate + 1e-6) != counted[0], int(time * rate + 1e-6)
        return [*messages, Message(time + clock + 1e-5, positions, ())] if due else messages

    return fault


def frozen():
    first = []

    def fault(_, messages):
        first.extend(messages[: not first])
        return [first[0]._replace(time=each.time) for each in messages]

    return fault


def resent(rate):
    """The arm is read at this rate, and each reading is sent until the next."""
    latest = {}

    def fault(time, messages):
        return [latest.setdefault(int(time * rate + 1e-6), each)._replace(time=each.time) for each in messages]

    return fault


def late(seconds):
    queue = deque()

    def fault(time, messages):
        queue.extend(messages)
        return [queue.popleft() for _ in range(sum(each.time + seconds <= time + 1e-9 for each in queue))]

    return fault


def bunched(count):
    """So many at a time, stamped as they arrive."""
    waiting = []

    def fault(time, messages):
        waiting.extend(messages)
        if len(waiting) < count:
            return []
        return [waiting.pop(0)._replace(time=time + 2e-5 * index) for index in range(len(waiting))]

    return fault
