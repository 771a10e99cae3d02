"""The manual's pages, and a folder in which their commands can be typed."""

import os
import re
import shlex
import shutil
import sys
import textwrap

from support import ROOT
from support.processes import ROBOCONTROL

PAGES = [ROOT / 'README.md', *sorted(ROOT.glob('docs/*.md'))]
FENCED = re.compile(r'^ *```(\w*)\n(.*?)^ *```$', re.DOTALL | re.MULTILINE)
# A block's first line may say that it is a file for the reader to save, or a quotation of the source.
FILE = re.compile(r'# ([\w-]+\.(?:yaml|py))(?![\w/])')
QUOTATION = re.compile(r'# From ([\w/]+\.\w+)\n')


def blocks(page, *languages):
    found = FENCED.findall(page.read_text(encoding='utf-8'))
    return [textwrap.dedent(code) for language, code in found if language in languages]


def prose(page):
    return FENCED.sub('', page.read_text(encoding='utf-8'))


def commands(page, *programs):
    """The lines of the page's shell blocks that start one of these programs."""
    lines = ''.join(blocks(page, 'bash')).replace('\\\n', '').splitlines()
    return [line for line in lines if any(f'{line} '.startswith(f'{program} ') for program in programs)]


def furnish(folder, page):
    """Give the folder what a reader of the page has, and return the environment to run commands in.

    `robocontrol` and `scripts/run` lead to the package under test, so that no test sets up an environment of its own.
    """
    for name in ('config', 'examples'):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / 'urdf' / 'arm7.urdf', folder / 'my_arm.urdf')
    for code in blocks(page, 'yaml', 'python'):
        if named := FILE.match(code):
            (folder / named[1]).write_text(code, encoding='utf-8')
    (folder / 'scripts').mkdir()
    programs = {
        'run': f'{shlex.join(ROBOCONTROL)} "${{@:-reach}}"',
        'robocontrol': f'{shlex.join(ROBOCONTROL)} "$@"',
        'python3': f'{shlex.quote(sys.executable)} "$@"',
    }
    for name, command in programs.items():
        (folder / 'scripts' / name).write_text(f'#!/usr/bin/env bash\nexec {command}\n')
        (folder / 'scripts' / name).chmod(0o755)
    return os.environ | {'PATH': f'{folder / "scripts"}{os.pathsep}{os.environ["PATH"]}'}
