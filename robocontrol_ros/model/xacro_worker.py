"""Expands one xacro file, as a process of its own: `python -m ... FILE [NAME:=VALUE]...`.

xacro evaluates Python, keeps global state and can expand without end. Here it has a memory cap, its caller has a time
limit, and a node does not carry it around afterwards.
"""

import resource
import sys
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

MAX_MEMORY = 2**30


def expand(path: Path, arguments: dict[str, str]) -> str:
    def parse(_: Any, filename: str) -> minidom.Document:
        """Read included files as the main one is read: any encoding, and the same limits."""
        try:
            text = xmltree.decode_xml(read_bytes(filename))
            xmltree.parse(text)
        except RobocontrolError as error:
            raise ModelError(f'{filename} {error}') from None
        return minidom.parseString(text)

    def find(package: str) -> str:
        folder = find_package(package, path)
        if folder is None:
            raise ModelError(f'$(find {package}): no such package; source its workspace or set ROS_PACKAGE_PATH')
        return str(folder)

    # xacro has no hook for either, and its own `find` needs a sourced workspace.
    xacro.parse = parse
    substitution_args._eval_find = substitution_args._eval_dict['find'] = find
    with redirect_stdout(sys.stderr):
        return str(xacro.process_file(str(path), mappings=arguments).documentElement.toxml())


def main() -> int:
    limit, ceiling = resource.getrlimit(resource.RLIMIT_AS)
    if limit == resource.RLIM_INFINITY or limit > MAX_MEMORY:
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, ceiling))
    try:
        text = expand(Path(sys.argv[1]), dict(argument.split(':=', 1) for argument in sys.argv[2:]))
    except Exception as error:  # Expressions in the file can raise anything.
        print('\n' + (' '.join(str(error).split()) or type(error).__name__), file=sys.stderr)
        return 1
    sys.stdout.buffer.write(text.encode()[: MAX_BYTES + 1])
    return 0


if __name__ == '__main__':
    sys.exit(main())
