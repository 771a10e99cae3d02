"""What RViz is given: a description that it draws well, and a view that fits the arm."""

import math
from collections.abc import Iterable
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import yaml

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.files import share_directory
from robocontrol_ros.geometry import frame_along, transform
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.description import Geometry, Joint
from robocontrol_ros.model.packages import find_mesh

_PLAIN = 0.75, 0.76, 0.8, 1.0
_SIZES = {'box': ['size'], 'mesh': ['scale'], 'cylinder': ['radius', 'length'], 'sphere': ['radius']}
_DISTANCE = 3.0  # radii of all that is to be seen; RViz's camera sees 45° from top to bottom


def drawable_urdf(arm: Arm) -> tuple[str, list[str]]:
    """The URDF, with only kinematics and looks; and the meshes that cannot be found, whose links become rods.

    RViz paints a whole link in its first visual's colour, so each further colour gets a link of its own.
    """
    robot, lost = Element('robot', name=arm.name or 'arm'), []
    for name, link in arm.description.links.items():
        drawables = [_drawable(arm, visual) for visual in link.visuals]
        visuals = [part for parts in drawables for part in parts]
        lost += [visual.filename for visual, parts in zip(link.visuals, drawables) if not parts]
        if not all(drawables) or not any(each.visuals for each in arm.description.links.values()):
            visuals += _rods(arm, name)
        parts = {_PLAIN if not visuals else visuals[0].color or _PLAIN: SubElement(robot, 'link', name=name)}
        for visual in visuals:
            if (color := visual.color or _PLAIN) not in parts:
                part = f'{name}/color{len(parts)}'
                parts[color] = SubElement(robot, 'link', name=part)
                _add_joint(robot, Joint(part, 'fixed', name, part, np.eye(4), np.zeros(3)))
            _add_visual(parts[color], visual, color)
    for joint in arm.description.joints:
        _add_joint(robot, joint)
    return tostring(robot, encoding='unicode'), list(dict.fromkeys(lost))


def configuration(arm: Arm, postures: Matrix, targets: Matrix) -> str:
    """config/reach.rviz, with a camera that sees the arm in these postures, and the targets."""
    config = yaml.safe_load((share_directory() / 'config' / 'reach.rviz').read_text(encoding='utf-8'))
    manager, links = config['Visualization Manager'], [arm.root, arm.tip, *(joint.child for joint in arm.chain.joints)]
    points = np.vstack([targets, *(arm.forward_kinematics(q, link)[:3, 3] for q in postures for link in links)])
    world = arm.chain.frames[arm.description.root][1]
    points = (points - world[:3, 3]) @ world[:3, :3]
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    radius = np.linalg.norm(points - centre, axis=1).max() + 0.15 * arm.length
    manager['Global Options']['Fixed Frame'] = arm.description.root
    manager['Displays'][0]['Cell Size'] = float(f'{arm.length / 8:.0e}')
    view = manager['Views']['Current']
    view['Distance'], view['Focal Point'] = float(_DISTANCE * radius), dict(zip('XYZ', centre.tolist()))
    return yaml.safe_dump(config, sort_keys=False)


def _drawable(arm: Arm, visual: Geometry) -> list[Geometry]:
    """RViz knows no capsules, and finds only packages that are in the ament index."""
    if visual.shape == 'capsule':
        radius, length = visual.size
        ends = [visual.origin @ transform((0, 0, z)) for z in (-length / 2, length / 2)]
        return [replace(visual, shape='cylinder'), *(Geometry(end, 'sphere', (radius,), visual.color) for end in ends)]
    if visual.shape != 'mesh' or visual.filename.startswith(('http://', 'https://')):
        return [visual]
    path = find_mesh(visual.filename, arm.path)
    return [replace(visual, filename=path.absolute().as_uri())] if path else []


def _rods(arm: Arm, link: str) -> Iterable[Geometry]:
    for joint in arm.description.joints:
        if joint.parent == link and (length := float(np.linalg.norm(joint.origin[:3, 3]))) > 1e-6:
            origin = frame_along(joint.origin[:3, 3] / length)
            origin[:3, 3] = joint.origin[:3, 3] / 2
            yield Geometry(origin, 'cylinder', (0.02 * arm.length, length), None)


def _add_visual(link: Element, visual: Geometry, color: tuple[float, ...]) -> None:
    element = SubElement(link, 'visual')
    _add_origin(element, visual.origin)
    shape = SubElement(SubElement(element, 'geometry'), visual.shape)
    for key, values in zip(_SIZES[visual.shape], np.split(np.array(visual.size), len(_SIZES[visual.shape]))):
        shape.set(key, _words(values))
    if visual.shape == 'mesh':
        shape.set('filename', visual.filename)
    rgba = _words(np.clip(color, 0, 1))
    SubElement(SubElement(element, 'material', name=rgba), 'color', rgba=rgba)


def _add_joint(robot: Element, joint: Joint) -> None:
    """A floating or planar joint is fixed, as the simulator leaves it at zero."""
    element = SubElement(robot, 'joint', name=joint.name, type=joint.kind if joint.movable else 'fixed')
    SubElement(element, 'parent', link=joint.parent)
    SubElement(element, 'child', link=joint.child)
    _add_origin(element, joint.origin)
    if joint.movable:
        SubElement(element, 'axis', xyz=_words(joint.axis))
        SubElement(element, 'limit', lower='-1e6', upper='1e6', effort='0', velocity='0')


def _add_origin(element: Element, pose: Matrix) -> None:
    yaw = math.atan2(pose[1, 0], pose[0, 0])
    cosine, sine = math.cos(yaw), math.sin(yaw)
    # Roll is taken from what yaw leaves, so that the two agree at a pitch of 90° too.
    roll = math.atan2(sine * pose[0, 2] - cosine * pose[1, 2], cosine * pose[1, 1] - sine * pose[0, 1])
    pitch = math.atan2(-pose[2, 0], cosine * pose[0, 0] + sine * pose[1, 0])
    SubElement(element, 'origin', xyz=_words(pose[:3, 3]), rpy=_words((roll, pitch, yaw)))


def _words(values: Iterable[float]) -> str:
    return ' '.join(f'{value:.12g}' for value in values)
