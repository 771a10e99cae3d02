"""The tags and attributes of URDF, so that whatever else a file says is reported and not passed over."""

import re
from collections.abc import Iterator
from difflib import get_close_matches

from robocontrol_ros.errors import listing
from robocontrol_ros.model.xmltree import Element

Version = tuple[int, int]
NEWEST: Version = (1, 2)

# For each tag: its required attributes, its optional ones, and its children.
_GRAMMAR = {
    'link': ('', 'name', 'inertial visual collision'),
    'inertial': ('', '', 'origin mass inertia'),
    'origin': ('', 'xyz rpy quat_xyzw', ''),
    'mass': ('value', '', ''),
    'inertia': ('ixx ixy ixz iyy iyz izz', '', ''),
    'collision': ('', 'name', 'origin geometry material'),
    'geometry': ('', 'name', 'box cylinder capsule sphere mesh'),
    'box': ('size', '', ''),
    'cylinder': ('radius length', '', ''),
    'capsule': ('radius length', '', ''),
    'sphere': ('radius', '', ''),
    'mesh': ('filename', 'scale', ''),
    'joint': ('', 'name type', 'origin parent child axis limit safety_controller dynamics mimic calibration'),
    'parent': ('', 'link', ''),
    'child': ('', 'link', ''),
    'axis': ('', 'xyz', ''),
    'limit': ('', 'lower upper effort velocity acceleration deceleration jerk', ''),
    'safety_controller': ('', 'soft_lower_limit soft_upper_limit k_position k_velocity', ''),
    'dynamics': ('', 'damping friction', ''),
    'mimic': ('joint', 'multiplier offset', ''),
}
_SINCE = {'quat_xyzw': (1, 1), 'acceleration': (1, 2), 'deceleration': (1, 2), 'jerk': (1, 2)}
# Those beyond the first two are for looks, simulators and drivers, and do not shape the model.
_TOP = 'link', 'joint', 'material', 'transmission', 'ros2_control', 'gazebo', 'mujoco', 'sensor'
_REPEATABLE = 'visual', 'collision'


def version_of(robot: Element) -> tuple[Version, list[str]]:
    """The version to read the file as, and a warning if that is not the one that it states."""
    stated = robot.attributes.get('version', '').strip() or '1.0'
    found = re.fullmatch(r'(\d{1,9})\.(\d{1,9})', stated)
    if found and (version := (int(found[1]), int(found[2]))) <= NEWEST:
        return version, []
    return NEWEST, [f'URDF version {stated!r:.40} is not known, so the file is read as version {_text(NEWEST)}']


def knows(version: Version, attribute: str) -> bool:
    return version >= _SINCE.get(attribute, (0, 0))


def unread(robot: Element, version: Version) -> list[str]:
    """One warning for each kind of thing that is not read, with the links and joints that have it."""
    owners: dict[str, dict[str, None]] = {}
    for element in robot.children:
        for finding in _findings(element, version) if element.tag in _TOP[:2] else _stray(element, 'robot', _TOP):
            owners.setdefault(finding, {})[element.attributes.get('name') or f'line {element.line}'] = None
    warnings = [f'{listing(names, 3)}: {finding}' for finding, names in owners.items()]
    return warnings[:30] + [f'{len(warnings) - 30} more kinds of thing are not read'] * (len(warnings) > 30)


def _findings(element: Element, version: Version) -> Iterator[str]:
    tag = element.tag
    required, optional, children = (names.split() for names in _GRAMMAR[tag])
    given = [name for name in element.attributes if not name.startswith('xmlns')]
    if unknown := [name for name in given if name not in required + optional]:
        hint = _hint(unknown, [name for name in required + optional if name not in given])
        yield f'<{tag}> has {listing(unknown)}, which URDF does not define and which is not read{hint}'
    for name in given:
        if name in optional and not knows(version, name):
            yield f'<{tag}> has {name}, which is read only under <robot version="{_text(_SINCE[name])}">'
    if tag == 'limit' and ('lower' in given) != ('upper' in given):
        required = ['lower', 'upper']
    missing = [name for name in required if not element.attributes.get(name, '').strip()]
    if tag == 'inertial':
        missing = [f'<{name}>' for name in ('mass', 'inertia') if element.first(name) is None]
    if missing:
        yield f'<{tag}> lacks {listing(missing)}' + ', which is taken as 0' * (tag not in ('mesh', 'mimic'))
    seen = set()
    for child in element.children:
        place = 'shape' if tag == 'geometry' else child.tag
        if child.tag not in children:
            yield from _stray(child, tag, tuple(children))
        elif place in seen and place not in _REPEATABLE:
            yield f'<{tag}> has a second <{child.tag}>, and only the first is read'
        elif child.tag in _GRAMMAR:
            yield from _findings(child, version)
        seen.add(place)


def _stray(element: Element, parent: str, known: tuple[str, ...]) -> Iterator[str]:
    if element.tag not in known:
        finding = f'<{parent}> has <{element.tag:.60}>, which URDF does not define there and which is not read'
        yield finding + _hint([element.tag], list(known))


def _hint(names: list[str], valid: list[str]) -> str:
    nearest = [match for name in names[:16] for match in get_close_matches(name[:60].lower(), valid, 1, 0.6)]
    return f'; perhaps {nearest[0]} is meant' if nearest else ''


def _text(version: Version) -> str:
    return f'{version[0]}.{version[1]}'
