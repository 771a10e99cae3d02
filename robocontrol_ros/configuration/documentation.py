"""The nodes' parameters as text: for `--help`, the YAML files and the docs."""

import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import Field, fields
from typing import Any

import yaml

from robocontrol_ros.configuration.catalog import NODES, SHELL
from robocontrol_ros.configuration.options import ArmSettings
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.settings import Settings, plain, rule_of


def entries(kinds: Iterable[type[Settings]]) -> Iterator[Field[Any]]:
    """Each class's own fields before those that it inherits."""
    for kind in kinds:
        yield from sorted(fields(kind), key=lambda entry: entry.name not in kind.__annotations__)


def default_text(entry: Field[Any]) -> str:
    return yaml.safe_dump([plain(entry.default)], default_flow_style=True).strip()[1:-1]


def meaning_text(entry: Field[Any]) -> str:
    rule = rule_of(entry)
    choices = f' One of: {", ".join(rule.choices)}.' if rule.choices and entry.type is str else ''
    return f'{rule.meaning}{choices}{"" if rule.live else " Read at start."}'


def yaml_lines(kinds: Iterable[type[Settings]], indent: str) -> Iterator[str]:
    for entry in entries(kinds):
        unit = rule_of(entry).unit
        comment = meaning_text(entry).replace('`', '') + (f' [{unit}]' if unit else '')
        yield from textwrap.wrap(comment, 116, initial_indent=f'{indent}# ', subsequent_indent=f'{indent}# ')
        yield f'{indent}{entry.name}: {default_text(entry)}'


def help_text(node: str, law: type[Controller] | None = None) -> str:
    usage = f'usage: {node} --ros-args -p urdf:=FILE [-p NAME:=VALUE]... [--params-file YAML]'
    kinds = (law.settings_type, *SHELL) if law else NODES.get(node, ())
    lines = yaml_lines((ArmSettings, *kinds), '  ')
    return '\n'.join([usage, '', 'A ROS 2 node of robocontrol_ros. Its parameters and their defaults:', '', *lines])
