"""One job at a time, off the control thread."""

import sys
import threading
import time
from collections.abc import Callable, Generator
from queue import SimpleQueue
from typing import Generic, TypeVar

T = TypeVar('T')
_NAME = 'worker'
# How long, in seconds, another thread may keep the GIL from the loop. Python's default is five ticks.
_SWITCH_INTERVAL = 20e-6


def share_the_interpreter() -> None:
    """For a process whose loop runs beside a worker."""
    sys.setswitchinterval(_SWITCH_INTERVAL)


def yield_to_loop() -> None:
    """Between stretches of a job's Python: let go of the GIL and the core, which the loop may be waiting for."""
    if threading.current_thread().name == _NAME:
        time.sleep(1e-6)


def finish(steps: Generator[None, None, T]) -> T:
    """Run a generator to its end and return its result, giving the loop its turn at each yield."""
    try:
        while True:
            next(steps)
            yield_to_loop()
    except StopIteration as finished:
        return finished.value


class Worker(Generic[T]):
    """Without `background`, a job runs at once in the caller's thread, so that a simulation repeats exactly."""

    def __init__(self, background: bool) -> None:
        self.busy = False  # from `submit` until the result has been collected
        self._jobs: SimpleQueue[Callable[[], T] | None] = SimpleQueue()
        self._results: list[T | Exception] = []
        # A daemon, so that Ctrl-C does not wait for a long plan.
        self._thread = threading.Thread(target=self._serve, name=_NAME, daemon=True) if background else None
        if self._thread:
            self._thread.start()

    def submit(self, job: Callable[[], T]) -> None:
        self.busy = True
        if self._thread:
            self._jobs.put(job)
        else:
            self._results.append(job())

    def collect(self) -> T | None:
        """The result if it is ready. A job's exception is raised here."""
        if not self._results:
            return None
        self.busy, result = False, self._results.pop()
        if isinstance(result, Exception):
            raise result
        return result

    def close(self) -> None:
        self._jobs.put(None)
        if self._thread:
            self._thread.join(0.1)

    def _serve(self) -> None:
        while job := self._jobs.get():
            try:
                self._results.append(job())
            except Exception as error:
                self._results.append(error)
