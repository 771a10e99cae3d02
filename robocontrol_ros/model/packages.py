"""Finding ROS packages by name, with or without a sourced workspace."""

import os
import re
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from robocontrol_ros.errors import InputError
from robocontrol_ros.files import decode, read_bytes

_VARIABLES = 'AMENT_PREFIX_PATH', 'ROS_PACKAGE_PATH'
# How deep to look for a package.xml on ROS_PACKAGE_PATH, and beside the file; and in how many folders of each.
_ON_THE_PATH, _BESIDE, _MOST_FOLDERS = 8, 2, 2000


def find_package(name: str, near: Path | None, holding: str = '') -> Path | None:
    """The package's folder: installed, on ROS_PACKAGE_PATH, or above or beside the file `near` that refers to it.

    The file's own package and a folder of that name come before a search by the names in package.xml, which may find
    a spare copy. Some vendors ship one folder of a package by itself; it is known by a path in the package,
    `holding`, that leads back into it.
    """
    for prefix in _paths('AMENT_PREFIX_PATH'):
        if os.path.isdir(prefix / 'share' / name):
            return prefix / 'share' / name
    above = Path(os.path.abspath(near)).parents if near else ()
    places = [(f, _ON_THE_PATH) for f in _paths('ROS_PACKAGE_PATH')] + [(f, _BESIDE) for f in above]
    for folder, _ in places:
        if _package_name(folder) == name:
            return folder
        if os.path.isdir(named := folder / name):
            return _packages_in(named, _BESIDE).get(name, named)  # A repository may be named after a package in it.
    for folder, depth in places:
        if found := _packages_in(folder, depth).get(name):
            return found
    first = holding.partition('/')[0]
    return next((f.parent for f in above if first and f.name == first and os.path.exists(f.parent / holding)), None)


def find_mesh(reference: str, near: Path | None) -> Path | None:
    """The file behind a URDF mesh's `filename`, if it is on this machine."""
    if reference.startswith('package://'):
        package, _, relative = reference.removeprefix('package://').partition('/')
        folder = find_package(package, near, relative)
    else:
        relative = reference.removeprefix('file://')
        folder = near.parent if near else Path('/')
    return folder / relative if folder and os.path.isfile(folder / relative) else None


def with_absolute_paths(environment: Mapping[str, str]) -> dict[str, str]:
    """For a process that starts in another folder, and is to find the same packages."""
    absolute = {name: os.pathsep.join(map(str, _paths(name))) for name in _VARIABLES if name in environment}
    return {**environment, **absolute}


def _paths(variable: str) -> list[Path]:
    return [Path(os.path.abspath(entry)) for entry in os.environ.get(variable, '').split(os.pathsep) if entry]


@lru_cache(maxsize=64)
def _packages_in(top: Path, depth: int) -> dict[str, Path]:
    """The nearest of each name. As for colcon, the search skips what is marked so, and the inside of a package."""
    found: dict[str, Path] = {}
    waiting = deque([(top, depth)])
    for _ in range(_MOST_FOLDERS):
        if not waiting:
            break
        folder, left = waiting.popleft()
        if folder != top and os.path.exists(folder / 'COLCON_IGNORE'):
            continue
        if name := _package_name(folder):
            found.setdefault(name, folder)
        if left and (folder == top or not name):
            with suppress(OSError), os.scandir(folder) as entries:
                below = sorted(entry.path for entry in entries if entry.name[0] != '.' and os.path.isdir(entry))
                waiting += ((Path(path), left - 1) for path in below)
    return found


def _package_name(folder: Path) -> str | None:
    with suppress(InputError):
        if os.path.isfile(manifest := folder / 'package.xml'):
            text = re.sub(r'<!--.*?-->', '', decode(read_bytes(manifest)), flags=re.DOTALL)
            return found[1] if (found := re.search(r'<name>\s*([\w-]+)\s*</name>', text)) else None
    return None
