"""ROS parameter YAML, read without ROS and rewritten in the strict form that rcl takes.

rcl refuses a list such as [100, 0.5], reads the axis y as a boolean, and knows nothing of anchors or Latin-1.
"""

import json
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import yaml

from robocontrol_ros.errors import InputError
from robocontrol_ros.files import PathLike, decode, read_bytes

Sections = dict[str, dict[str, Any]]  # a pattern of node names, and the parameters for the nodes that match it

_MARKER = 'ros__parameters'
_MOST_ENTRIES, _DEEPEST = 10_000, 50
_REAL = re.compile(r'[+-]?(\d+(\.\d*)?|\.\d+)[eE][+-]?\d+')
_COMMENT = re.compile(r'#.*')
_PATTERN = re.compile(r'(/(\*\*?|[A-Za-z_]\w*))+', re.ASCII)


def read_parameter_file(path: PathLike) -> Sections:
    """A section for a bare name, such as `osc_controller`, applies to that node in any namespace."""
    try:
        return _sections(decode(read_bytes(path)).rstrip('\0\x1a'))
    except yaml.MarkedYAMLError as error:
        line = f'line {error.problem_mark.line + 1}: ' if error.problem_mark else ''
        raise InputError(f'{path}: {line}is not valid YAML: {error.problem}') from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f'{path}: is not valid YAML: {" ".join(str(error).split())}') from None
    except ValueError as error:
        raise InputError(f'{path}: {error}') from None


def parameters_for(sections: Sections, node: str) -> dict[str, Any]:
    """The values for the node with this full name, such as /left/osc_controller."""
    return {name: value for pattern in sections if matches(pattern, node) for name, value in sections[pattern].items()}


def matches(pattern: str, node: str) -> bool:
    wildcards = {'*': r'/\w+', '**': r'(/\w+)*'}
    parts = re.sub(r'(/\*\*)+', '/**', pattern).split('/')[1:]
    return bool(re.fullmatch(''.join(wildcards.get(part, f'/{part}') for part in parts), node))


def strict_file(sections: Sections) -> str:
    """JSON, which is YAML in which every string is quoted."""
    return json.dumps(
        {pattern: {_MARKER: values} for pattern, values in sections.items() if values}, ensure_ascii=False
    )


def read_list(text: str) -> list[Any]:
    """The list in `-p name:=[...]`."""
    try:
        loader = yaml.SafeLoader(text)
        node = loader.get_single_node()
        values = _value(loader, node) if isinstance(node, yaml.SequenceNode) else None
    except (yaml.YAMLError, RecursionError, ValueError):
        values = None
    if values is None:
        raise InputError(f'{text!r:.80} is not a list of numbers or strings')
    return list(values)


def _refuse_false_spaces(text: str) -> None:
    """Text that is pasted from a page has characters that look like a space, or like nothing. YAML reads on through
    them, and fails somewhere else or not at all. Inside a value or a comment they do no harm."""
    odd = {at for at, c in enumerate(text) if c > '~' and unicodedata.category(c) in ('Zs', 'Cf')}
    if not odd:
        return
    spaced = ''.join(' ' if at in odd else c for at, c in enumerate(text))
    end, gaps = 0, []
    try:
        for token in yaml.scan(spaced, yaml.SafeLoader):
            gaps.append((end, token.start_mark.index))
            end = max(end, token.end_mark.index)
    except yaml.MarkedYAMLError as error:
        gaps.append((end, error.problem_mark.index + 1 if error.problem_mark else end))
    harmful = []
    for start, stop in gaps:
        between = _COMMENT.sub(lambda comment: ' ' * len(comment[0]), text[start:stop])
        harmful += [at for at, c in enumerate(between, start) if at in odd and c != ' ']
    if harmful:
        line, c = text.count('\n', 0, harmful[0]) + 1, text[harmful[0]]
        name = f'U+{ord(c):04X} ({unicodedata.name(c, "unnamed").lower()})'
        raise InputError(f'line {line}: has the character {name}, which is not a space to YAML. Type it again')


def _sections(text: str) -> Sections:
    _refuse_false_spaces(text)
    loader = yaml.SafeLoader(text)
    root = loader.get_single_node()
    sections: Sections = {}
    for count, (keys, node) in enumerate(_leaves(loader, root, ()) if root else ()):
        line = f'line {node.start_mark.line + 1}'
        if count > _MOST_ENTRIES:
            raise InputError(f'has more than the limit of {_MOST_ENTRIES} parameters')
        if keys[-1:] == (_MARKER,) and not node.value:
            continue
        if _MARKER not in keys[1:-1]:
            raise InputError(f"{line}: expected a node's name or /**, then '{_MARKER}:', then the parameters")
        split = keys.index(_MARKER, 1)
        pattern = '/' + '/'.join(key.strip('/') for key in keys[:split])
        if not _PATTERN.fullmatch(pattern):
            raise InputError(f'{line}: {pattern!r} is not the name of a node')
        if split == 1 and '/' not in keys[0] and keys[0] != '**':
            pattern = f'/**{pattern}'
        name, value = '.'.join(keys[split + 1 :]), _value(loader, node)
        if value is None:
            raise InputError(f'{line}: {name} needs a value: a number, a string, true or false, or a list of one kind')
        if value != []:  # rcl has no empty list, and one means the default
            sections.setdefault(pattern, {})[name] = value
    return dict(sorted(sections.items(), key=lambda section: section[0] != '/**'))  # so that a node's own wins


def _leaves(loader: yaml.SafeLoader, node: yaml.Node, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if len(keys) > _DEEPEST:
        raise InputError(f'is nested deeper than the limit of {_DEEPEST}')
    if not (isinstance(node, yaml.MappingNode) and node.value):
        yield keys, node
        return
    # Merged entries come first, so that the mapping's own override them.
    for key, value in sorted(node.value, key=lambda pair: pair[0].value != '<<'):
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f'line {key.start_mark.line + 1}: a name must be plain text')
        if key.value != '<<':
            yield from _leaves(loader, value, (*keys, key.value))
        else:
            for part in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                yield from _leaves(loader, part, keys)


def _value(loader: yaml.SafeLoader, node: yaml.Node) -> Any:
    if isinstance(node, yaml.SequenceNode):
        if not all(isinstance(item, yaml.ScalarNode) for item in node.value):
            return None
        values = [_value(loader, item) for item in node.value]
        kinds = {type(value) for value in values}
        if kinds == {int, float}:
            return [float(value) for value in values]
        return values if len(kinds) < 2 and None not in values else [item.value for item in node.value]
    if not isinstance(node, yaml.ScalarNode):
        return None
    if node.style is None and _REAL.fullmatch(node.value):  # PyYAML takes 1e2 for text
        return float(node.value)
    if node.style is None and re.fullmatch(r'[+-]?\d+', node.value):  # and 010 for 8
        return int(node.value) if len(node.value) < 18 else float(node.value)
    value = loader.construct_object(node)
    return value if value is None or isinstance(value, bool | float) else node.value
