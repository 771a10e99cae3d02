"""Finding ROS packages by name, with or without a sourced workspace."""

import os
import re
from pathlib import Path


def find_package(name: str, near: Path | None) -> Path | None:
    """The package's folder: installed, on ROS_PACKAGE_PATH, or above or beside the file `near` that refers to it."""
    folders = [Path(prefix, 'share') for prefix in _paths('AMENT_PREFIX_PATH')] + _paths('ROS_PACKAGE_PATH')
    for folder in folders:
        if os.path.isdir(folder / name):
            return folder / name
    for parent in near.absolute().parents if near else ():
        if _package_name(parent) == name:
            return parent
        if os.path.isdir(parent / name):
            return parent / name
    return None


def find_mesh(reference: str, near: Path | None) -> Path | None:
    """The file behind a URDF mesh's `filename`, if it is on this machine."""
    if reference.startswith('package://'):
        package, _, relative = reference.removeprefix('package://').partition('/')
        folder = find_package(package, near)
    else:
        relative = reference.removeprefix('file://')
        folder = near.parent if near else Path('/')
    return folder / relative if folder and os.path.isfile(folder / relative) else None


def _paths(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, '').split(os.pathsep) if entry]


def _package_name(folder: Path) -> str | None:
    try:
        found = re.search(r'<name>\s*([\w-]+)\s*</name>', (folder / 'package.xml').read_text(errors='replace'))
    except OSError:
        return None
    return found[1] if found else None
