"""What `scripts/run` and `scripts/test` say while they set up, and when they cannot."""

import os
import re
import shutil
import subprocess
from subprocess import PIPE

import pytest

from support import ROOT
from support.processes import PATIENCE

PIP_OUTPUT = """Obtaining file:///clone
Collecting numpy
Building wheels for collected packages: robocontrol_ros
  built kernel 1 of 27
Installing collected packages: numpy, robocontrol_ros
"""


def showing_progress(venv):
    script = 'source "$1"; venv=$2; show_progress'
    command = ['bash', '-euo', 'pipefail', '-c', script, 'bash', ROOT / 'scripts' / 'environment.sh', venv]
    return subprocess.Popen(['timeout', str(PATIENCE), *command], stdin=PIPE, stdout=PIPE, text=True)


def test_each_stage_of_the_set_up_is_shown_with_its_count(tmp_path):
    (began := tmp_path / 'install-began').touch()
    os.utime(began, (0, 0))
    (tmp_path / 'lib' / 'python3' / 'site-packages' / 'numpy-2.dist-info').mkdir(parents=True)
    with showing_progress(tmp_path) as shell:
        shown = shell.communicate(PIP_OUTPUT)[0]
    assert shell.returncode == 0
    assert re.search(r'build tools.*downloading.*1 so far.*compiling.*installing.*\(1 of 2, \d+ s\)', shown, re.DOTALL)


@pytest.mark.slow
def test_progress_is_shown_while_pip_says_nothing(tmp_path):
    with showing_progress(tmp_path) as shell:
        print('Building wheels for collected packages', 'built kernel 3 of 27', sep='\n', file=shell.stdin, flush=True)
        assert any('compiling the kernels (3 of 27, ' in line for line in shell.stdout)


@pytest.mark.parametrize(
    ('variable', 'said'), [('PYTHON', 'absent is not installed'), ('CC', 'the kernels need a C compiler')]
)
def test_a_missing_tool_is_named_before_anything_is_made(tmp_path, variable, said):
    for name in ('setup.py', 'pyproject.toml'):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / 'scripts', tmp_path / 'scripts')
    shutil.copytree(ROOT / 'robocontrol_ros' / 'kernels', tmp_path / 'robocontrol_ros' / 'kernels')
    environment = os.environ | {variable: 'absent'}
    done = subprocess.run([tmp_path / 'scripts' / 'run'], env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and said in done.stderr and 'apt install' in done.stderr
    assert not list(tmp_path.glob('.venv*'))
