"""The supervisor stage: should the arm be moving at all?"""

from collections.abc import Callable
from enum import Enum

from robocontrol_ros.control.demand import Demand
from robocontrol_ros.control.fallback import Softening, damping_torque, softened
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.projection import is_finite

_REMARK_TIME = 2.0  # s
_LONGEST_FAILURE = 0.1  # s for which a law's torque may fail to be finite


class Mode(Enum):
    WAITING = 'waiting'
    FADING_IN = 'fading in'
    RUNNING = 'running'
    PAUSED = 'paused'
    SOFTENED = 'softened'
    STOPPING = 'stopping'
    HOLDING = 'holding'


class Supervisor:
    """The state machine, which docs/supervisor.md draws. `reason` is why the mode last changed.

    While `halted`, in STOPPING and HOLDING, the law is not run. A halt that is `latched` lasts until `enable`; any
    other ends with the next interruption.
    """

    def __init__(self, retune: Callable[[], object]) -> None:
        """`retune` is called when `halted` or `softening` has changed."""
        self.mode, self.reason = Mode.WAITING, 'no state has come'
        self.halted = self.latched = False
        self.fault = ''  # why it is halted, unless that was asked for
        self.softening: Softening | None = None
        self.soft_start = 0.0  # s
        self.damping = 0.0  # 1/s: about the law's kv
        self.faults = 0  # ticks on which the law's torque was not finite
        self._retune, self._remark = retune, (0.0, '')
        self._interrupted, self._started_at, self._failing_for, self._halt_reason = False, 0.0, 0.0, ''

    def interrupt(self) -> None:
        if self.mode is not Mode.WAITING:
            self._change(Mode.WAITING, 'control was interrupted')
            self._interrupted = True
        if not self.latched:
            self._release()

    def disable(self) -> None:
        self._change(Mode.WAITING, 'it is disabled')

    def start(self, state: State) -> None:
        self._started_at = state.time
        if self.halted:
            self._change(Mode.STOPPING, self._halt_reason)
        elif self._interrupted:
            self._change(Mode.FADING_IN, 'states resumed')
        else:
            self._run('the first state came')

    def pause(self, reason: str) -> None:
        if self.mode in (Mode.RUNNING, Mode.SOFTENED):
            self._change(Mode.PAUSED, reason)

    def unpause(self) -> None:
        if self.mode is Mode.PAUSED:
            self._run('the arm follows again')

    def soften(self, softening: Softening | None) -> None:
        """None restores the law."""
        if softening == self.softening:
            return
        self.softening = softening
        self._retune()
        if self.mode is Mode.SOFTENED or (self.mode is Mode.RUNNING and softening):
            self._run('the full gains are in force again')

    def stop(self, reason: str, fault: bool = True, latched: bool = True) -> None:
        if self.latched and (self.fault or not fault):
            return  # The first cause is the one to report, unless a fault follows a stop that was asked for.
        self._halt_reason, self.latched = reason, latched
        self.fault = reason if fault else ''
        if self.mode is not Mode.WAITING:
            self._change(Mode.STOPPING, reason)
        self.halted = True
        self._retune()

    def hold(self) -> None:
        if self.mode is Mode.STOPPING:
            self._change(Mode.HOLDING, self._halt_reason)

    def enable(self) -> None:
        if self.latched:
            self._release()
            if self.mode is not Mode.WAITING:
                self._run('it was enabled')

    def remark(self, state: State, text: str) -> None:
        """Report for a while something that is over in a moment."""
        if not self.latest_remark(state):
            self._remark = state.time + _REMARK_TIME, text

    def latest_remark(self, state: State) -> str:
        return self._remark[1] if state.time < self._remark[0] else ''

    def problem(self) -> str:
        """Why the law is stopped, paused or softened, or ''."""
        found = []
        if self.halted:
            until = '. It holds the arm until ~/enable' if self.latched else ''
            found.append(f'stopped, because {self._halt_reason}{until}')
        if self.mode is Mode.PAUSED:
            found.append(f'paused, because {self.reason}')
        if self.softening:
            found.append(self.softening.reason)
        return '; '.join(filter(None, found))

    def vet(self, state: State, demand: Demand) -> Demand:
        """The law's demand, or as much of it as the mode allows."""
        for part in (demand.torque, demand.wanted_velocity, demand.exerted):
            if part is not None and not is_finite(part, state.n):
                return self._fail(state)
        self._failing_for = 0.0
        if self.softening:
            demand = softened(state, demand, self.softening, self.damping)
        return self._fade_in(state, demand) if self.mode is Mode.FADING_IN else demand

    def _fade_in(self, state: State, demand: Demand) -> Demand:
        if state.time >= self._started_at + self.soft_start:
            self._run('the law has faded in')
            return demand
        share, base = (state.time - self._started_at) / self.soft_start, damping_torque(state)
        velocity = None if demand.wanted_velocity is None else share * demand.wanted_velocity
        exerted = None if demand.exerted is None else share * demand.exerted
        return Demand(base + share * (demand.torque - base), velocity, exerted)

    def _fail(self, state: State) -> Demand:
        self.faults, self._failing_for = self.faults + 1, self._failing_for + state.dt
        if self._failing_for > _LONGEST_FAILURE:
            self.stop('the control law gives a torque that is not finite')
        return Demand(damping_torque(state))

    def _release(self) -> None:
        if self.halted:
            self.halted, self.latched, self.fault, self._failing_for = False, False, '', 0.0
            self._retune()

    def _run(self, reason: str) -> None:
        if self.softening:
            self._change(Mode.SOFTENED, self.softening.reason)
        else:
            self._change(Mode.RUNNING, reason)

    def _change(self, mode: Mode, reason: str) -> None:
        self.mode, self.reason = mode, reason
