"""Keeping the rest of the machine, and Python's garbage collector, out of the loop's way."""

import gc
import os
import threading
from collections.abc import Callable
from contextlib import suppress

from robocontrol_ros.configuration.options import LoopSettings


def prepare_loop(settings: LoopSettings, warn: Callable[[str], object]) -> None:
    """Call from the loop's thread, once everything is built. What is not permitted gets a warning."""
    # Frozen objects are never scanned again, and a tick leaves no garbage, so collections are rare and short.
    gc.collect()
    gc.freeze()
    if settings.cpu_affinity:
        cores = {int(core) for core in settings.cpu_affinity}
        try:
            _for_loop_threads(lambda thread: os.sched_setaffinity(thread, cores))
        except (OSError, AttributeError) as error:
            warn(f'cannot set cpu_affinity to {sorted(cores)} ({error}); going on without it')
    if priority := settings.realtime_priority:
        try:
            _for_loop_threads(lambda thread: os.sched_setscheduler(thread, os.SCHED_FIFO, os.sched_param(priority)))
        except (OSError, AttributeError) as error:
            warn(f'cannot set realtime_priority to {priority} ({error}); it needs an rtprio limit. Going on without it')


def _for_loop_threads(action: Callable[[int], None]) -> None:
    """This thread and the middleware's, which deliver its messages; not Python's others, such as the planner."""
    others = {thread.native_id for thread in threading.enumerate() if thread is not threading.current_thread()}
    for thread in map(int, os.listdir('/proc/self/task')):
        if thread not in others:
            with suppress(ProcessLookupError):
                action(thread)
