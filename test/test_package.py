"""The package as a whole: its manifest, its layers, and the files that are written from the settings."""

import ast
import re
import runpy
import subprocess
import sys
from dataclasses import fields
from graphlib import TopologicalSorter

import pytest
import yaml

import robocontrol_ros
from robocontrol_ros.configuration.catalog import NODES
from robocontrol_ros.configuration.parameter_files import parameters_for, read_parameter_file
from support import ROOT, needs

SOURCES = sorted((ROOT / 'robocontrol_ros').rglob('*.py'))
LAYERS = [
    '__init__',
    'cli',
    'nodes',
    'ros',
    'configuration',
    'display',
    'simulation',
    'control',
    'planning',
    'collision',
    'model',
    'shared',
    'kernels',
    'arrays',
    'errors',
]
ROSDEP_KEYS = {name: f'python3-{name}' for name in ('numpy', 'scipy', 'matplotlib', 'tqdm', 'yaml', 'collada')} | {
    'tf2_ros': 'tf2_ros_py',
    'stl': 'python3-numpy-stl',
}
OPTIONAL = {'viser', 'trimesh', 'nengo'}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding='utf-8'))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@needs('catkin_pkg')
def test_the_manifest_is_valid_and_lists_all_that_is_imported():
    from catkin_pkg.package import parse_package

    warnings = []
    package = parse_package(str(ROOT), warnings)
    assert not warnings and package.get_build_type() == 'ament_python'
    assert f"version='{package.version}'" in (ROOT / 'setup.py').read_text()
    used = {name.partition('.')[0] for path in [*SOURCES, *ROOT.glob('launch/*.py')] for name in imports(path)}
    needed = {ROSDEP_KEYS.get(name, name) for name in used - set(sys.stdlib_module_names) - OPTIONAL - {package.name}}
    assert needed - {dependency.name for dependency in package.exec_depends} == set()


def module_graph():
    """Each of the package's modules and those that it imports, wherever in the file and for whatever reason."""
    files = [*SOURCES, *(ROOT / 'robocontrol_ros').rglob('*.p[xy][dxi]')]
    names = {path: '.'.join(path.relative_to(ROOT).with_suffix('').parts) for path in files}
    graph = {name: set() for name in names.values()}
    for path, name in names.items():
        text = path.read_text(encoding='utf-8')
        for module, members in re.findall(r'^\s*from (robocontrol_ros\S*) c?import (.*)', text, re.MULTILINE):
            inner = {f'{module}.{member}' for member in re.findall(r'\w+', members)} & set(graph)
            graph[name] |= inner or {module if module in graph else f'{module}.__init__'}
        graph[name] |= set(re.findall(r"(?:import_module\('|^\s*import )(robocontrol_ros[\w.]+)", text, re.MULTILINE))
        graph[name].discard(name)
    return graph


def test_no_import_points_up():
    def level(module):
        room = module.split('.')[1]
        return LAYERS.index(room if room in LAYERS else 'shared')

    graph = module_graph()
    assert len(graph) > 100 and 'robocontrol_ros.kernels.spatial' in graph['robocontrol_ros.kernels.dynamics']
    assert [(a, b) for a in graph for b in graph[a] if level(b) < level(a)] == []


def test_no_imports_go_round_in_a_circle():
    graph = module_graph()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


def test_only_nodes_and_their_parts_know_ros():
    for path in SOURCES:
        if path.parent.name not in ('nodes', 'ros'):
            assert [name for name in imports(path) if re.match(r'rclpy|\w+\.(msg|srv)$', name)] == [], path


def test_nodes_has_one_file_for_each_executable():
    files = {path.stem for path in (ROOT / 'robocontrol_ros' / 'nodes').glob('*.py')}
    assert files == {*NODES, 'recorder', 'executables', '__init__'}


def test_every_public_name_loads_without_ros(tmp_path):
    script = 'import sys; sys.modules["rclpy"] = None; from robocontrol_ros import *; print(plan_reach.__name__)'
    assert subprocess.check_output([sys.executable, '-c', script], cwd=tmp_path) == b'plan_reach\n'
    assert sorted(robocontrol_ros.__all__) == sorted(robocontrol_ros._MODULES)


def test_the_yaml_files_and_the_parameter_tables_are_those_of_the_settings():
    for name, text in runpy.run_path(str(ROOT / 'scripts' / 'write_reference.py'))['contents']().items():
        assert (ROOT / name).read_text(encoding='utf-8') == text, 'run scripts/write_reference.py'


@pytest.mark.parametrize('node', NODES)
def test_each_yaml_file_reads_back_as_the_defaults(node):
    values = parameters_for(read_parameter_file(ROOT / 'config' / f'{node}.yaml'), f'/any/{node}')
    assert set(values) == {entry.name for kind in NODES[node] for entry in fields(kind)}
    assert all(kind.pick(values) == kind() for kind in NODES[node])


def test_rviz_and_the_docs_name_the_topics_that_the_nodes_use():
    source = '\n'.join(path.read_text(encoding='utf-8') for path in SOURCES if path.parent.name in ('nodes', 'ros'))
    used = set(re.findall(r"(?:create_publisher|subscribe\w*|listen|create_service)\(\s*\w+,\s*'([\w/~]+)'", source))
    page = (ROOT / 'docs' / 'nodes.md').read_text(encoding='utf-8')
    assert len(used) > 15 and [topic for topic in used if f'`{topic}`' not in page] == []
    manager = yaml.safe_load((ROOT / 'config' / 'reach.rviz').read_text())['Visualization Manager']
    shown = {
        part[key]['Value'] for part in manager['Displays'] + manager['Tools'] for key in part if key.endswith('Topic')
    }
    assert (
        shown == {'robot_description', 'markers', 'plane_marker', 'obstacle_markers', 'collision_shapes'}
        and shown <= used
    )
