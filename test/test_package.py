"""The package as a whole: its manifest, its layers, and the files that are written from the settings."""

import ast
import re
import runpy
import subprocess
import sys
from dataclasses import fields

import pytest
import yaml

import robocontrol_ros
from robocontrol_ros.configuration.catalog import NODES
from robocontrol_ros.configuration.parameter_files import parameters_for, read_parameter_file
from support import ROOT, needs

SOURCES = sorted((ROOT / 'robocontrol_ros').rglob('*.py'))
LAYERS = ['cli', 'nodes', 'ros', 'configuration', 'display', 'simulation', 'control', 'planning', 'model']
ROSDEP_KEYS = {name: f'python3-{name}' for name in ('numpy', 'scipy', 'matplotlib', 'tqdm', 'yaml')}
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


def test_imports_point_down_and_only_nodes_know_ros():
    for path in SOURCES:
        layer = path.relative_to(ROOT / 'robocontrol_ros').parts[0]
        above = LAYERS[: LAYERS.index(layer)] if layer in LAYERS else LAYERS * (layer != '__init__.py')
        for name in imports(path):
            assert not name.startswith(tuple(f'robocontrol_ros.{each}.' for each in above)), (path, name)
            assert layer in ('nodes', 'ros') or not re.match(r'rclpy|\w+\.(msg|srv)$', name), (path, name)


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
    assert shown == {'robot_description', 'markers', 'target_point'} and shown <= used
