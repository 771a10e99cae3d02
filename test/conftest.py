import os
import sys
import zlib
from collections import defaultdict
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


# The tests in these folders repeat a long simulation for many controllers and arms.
SAMPLED = ROOT / 'test' / 'control', ROOT / 'test' / 'nodes'


def pytest_addoption(parser):
    parser.addoption('--all', action='store_true', help='run the slow tests too, and every case of each test')


def pytest_report_header(config):
    lines = ['test/nodes and test/ros are left out: rclpy is not installed'] * bool(collect_ignore)
    return lines + ['the quick tests; add --all for the rest'] * (not config.getoption('--all'))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Without --all, leave out the slow tests, and keep one case of each sampled test. Its name says which.

    A test that is named on the command line is run in full.
    """
    if config.getoption('--all') or any('::' in argument for argument in config.args):
        return
    cases = defaultdict(list)
    for item in items:
        if not item.get_closest_marker('slow'):
            cases[item.nodeid.partition('[')[0]].append(item)
    kept = set()
    for name, group in cases.items():
        sampled = Path(group[0].fspath).parent in SAMPLED
        kept.update([group[zlib.crc32(name.encode()) % len(group)]] if sampled else group)
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = [item for item in items if item in kept]


@pytest.fixture(scope='session', autouse=True)
def away_from_the_source(tmp_path_factory):
    """`python -m` imports from its working directory first, and the source tree may have no kernels."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp('cwd'))
        yield


@pytest.fixture
def ros(tmp_path):
    """A namespace of the test's own, with a node in it to talk to the ones that it starts."""
    from support.graph import Graph

    with Graph(tmp_path) as graph:
        yield graph
