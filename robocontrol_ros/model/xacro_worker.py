"""Expands one xacro file, as a process of its own: `python -m ... FILE [NAME:=VALUE]...` prints the URDF and warnings.

xacro evaluates Python, keeps global state and can expand without end. Here it has a memory cap, its caller has a time
limit, and a node does not carry it around afterwards.
"""

import json
import os
import re
import resource
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any
from xml.dom import minidom

import xacro
from xacro import substitution_args

from robocontrol_ros.errors import ModelError, RobocontrolError
from robocontrol_ros.files import MAX_BYTES, read_bytes
from robocontrol_ros.model import xmltree
from robocontrol_ros.model.packages import find_package
from robocontrol_ros.model.xacro_advice import Arguments, describe_macros

MAX_MEMORY = 2**30


class Expander:
    def __init__(self, path: Path) -> None:
        self._path, self._arguments = path, Arguments()
        self._text, self._root = self._read(str(path))
        # xacro has no hook for either, and its own `find` needs a sourced workspace.
        xacro.parse = self._parse
        substitution_args._eval_find = substitution_args._eval_dict['find'] = self._find

    def expand(self, given: dict[str, str]) -> tuple[str, list[str]]:
        """The URDF, and warnings."""
        try:
            robot = self._process(given)
        except Exception as error:  # Expressions in the file can raise anything.
            self._arguments.check(given)
            choices = self._arguments.choices(given, lost, self._lost_with) if (lost := _lost_file(error)) else ''
            raise ModelError(f'{_cause(error)}. {choices}{self._arguments.usage()}') from None
        warnings = self._arguments.check(given)
        if not robot.getElementsByTagName('link'):
            raise ModelError(describe_macros(self._path, self._root) or f'it gives no links. {self._arguments.usage()}')
        return str(robot.toxml()), warnings

    def _process(self, given: dict[str, str]) -> Any:
        # xacro wants an argument in the <robot> tag before it has come to the default, as in name="$(arg name)".
        early = re.findall(r'\$\(arg (\S+?)\)', ' '.join(self._root.attributes.values()))
        defaults = {name: value for name in early if (value := self._arguments.plain_default(name)) is not None}
        with redirect_stdout(sys.stderr):
            return xacro.process_file(str(self._path), mappings=defaults | given).documentElement

    def _lost_with(self, given: dict[str, str]) -> str:
        try:
            self._process(given)
        except Exception as error:
            return _lost_file(error)
        return ''

    def _read(self, filename: str) -> tuple[str, xmltree.Element]:
        """Included files are read as the main one is: any encoding, and the same limits."""
        os.stat(filename)  # for an error that has the lost file's name
        try:
            text = xmltree.decode_xml(read_bytes(filename))
            root = xmltree.parse(text)[0]
        except RobocontrolError as error:
            raise ModelError(f'{filename} {error}') from None
        self._arguments.collect(text, root)
        return text, root

    def _parse(self, _: Any, filename: str) -> minidom.Document:
        return minidom.parseString(self._read(filename)[0])

    def _find(self, package: str) -> str:
        used = re.search(rf'\$\(find {re.escape(package)}\)/([^"$]+)', self._text)
        folder = find_package(package, self._path, used[1] if used else '')
        if folder is None:
            raise ModelError(
                f'$(find {package}): no such package. Source its workspace, or add its folder to ROS_PACKAGE_PATH'
            )
        return str(folder)


def _unwrapped(error: BaseException | None) -> Iterator[BaseException]:
    """xacro wraps an error in its own, and repeats its text."""
    while error is not None:
        yield error
        error = getattr(error, 'exc', None)


def _lost_file(error: Exception) -> str:
    return next((str(each.filename) for each in _unwrapped(error) if isinstance(each, FileNotFoundError)), '')


def _cause(error: Exception) -> str:
    *_, first = _unwrapped(error)
    if lost := _lost_file(error):
        return f'there is no file {lost}'
    if isinstance(first, substitution_args.ArgException):
        return f'it needs a value for {first}'
    return str(first if isinstance(first, RobocontrolError) else error).rstrip('. ') or type(error).__name__


def main() -> int:
    limit, ceiling = resource.getrlimit(resource.RLIMIT_AS)
    if limit == resource.RLIM_INFINITY or limit > MAX_MEMORY:
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, ceiling))
    try:
        urdf, warnings = Expander(Path(sys.argv[1])).expand(dict(each.split(':=', 1) for each in sys.argv[2:]))
    except ModelError as error:
        print('\n' + ' '.join(str(error).split()), file=sys.stderr)
        return 1
    json.dump([urdf[: MAX_BYTES + 1], warnings], sys.stdout)
    return 0


if __name__ == '__main__':
    sys.exit(main())
