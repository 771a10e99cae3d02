"""What the tests share."""

from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def needs(*modules):
    """Skip without these. launch_testing imports every test file itself, so none may skip at import."""
    missing = [name for name in modules if find_spec(name) is None]
    return pytest.mark.skipif(bool(missing), reason=f'{", ".join(missing)} is not installed')


needs_peers = needs('pinocchio', 'example_robot_data')
