"""The entry point of `robocontrol`."""

import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from robocontrol_ros.cli.arguments import build_parser
from robocontrol_ros.errors import RobocontrolError, printable
from robocontrol_ros.ros.program import missing_module, single_threaded_blas
from robocontrol_ros.ros.progress import show_progress_notes
from robocontrol_ros.ros.signals import on_ending_signals

INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    on_ending_signals(_leave)
    single_threaded_blas()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors='backslashreplace', line_buffering=True)  # type: ignore[union-attr]
    if sys.stderr.isatty():  # A script that reads it gets a failure's one line, and no more.
        show_progress_notes('robocontrol')
    try:
        options = build_parser().parse_args(arguments)
        return int(import_module(f'robocontrol_ros.cli.{options.command}').run(options))
    except RobocontrolError as error:
        cause = printable(str(error))
    except ModuleNotFoundError as error:
        cause = missing_module(error.name or '')
    except BrokenPipeError:  # The reader, `head` perhaps, has had enough.
        os._exit(128 + signal.SIGPIPE)
    print(f'robocontrol: error: {cause}', file=sys.stderr)
    return 1


def _leave(*_: object) -> None:
    """At once, because an exception raised inside an import can come out as any traceback."""
    os.write(2, b'robocontrol: interrupted\n')
    os._exit(INTERRUPTED)


if __name__ == '__main__':
    sys.exit(main())
