import struct
import subprocess
import sys

import numpy as np
import pytest

from robocontrol_ros import Arm, RobocontrolError
from robocontrol_ros.collision import sources
from robocontrol_ros.collision.cache import shapes_of
from robocontrol_ros.collision.cover import cover
from robocontrol_ros.collision.report import report
from robocontrol_ros.collision.triangles import triangles_of
from robocontrol_ros.model.description import Geometry
from support import needs_peers
from support.arms import BUNDLED, joint, link, load, random_posture, robot
from support.judge import Judge
from support.scenes import ARMS, clearance_of

CORNERS = np.array([(x, y, z) for x in (0, 0.25) for y in (0, 0.125) for z in (0, 0.0625)])
QUADS = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
FACES = [face for a, b, c, d in QUADS for face in ((a, b, c), (a, c, d))]
BRICK = CORNERS[FACES]


def binary_stl(header):
    return header.ljust(80) + struct.pack('<I', 12) + b''.join(struct.pack('<12fH', 0, 0, 0, *t.flat, 0) for t in BRICK)


def text_stl(triangles=BRICK):
    loops = (''.join(f'  vertex {x} {y} {z}\n' for x, y, z in corners) for corners in triangles)
    facets = ''.join(f'facet normal 0 0 0\n outer loop\n{loop} endloop\nendfacet\n' for loop in loops)
    return f'solid brick\n{facets}endsolid brick\n'


def obj(first):
    faces = ''.join(f'f {" ".join(f"{i + first}//1" for i in quad)}\n' for quad in QUADS)
    return 'mtllib lost.mtl\n' + ''.join(f'v {x} {y} {z} # ä\n' for x, y, z in CORNERS) + 'vn 0 0 1\n' + faces


