"""Running one of this package's modules as a process of its own, for work on a description that may fail or hang."""

import os
import subprocess
import sys
from pathlib import Path

from robocontrol_ros.errors import ModelError
from robocontrol_ros.model.packages import with_absolute_paths


def run_apart(module: str, *arguments: str, given: bytes = b'', seconds: float, late: str, label: str = '') -> bytes:
    """What it prints. It raises with `late` if the time runs out, and with `label` and its last words if it fails."""
    try:
        done = subprocess.run(
            [sys.executable, '-m', f'robocontrol_ros.{module}', *arguments],
            input=given,
            capture_output=True,
            timeout=seconds,
            cwd=Path(__file__).parents[2],  # `-m` looks in the working directory first, so start where this package is.
            env=with_absolute_paths(os.environ),
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise ModelError(late) from None
    if done.returncode:
        lines = done.stderr.decode(errors='replace').strip().splitlines() or [f'exit status {done.returncode}']
        raise ModelError(label + lines[-1][:4000])
    return done.stdout
