"""The manual is true: its Python and its commands run, it quotes the source as it is, and its links hold."""

import re
import runpy
import shlex
import signal
import socket

import pytest

from support import ROOT, needs
from support.manual import FILE, PAGES, QUOTATION, blocks, commands, furnish, prose
from support.processes import PATIENCE, Child

# What a command needs beyond the library, by a word in it.
NEEDS = {'reach': ('rclpy',), '--view': ('viser', 'trimesh'), 'spiking': ('nengo',)}


def script(page):
    return '\n'.join(code for code in blocks(page, 'python') if not FILE.match(code) and not QUOTATION.match(code))


def typed(page):
    """`cat` and `echo` are how the pages make parameter files."""
    return commands(page, 'robocontrol', 'scripts/run', 'cat', 'echo')


def with_its_needs(page):
    words = {word for line in typed(page) for word in shlex.split(line, comments=True)[1:] or ['reach']}
    modules = [module for word in sorted(words) for module in NEEDS.get(word, ())]
    return pytest.param(page, marks=needs(*modules), id=page.name)


def free_port():
    with socket.socket() as probe:
        probe.bind(('127.0.0.1', 0))
        return probe.getsockname()[1]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r'^#+ (.*)', prose(page), re.MULTILINE)
    return {re.sub(r'[^\w -]', '', heading.lower()).replace(' ', '-') for heading in headings}


@pytest.mark.parametrize('page', list(filter(script, PAGES)), ids=lambda page: page.name)
def test_the_python_runs_and_its_assertions_hold(page, tmp_path, monkeypatch):
    furnish(tmp_path, page)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    assert 'assert' in script(page)
    (tmp_path / 'page.py').write_text(script(page), encoding='utf-8')  # so that a traceback shows the right line
    runpy.run_path('page.py')


@pytest.mark.slow
@pytest.mark.parametrize('page', [with_its_needs(page) for page in PAGES if typed(page)])
def test_the_commands_succeed(page, tmp_path):
    environment = furnish(tmp_path, page)
    for line in typed(page):
        words = shlex.split(line, comments=True)
        if '--view' in words:
            with Child([*words, '--port', str(free_port())], tmp_path, env=environment) as child:
                child.says('the view is at')
                assert child.stop() in (0, 128 + signal.SIGINT), f'{line}\n{child.output}'
        else:
            with Child(['bash', '-o', 'pipefail', '-c', line], tmp_path, env=environment) as child:
                assert child.process.wait(4 * PATIENCE) == 0, f'{line}\n{child.output}'
        assert 'Traceback' not in child.output, f'{line}\n{child.output}'


@pytest.mark.parametrize('page', PAGES, ids=lambda page: page.name)
def test_the_links_lead_to_files_and_headings_that_exist(page):
    broken = []
    for link in re.findall(r'(?:\]\(|src=")([^):"]+)[)"]', prose(page)):
        path, _, anchor = link.partition('#')
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_quotations_are_the_sources():
    def bare(lines):
        return '\n'.join(line.strip() for line in lines if line.strip())

    quotations = [code for page in PAGES for code in blocks(page, 'python') if QUOTATION.match(code)]
    assert quotations
    for code in quotations:
        source = (ROOT / QUOTATION.match(code)[1]).read_text(encoding='utf-8')
        assert bare(code.splitlines()[1:]) in bare(source.splitlines()), code


def test_the_contributors_page_names_every_file_that_lists_the_controllers():
    sources = [ROOT / 'setup.py', *ROOT.glob('launch/*.py'), *ROOT.glob('robocontrol_ros/**/*.py')]
    lists = [path for path in sources if re.search(r"'joint_pd(_controller)?[',]", path.read_text(encoding='utf-8'))]
    rows = re.findall(r'^ *\| `(\S+\.py)`', prose(ROOT / 'docs' / 'contributing.md'), re.MULTILINE)
    assert {path.relative_to(ROOT).as_posix().removeprefix('robocontrol_ros/') for path in lists} == set(rows)


def test_the_troubleshooting_tables_quote_real_messages():
    source = ''.join(path.read_text(encoding='utf-8') for path in ROOT.glob('robocontrol_ros/**/*.py'))
    tables = prose(ROOT / 'docs' / 'troubleshooting.md').partition('\n## Messages')[2]
    cells = re.findall(r'^\| (`.*?`) \|', tables, re.MULTILINE)
    messages = [message for cell in cells for message in re.findall('`(.*?)`', cell)]
    missing = [text for text in messages if not re.search(r'\{.*\}'.join(map(re.escape, text.split('…'))), source)]
    assert messages and missing == []
