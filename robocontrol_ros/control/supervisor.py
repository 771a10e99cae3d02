"""Should the arm be moving at all?"""

from enum import Enum

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.demand import Demand
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.projection import moderate

DAMPING = 20.0  # 1/s, of the arm while its law is not in force


class Mode(Enum):
    WAITING = 'waiting'
    FADING_IN = 'fading in'
    RUNNING = 'running'


class Supervisor:
    """waiting → running at the first state; any → waiting when interrupted; and then waiting → fading in → running."""

    def __init__(self) -> None:
        self.mode, self.reason = Mode.WAITING, 'no state has come'
        self.soft_start = 0.0  # s
        self.faults = 0  # ticks on which the law's torque was not finite
        self._interrupted, self._since = False, 0.0

    def interrupt(self) -> None:
        if self.mode is not Mode.WAITING:
            self.mode, self.reason, self._interrupted = Mode.WAITING, 'control was interrupted', True

    def start(self, state: State) -> None:
        self._since = state.time
        self.mode, self.reason = (Mode.FADING_IN, 'states resumed') if self._interrupted else (Mode.RUNNING, 'started')

    def vet(self, state: State, demand: Demand) -> Demand:
        """The law's demand, or as much of it as the mode allows; the rest is a damped hold."""
        for part in (demand.torque, demand.heading, demand.exerted):
            if part is not None and not moderate(part, state.n):
                self.faults += 1
                return Demand(_damped(state))
        if self.mode is Mode.RUNNING:
            return demand
        if state.time >= self._since + self.soft_start:
            self.mode, self.reason = Mode.RUNNING, 'the law has faded in'
            return demand
        share, damped = (state.time - self._since) / self.soft_start, _damped(state)
        heading, exerted = (None if part is None else share * part for part in (demand.heading, demand.exerted))
        return Demand(damped + share * (demand.torque - damped), heading, exerted)


def _damped(state: State) -> Vector:
    return state.gravity - DAMPING * (state.mass @ state.velocities)
