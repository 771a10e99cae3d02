"""A link's visuals as triangles."""

import numpy as np
import trimesh

from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.description import Geometry
from robocontrol_ros.model.packages import find_mesh

Color = tuple[int, int, int]
_PLAIN = (190, 195, 205)


def shapes(arm: Arm, visual: Geometry) -> list[tuple[trimesh.Trimesh, Color]]:
    """In the link's frame. Empty for a mesh that cannot be found or read."""
    if visual.shape == 'mesh':
        parts = [part.apply_scale(visual.size) for part in _load(arm, visual.filename)]
    else:
        parts = [primitive(visual.shape, visual.size)]
    return [(_creased(part).apply_transform(visual.origin), _color(part, visual)) for part in parts]


def primitive(shape: str, size: tuple[float, ...]) -> trimesh.Trimesh:
    if shape == 'cylinder':
        return trimesh.creation.cylinder(size[0], size[1], sections=48)
    if shape == 'capsule':
        return trimesh.creation.capsule(height=size[1], radius=size[0])
    return trimesh.creation.box(size) if shape == 'box' else trimesh.creation.icosphere(3, size[0])


def _load(arm: Arm, filename: str) -> list[trimesh.Trimesh]:
    path = find_mesh(filename, arm.path)
    try:
        parts = trimesh.load_scene(str(path)).dump() if path else []
    except Exception:  # Each format's reader has errors of its own, and a bad mesh only spoils the looks.
        return []
    return [part for part in parts if isinstance(part, trimesh.Trimesh) and len(part.faces)]


def _creased(mesh: trimesh.Trimesh) -> trimesh.Trimesh:
    """With vertices split along sharp edges, so that smooth shading keeps them sharp."""
    bare = trimesh.Trimesh(mesh.vertices, mesh.faces)
    return trimesh.graph.smooth_shade(bare, angle=np.radians(35), facet_minarea=None)


def _color(mesh: trimesh.Trimesh, visual: Geometry) -> Color:
    material = getattr(mesh.visual, 'material', None)
    if material is not None:
        r, g, b = material.main_color[:3]
    else:
        r, g, b = np.clip(visual.color[:3], 0, 1) * 255 if visual.color else _PLAIN
    return int(r), int(g), int(b)
