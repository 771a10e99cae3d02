"""The description and the view that RViz is given."""

from urllib.parse import unquote, urlparse

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from robocontrol_ros import Arm
from robocontrol_ros.configuration.demo import Demo
from robocontrol_ros.display import rviz
from support import needs, needs_peers
from support.arms import BUNDLED, Peer, joint, link, load, mounted, random_posture, robot, skewed_chain


def looks(arm, q):
    """Each visual's shape, size, colour and pose in the root, in an order that does not depend on its link."""
    found = [
        (visual.shape, visual.size, visual.color, (arm.forward_kinematics(q, name) @ visual.origin).round(8).tolist())
        for name, each in arm.description.links.items()
        for visual in each.visuals
    ]
    return sorted(found)


@pytest.mark.parametrize('name', BUNDLED)
def test_it_looks_the_same_and_no_link_has_two_colours(name):
    arm = load(name)
    drawn, q = Arm.from_string(rviz.drawable_urdf(arm)[0], arm.tip), random_posture(arm, np.random.default_rng(0))
    assert looks(drawn, q) == looks(arm, q)
    assert all(len({visual.color for visual in each.visuals}) <= 1 for each in drawn.description.links.values())


@needs_peers
@pytest.mark.parametrize('name', ['ur5_robot', 'skewed'])
def test_urdfdom_reads_the_same_kinematics_from_it(name):
    arm = skewed_chain(3, ['revolute', 'fixed', 'prismatic', 'continuous']) if name == 'skewed' else load(name)
    drawn, q = Arm.from_string(rviz.drawable_urdf(arm)[0], arm.tip), random_posture(arm, np.random.default_rng(0))
    assert_allclose(Peer(drawn).pose(q), arm.forward_kinematics(q), atol=1e-9)


def test_meshes_get_the_paths_that_were_found_and_a_lost_one_becomes_a_rod(tmp_path):
    (mesh := tmp_path / 'my parts' / 'kit' / 'a#1.stl').parent.mkdir(parents=True)
    mesh.touch()
    visual = '<visual><geometry><mesh filename="package://kit/{}"/></geometry></visual></link>'
    links = (link(name).replace('</link>', visual.format(file)) for name, file in (('l1', 'gone'), ('l2', mesh.name)))
    (urdf := mesh.parents[1] / 'arm.urdf').write_text(robot(*links, joint('a', 'l0', 'l1'), joint('b', 'l1', 'l2')))
    text, lost = rviz.drawable_urdf(Arm.from_urdf(urdf))
    drawn = Arm.from_string(text).description.links
    assert unquote(urlparse(drawn['l2'].visuals[0].filename).path) == str(mesh)
    assert lost == ['package://kit/gone'] and drawn['l1'].visuals[0].size[1] == pytest.approx(0.2)


@pytest.mark.parametrize('name', [*BUNDLED, 'mounted'])
def test_the_camera_sees_the_base_and_every_target(name):
    given = {'robot_description': mounted('planar'), 'base_frame': 'mount'} if name == 'mounted' else {'urdf': name}
    demo = Demo(given)
    postures, targets = demo.scene()
    manager = yaml.safe_load(rviz.configuration(demo.arm, postures, targets))['Visualization Manager']
    view, fixed = manager['Views']['Current'], manager['Global Options']['Fixed Frame']
    points = np.c_[np.vstack([targets, np.zeros(3)]), np.ones(len(targets) + 1)]
    seen = points @ np.linalg.inv(demo.arm.forward_kinematics(postures[0], fixed)).T
    furthest = np.linalg.norm(seen[:, :3] - list(view['Focal Point'].values()), axis=1).max()
    assert 0.4 < furthest / (view['Distance'] * np.sin(np.radians(22.5))) < 1


CAPSULE = '<visual><origin xyz="1 0 0"/><geometry><capsule radius="0.1" length="0.6"/></geometry></visual></link>'


def with_capsule():
    return Arm.from_string(robot(link('l1').replace('</link>', CAPSULE), joint('j', 'l0', 'l1'), version='1.1'))


def test_a_capsule_is_drawn_as_a_cylinder_and_two_spheres():
    drawn = Arm.from_string(rviz.drawable_urdf(with_capsule())[0]).description.links['l1'].visuals
    assert [(each.shape, each.size, *each.origin[:3, 3]) for each in drawn] == [
        ('cylinder', (0.1, 0.6), 1, 0, 0),
        ('sphere', (0.1,), 1, 0, -0.3),
        ('sphere', (0.1,), 1, 0, 0.3),
    ]


@needs('trimesh')
def test_the_browser_draws_the_same_capsule():
    from robocontrol_ros.display.meshes import shapes

    arm = with_capsule()
    ((mesh, _),) = shapes(arm, *arm.description.links['l1'].visuals)
    assert mesh.bounds.ravel() == pytest.approx([0.9, -0.1, -0.4, 1.1, 0.1, 0.4], abs=1e-3)
