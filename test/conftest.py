import os
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]

# colcon runs the tests in the source tree, which has no kernels unless it was installed with symlinks.
if not list(ROOT.glob(f'robocontrol_ros/kernels/dynamics.{sys.implementation.cache_tag}*.so')):
    sys.path[:] = [entry for entry in sys.path if Path(entry or '.').resolve() != ROOT]
sys.path.insert(0, str(ROOT / 'test'))

from robocontrol_ros.configuration.isolation import private_environment  # noqa: E402
from robocontrol_ros.ros.program import single_threaded_blas  # noqa: E402

single_threaded_blas()
isolated = private_environment()
os.environ.clear()
os.environ.update(isolated)

settings.register_profile(
    'seeded', derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile('seeded')

collect_ignore = [] if find_spec('rclpy') else ['nodes', 'ros']


def pytest_report_header():
    return 'test/nodes and test/ros are left out: rclpy is not installed' if collect_ignore else None


@pytest.fixture
def ros(tmp_path):
    """A namespace of the test's own, with a node in it to talk to the ones that it starts."""
    from support.graph import Graph

    with Graph(tmp_path) as graph:
        yield graph
