"""From a bundled name, a URDF file or a xacro file to URDF text."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from robocontrol_ros.errors import InputError, ModelError, RobocontrolError, listing, suggestion
from robocontrol_ros.files import PathLike, read_bytes, share_directory
from robocontrol_ros.model import xmltree
from robocontrol_ros.model.apart import run_apart

XACRO_SECONDS = 20


def bundled_arms() -> dict[str, Path]:
    return {path.stem: path for path in sorted((share_directory() / 'urdf').glob('*.urdf'))}


def locate(name: PathLike) -> Path:
    if not isinstance(name, str | os.PathLike):
        raise ModelError(f'expected the path of a URDF file or the name of a bundled arm, not {name!r:.60}')
    text = os.fspath(name)
    path = Path(os.path.expanduser(text))
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    bundled = bundled_arms()
    if text in bundled:
        return bundled[text]
    if text.lstrip().startswith('<'):
        raise ModelError("expected a file's path, but got XML; pass text as robot_description or to Arm.from_string")
    problem = 'is a folder, not a file.' if text and os.path.isdir(path) else 'no such file.'
    raise ModelError(f'{text}: {problem}{suggestion(text, bundled, 0.7)} Bundled arms: {listing(bundled)}.')


def read_description(path: Path, xacro_args: Mapping[str, object] | None = None) -> tuple[str, list[str]]:
    """The URDF, and warnings."""
    try:
        text = xmltree.decode_xml(read_bytes(path))
        if xmltree.parse(text)[1] or path.suffix.lower() == '.xacro':
            return _expand(path, xacro_args or {})
    except RobocontrolError as error:
        raise ModelError(f'{path}: {error}') from None
    return text, ['it is no xacro file, so its xacro arguments are not used'] * bool(xacro_args)


def split_xacro_args(assignments: Iterable[str]) -> dict[str, str]:
    """{'a': 'b'} from ['a:=b']."""
    arguments = {}
    for assignment in assignments:
        name, separator, value = assignment.partition(':=')
        if not name or not separator:
            raise InputError(f'a xacro argument is written NAME:=VALUE, not {assignment!r}')
        arguments[name] = value
    return arguments


def _expand(path: Path, arguments: Mapping[str, object]) -> tuple[str, list[str]]:
    words = [str(path.absolute()), *(f'{name}:={value}' for name, value in arguments.items())]
    late = f'xacro did not finish in {XACRO_SECONDS} s'
    printed = run_apart('model.xacro_worker', *words, seconds=XACRO_SECONDS, late=late, label='xacro: ')
    urdf, warnings = json.loads(printed)
    return urdf, warnings
