"""The signals that ask a program to end."""

import signal
from typing import Any


def on_ending_signals(handler: Any) -> None:
    """Ctrl-C, `kill`, and a terminal that closes, unless `nohup` has asked for that to be ignored."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, handler)