def dae():
    """In millimetres, in a node that doubles it, with a material that is missing."""
    return f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
    <asset><unit meter="0.001" name="mm"/><up_axis>Y_UP</up_axis></asset>
    <library_geometries><geometry id="g"><mesh>
    <source id="p"><float_array id="a" count="24">{' '.join(map(str, 500 * CORNERS.ravel()))}</float_array>
    <technique_common><accessor source="#a" count="8" stride="3"><param name="X" type="float"/>
    <param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
    <vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
    <polylist count="6" material="lost"><input semantic="VERTEX" source="#v" offset="0"/><vcount>4 4 4 4 4 4</vcount>
    <p>{' '.join(map(str, np.ravel(QUADS)))}</p></polylist></mesh></geometry></library_geometries>
    <library_visual_scenes><visual_scene id="s"><node><scale>2 2 2</scale><instance_geometry url="#g"/></node>
    </visual_scene></library_visual_scenes><scene><instance_visual_scene url="#s"/></scene></COLLADA>"""


def with_shape(text, geometry):
    return text.replace('</link>', f'<collision><geometry>{geometry}</geometry></collision></link>')


def arm_with(folder, geometry, *more):
    (folder / 'arm.urdf').write_text(robot(with_shape(link('l1'), geometry), joint('j', 'l0', 'l1'), *more))
    return Arm.from_urdf(folder / 'arm.urdf', 'l1')


def depth_in(spheres, points):
    return (spheres[:, 3] - np.linalg.norm(points[:, None] - spheres[:, :3], axis=2)).max(axis=1)


FILES = {
    'binary.stl': binary_stl(b'made by a program'),
    'like_text.STL': binary_stl(b'solid brick'),
    'text.stl': text_stl().encode(),
    'windows.stl': text_stl().upper().replace('\n', '\r\n').encode('utf-8-sig'),
    'two_solids.stl': (text_stl(BRICK[:5]) + text_stl(BRICK[5:])).encode(),
    'plain.obj': obj(1).encode(),
    'backward.obj': obj(-8).replace('\n', '\r\n').encode('cp1252'),
    'scaled.dae': dae().encode(),
}


@pytest.mark.parametrize('name', FILES)
def test_a_mesh_reads_the_same_however_it_was_saved(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    found = triangles_of(Geometry(np.eye(4), 'mesh', (1, 2, -1), None), tmp_path / name) / (1, 2, -1)
    areas = np.linalg.norm(np.cross(found[:, 1] - found[:, 0], found[:, 2] - found[:, 0]), axis=1) / 2
    assert np.unique(found.reshape(-1, 3).round(6), axis=0) == pytest.approx(CORNERS)
    assert areas.sum() == pytest.approx(2 * (0.25 * 0.125 + 0.25 * 0.0625 + 0.125 * 0.0625))


@pytest.mark.parametrize('triangles', [BRICK, BRICK[2:]], ids=['closed', 'with a hole'])
def test_spheres_cover_a_surface_and_bulge_little(triangles):
    random = np.random.default_rng(0)
    spheres, bulge = cover(triangles, 0.008)
    on_it = np.einsum('pc,tcx->tpx', random.dirichlet([0.5] * 3, 500), triangles).reshape(-1, 3)
    assert depth_in(spheres, on_it).min() >= 0 and bulge == 0.008
    beyond = np.linalg.norm(np.maximum(np.abs(spheres[:, :3] - CORNERS[-1] / 2) - CORNERS[-1] / 2, 0), axis=1)
    inside = np.maximum(np.minimum(spheres[:, :3], CORNERS[-1] - spheres[:, :3]).min(axis=1), 0)
    assert (spheres[:, 3] + beyond - inside).max() < 2 * bulge


@pytest.mark.parametrize(
    ('shape', 'size', 'surface'),
    [
        ('sphere', (0.05,), lambda d: 0.05 * d),
        ('capsule', (0.04, 0.2), lambda d: 0.04 * d + np.sign(d) * (0, 0, 0.1)),
        ('cylinder', (0.04, 0.2), lambda d: d / np.maximum(np.hypot(*d.T[:2]) / 0.04, abs(d[:, 2]) / 0.1)[:, None]),
        ('box', (0.1, 0.2, 0.02), lambda d: d / np.abs(d / (0.05, 0.1, 0.01)).max(axis=1)[:, None]),
    ],
)
def test_primitives_are_covered(shape, size, surface):
    directions = np.random.default_rng(0).normal(size=(3000, 3))
    points = surface(directions / np.linalg.norm(directions, axis=1)[:, None])
    spheres = cover(triangles_of(Geometry(np.eye(4), shape, size, None), None), 0.008)[0]
    assert depth_in(spheres, points).min() >= 0 > depth_in(spheres, 3 * points).min()


def test_a_finger_is_covered_wherever_it_slides_to_and_another_limb_is_left_out(tmp_path):
    ball = '<sphere radius="0.02"/>'
    finger = with_shape(link('finger'), ball) + joint('grip', 'l1', 'finger', 'prismatic', limit=(0, 0.1, 10, 1))
    head = with_shape(link('head'), ball) + joint('neck', 'l0', 'head')
    arm = arm_with(tmp_path, ball, finger, head)
    shapes, frame = shapes_of(arm), arm.chain.frames['finger'][1]
    sides = np.array([(0.0195, y, 0) for y in np.linspace(0, 0.1, 9)] + [(0, 0.12, 0), (0, -0.02, 0)])
    assert shapes.links == ['l1', 'finger'] and 'Also dropped: head' in report(arm)
    assert depth_in(shapes.spheres[1], sides @ frame[:3, :3].T + frame[:3, 3]).min() >= 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ('name', 'data', 'cause'),
    [
        ('lost.stl', None, 'is not found'),
        ('short.stl', binary_stl(b'')[:-30], 'cannot be read'),
        ('empty.obj', b'', 'has no triangles'),
        ('broken.dae', b'<COLLADA', 'cannot be read'),
        ('other.ply', b'ply', 'is not STL, OBJ or DAE'),
        ('huge.stl', text_stl(1000 * BRICK).encode(), 'in millimetres'),
    ],
    ids=lambda value: value if isinstance(value, str) else '',
)
def test_a_mesh_that_cannot_be_used_is_named_with_the_cause(tmp_path, name, data, cause):
    if data is not None:
        (tmp_path / name).write_bytes(data)
    with pytest.raises(RobocontrolError, match=f"link 'l1'.*{cause}"):
        shapes_of(arm_with(tmp_path, f'<mesh filename="{name}"/>'))


def test_a_mesh_past_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / 'large.stl', 'wb') as file:
        file.truncate(sources.MOST_BYTES + 1)
    with pytest.raises(RobocontrolError, match='larger than the limit of 32 MB'):
        shapes_of(arm_with(tmp_path, '<mesh filename="large.stl"/>'))


@pytest.mark.slow
def test_the_cache_is_used_until_a_mesh_changes_or_it_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv('XDG_CACHE_HOME', str(tmp_path))
    arm_with(tmp_path, '<mesh filename="m.stl"/>')
    script = (
        'from robocontrol_ros.collision.cache import *; print(shapes_of(Arm.from_urdf("arm.urdf")).spheres[0].max())'
    )

    def start():
        largest = float(subprocess.check_output([sys.executable, '-c', script], cwd=tmp_path))
        return largest, {path: path.stat().st_ino for path in (tmp_path / 'robocontrol_ros').iterdir()}

    (tmp_path / 'm.stl').write_text(text_stl(BRICK / 4))
    first, files = start()
    assert start() == (first, files)
    (path,) = files
    path.write_bytes(path.read_bytes()[:-20])
    assert start()[0] == first
    (tmp_path / 'm.stl').write_text(text_stl(BRICK / 2))
    assert start()[0] > 1.5 * first


@pytest.mark.parametrize('name', BUNDLED)
def test_the_bundled_arms_have_shapes_and_start_free(name):
    arm = load(name)
    assert set(shapes_of(arm).bodies) >= set(range(len(arm)))
    assert clearance_of(arm).tightest(np.zeros(len(arm)))[1] == -1


@pytest.mark.slow
@needs_peers
@pytest.mark.parametrize('name', ARMS)
def test_every_posture_that_touches_is_refused(name):
    arm, random = load(name), np.random.default_rng(0)
    judge, clearance = Judge(arm), clearance_of(arm)
    touching = [q for q in (random_posture(arm, random) for _ in range(1500)) if judge.contact(q)]
    assert len(touching) > 5 and max(clearance.tightest(q)[0] for q in touching) < -0.009


def test_the_first_link_is_kept_from_a_post_on_the_base(tmp_path):
    post = with_shape(link('post'), '<sphere radius="0.03"/>') + joint('bolt', 'l0', 'post', 'fixed', (0.2, 0, 0.12))
    clearance = clearance_of(arm_with(tmp_path, '<box size="0.3 0.03 0.03"/>', post))
    assert clearance.tightest(np.zeros(1))[1] == -1 and clearance.tightest(np.full(1, np.pi / 2))[0] < -0.04


def test_a_table_in_the_urdf_is_kept_from_as_closely_as_an_obstacle(tmp_path):
    table = with_shape(link('table'), '<box size="20 20 0.04"/>') + joint('legs', 'l0', 'table', 'fixed', (0, 0, -0.2))
    arm = arm_with(tmp_path, '<sphere radius="0.05"/>', table)
    assert 0.13 - 0.02 < clearance_of(arm).tightest(np.zeros(1), 1.0)[0] + 0.01 < 0.13
    assert 'A box of table counts as an obstacle' in report(arm)
