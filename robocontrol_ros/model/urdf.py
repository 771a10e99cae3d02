"""The URDF reader. It follows urdfdom, but repairs some files that urdfdom refuses, and says so."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.errors import InputError, ModelError, listing
from robocontrol_ros.geometry import from_quaternion, transform
from robocontrol_ros.model import xmltree
from robocontrol_ros.model.description import Description, Geometry, Joint, Link
from robocontrol_ros.model.urdf_grammar import Version, knows, unread, version_of
from robocontrol_ros.model.xmltree import Element

MAX_LINKS = 5000
JOINT_KINDS = ('revolute', 'continuous', 'prismatic', 'fixed', 'floating', 'planar')

_NUMBER = re.compile(r'[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?', re.ASCII)
_UNBOUNDED = re.compile(r'[+-]?inf(inity)?', re.IGNORECASE)
# No robot has a length or a mass beyond this, and products of such numbers cannot overflow.
_LARGEST = 1e12

Colors = dict[str, tuple[float, ...] | None]


def parse_urdf(text: str) -> Description:
    robot, uses_xacro = xmltree.parse(text)
    if robot.tag != 'robot':
        raise ModelError(f'is not a URDF: its top element is <{robot.tag}>, not <robot>')
    if uses_xacro:
        raise ModelError('has xacro tags, which are expanded only in files; expand it first, or give its path as urdf')
    links, joints = robot.all('link'), robot.all('joint')
    if not links:
        raise ModelError('has no links')
    if max(len(links), len(joints)) > MAX_LINKS:
        raise ModelError(f'has {len(links)} links and {len(joints)} joints, more than the limit of {MAX_LINKS}')
    colors, (version, warnings) = _named_colors(robot), version_of(robot)
    commands = _command_interfaces(robot)
    return Description(
        robot.attributes.get('name', '').strip(),
        [_link(link, colors, version) for link in links],
        [_joint(joint, version, commands) for joint in joints],
        warnings + unread(robot, version),
    )


def _link(element: Element, colors: Colors, version: Version) -> Link:
    name = _text(element, 'name')
    visuals, collisions, fault = [], [], ''
    for visual in element.all('visual'):
        with suppress(ModelError):  # A fault in the looks must not stop control.
            visuals.append(_geometry(visual, colors, version))
    for collision in element.all('collision'):
        try:
            collisions.append(_geometry(collision, {}, version))
        except ModelError as error:
            fault = str(error)
    link = Link(name, visuals=tuple(visuals), collisions=tuple(collisions), collision_fault=fault)
    inertial = element.first('inertial')
    if inertial is None:
        return link
    with _within('link', name):
        origin = _origin(inertial, version)
        mass = _magnitude(inertial.first('mass'), 'value')
        tensor = inertial.first('inertia')
        xx, yy, zz, xy, xz, yz = (_number(tensor, f'i{axes}') for axes in ('xx', 'yy', 'zz', 'xy', 'xz', 'yz'))
    negative, (xx, yy, zz) = min(xx, yy, zz, 0.0), np.maximum((xx, yy, zz), 0.0)
    R = origin[:3, :3]
    inertia = R @ np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]) @ R.T
    return replace(link, mass=mass, centre=origin[:3, 3], inertia=inertia, negative_moment=negative)


def _joint(element: Element, version: Version, commands: dict[str, tuple[str, ...]]) -> Joint:
    name = _text(element, 'name')
    with _within('joint', name):
        kind = _text(element, 'type')
        if kind not in JOINT_KINDS:
            raise ModelError(f'line {element.line}: type {kind!r} is not one of {listing(JOINT_KINDS)}')
        parent, child = (_text(_required(element, end), 'link') for end in ('parent', 'child'))
        if kind in ('fixed', 'floating', 'planar'):
            return Joint(name, kind, parent, child, _origin(element, version), np.zeros(3))
        direction = _numbers(element.first('axis'), 'xyz', (1.0, 0.0, 0.0))
        length = math.hypot(*direction)
        if length < 1e-12:
            raise ModelError(f'line {element.line}: its <axis> is zero')
        limits, warnings = _limits(element, kind, version)
        dynamics, mimic = element.first('dynamics'), element.first('mimic')
        return Joint(
            name,
            kind,
            parent,
            child,
            _origin(element, version),
            np.array(direction) / length,
            damping=_magnitude(dynamics, 'damping'),
            friction=_magnitude(dynamics, 'friction'),
            mimics=None if mimic is None else mimic.attributes.get('joint', ''),
            multiplier=_number(mimic, 'multiplier', 1.0),
            offset=_number(mimic, 'offset'),
            warnings=tuple(warnings),
            commands=commands.get(name),
            **limits,
        )


def _limits(joint: Element, kind: str, version: Version) -> tuple[dict[str, float], list[str]]:
    """Exporters write 0 or -1 where they do not know a limit, so those read as not stated."""
    limit, limits, warnings = joint.first('limit'), {}, []
    for key in ('effort', 'velocity', 'acceleration', 'deceleration', 'jerk'):
        if knows(version, key) and 0 < (value := _number(limit, key, unbounded=True)) < math.inf:
            limits[key] = value
        elif key in ('effort', 'velocity'):
            warnings.append(f'no {key} limit is stated (it is missing, 0 or negative), so none is kept')
    if 'acceleration' in limits:
        limits.setdefault('deceleration', limits['acceleration'])
    if kind == 'continuous':
        return limits, warnings

    lower, upper = (_number(limit, key, unbounded=True) for key in ('lower', 'upper'))
    if limit and lower > upper:
        raise ModelError(f'line {limit.line}: <limit> has lower={lower:g} above upper={upper:g}')
    if lower == upper == 0 or lower == math.inf or upper == -math.inf:
        warnings.append('no position limits are stated (lower and upper are both 0), so none are kept')
        lower, upper = -math.inf, math.inf
    limits.update(lower=lower, upper=upper, lower_stop=lower, upper_stop=upper)

    safety = joint.first('safety_controller')
    soft_lower = _number(safety, 'soft_lower_limit', lower, unbounded=True)
    soft_upper = _number(safety, 'soft_upper_limit', upper, unbounded=True)
    if max(lower, soft_lower) < min(upper, soft_upper):
        limits.update(lower=max(lower, soft_lower), upper=min(upper, soft_upper))
    elif (soft_lower, soft_upper) not in ((0, 0), (lower, upper)):
        warnings.append('its soft limits leave no range inside its position limits, so they are not kept')
    return limits, warnings


def _command_interfaces(robot: Element) -> dict[str, tuple[str, ...]]:
    offered: dict[str, tuple[str, ...]] = {}
    for joint in (joint for system in robot.all('ros2_control') for joint in system.all('joint')):
        name = joint.attributes.get('name', '').strip()
        interfaces = (each.attributes.get('name', '').strip() for each in joint.all('command_interface'))
        offered[name] = (*offered.get(name, ()), *interfaces)
    return offered


def _geometry(element: Element, colors: Colors, version: Version) -> Geometry:
    shape = next(iter(_required(element, 'geometry').children), element)
    if shape.tag == 'box':
        size = _numbers(shape, 'size', (0.0, 0.0, 0.0))
    elif shape.tag in ('cylinder', 'capsule'):
        size = (_magnitude(shape, 'radius'), _magnitude(shape, 'length'))
    elif shape.tag == 'sphere':
        size = (_magnitude(shape, 'radius'),)
    elif shape.tag == 'mesh':
        size = _numbers(shape, 'scale', (1.0, 1.0, 1.0))
    else:
        raise ModelError(f'line {shape.line}: unknown shape <{shape.tag}>')
    material = element.first('material')
    color = material and (_color(material) or colors.get(material.attributes.get('name', '')))
    return Geometry(_origin(element, version), shape.tag, size, color or None, shape.attributes.get('filename', ''))


def _named_colors(robot: Element) -> Colors:
    inline = [m for link in robot.all('link') for visual in link.all('visual') for m in visual.all('material')]
    return {m.attributes.get('name', ''): _color(m) for m in inline + robot.all('material') if m.first('color')}


def _color(material: Element) -> tuple[float, ...] | None:
    color = material.first('color')
    try:
        return None if color is None else _numbers(color, 'rgba', (0.7, 0.7, 0.7, 1.0))
    except ModelError:
        return None


def _origin(parent: Element, version: Version) -> Matrix:
    origin = parent.first('origin')
    pose = transform(_numbers(origin, 'xyz', (0.0, 0.0, 0.0)), _numbers(origin, 'rpy', (0.0, 0.0, 0.0)))
    if origin and 'quat_xyzw' in origin.attributes and knows(version, 'quat_xyzw'):
        if 'rpy' in origin.attributes:
            raise ModelError(f'line {origin.line}: <origin> has both rpy and quat_xyzw; keep one')
        try:
            pose[:3, :3] = from_quaternion(_numbers(origin, 'quat_xyzw', (0.0, 0.0, 0.0, 1.0)))
        except InputError as error:
            raise ModelError(f'line {origin.line}: <origin> quat_xyzw: {error}') from None
    return pose


def _numbers(
    element: Element | None, key: str, default: tuple[float, ...], unbounded: bool = False
) -> tuple[float, ...]:
    """As many numbers as `default` has, which stands in for an attribute that is missing or empty."""
    words = element.attributes.get(key, '').split(None, len(default)) if element else []
    if element is None or not words:
        return default
    if len(words) == len(default) and all(
        _NUMBER.fullmatch(word) or (unbounded and _UNBOUNDED.fullmatch(word)) for word in words
    ):
        values = tuple(map(float, words))
        if unbounded:
            return tuple(value if abs(value) < _LARGEST else math.copysign(math.inf, value) for value in values)
        if all(abs(value) < _LARGEST for value in values):
            return values
    wanted = 'a finite number' if len(default) == 1 else f'{len(default)} finite numbers'
    hint = '; use a decimal point, and spaces between numbers' if ',' in element.attributes[key] else ''
    raise ModelError(
        f'line {element.line}: <{element.tag}> {key}={element.attributes[key]!r:.80} is not {wanted}{hint}'
    )


def _number(element: Element | None, key: str, default: float = 0.0, unbounded: bool = False) -> float:
    return _numbers(element, key, (default,), unbounded)[0]


def _magnitude(element: Element | None, key: str) -> float:
    value = _number(element, key)
    if element and value < -1e-12:  # Exporters round a zero either way.
        raise ModelError(f'line {element.line}: <{element.tag}> {key}={value:g} is negative')
    return max(value, 0.0)


def _text(element: Element, key: str) -> str:
    text = element.attributes.get(key, '').strip()
    if not text:
        raise ModelError(f'line {element.line}: <{element.tag}> has no {key}')
    return text


def _required(element: Element, tag: str) -> Element:
    child = element.first(tag)
    if child is None:
        raise ModelError(f'line {element.line}: <{element.tag}> has no <{tag}>')
    return child


@contextmanager
def _within(kind: str, name: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f'{kind} {name!r}, {error}') from None
