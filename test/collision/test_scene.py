import numpy as np
import pytest

from robocontrol_ros import Obstacle, RobocontrolError
from robocontrol_ros.collision.cache import shapes_of
from robocontrol_ros.collision.obstacles import parse_obstacles
from robocontrol_ros.collision.scene import Scene
from robocontrol_ros.collision.settings import MOST_OBSTACLES, CollisionSettings
from support import needs
from support.arms import home, load, random_posture
from support.scenes import clearance_of, random_obstacle

ARM = load('arm7')


def scene_of(**settings):
    scene = Scene(ARM, shapes_of(ARM))
    scene.configure(CollisionSettings(**settings))
    return scene


@needs('coal')
@pytest.mark.parametrize('seed', range(12))
def test_the_room_to_an_obstacle_is_coals_for_the_nearest_sphere(seed):
    import coal

    shapes, q, random = shapes_of(ARM), home('arm7'), np.random.default_rng(seed)
    obstacle = random_obstacle(random, ARM.forward_kinematics(q)[:3, 3] + (0.36, 0, 0))
    solid = {'box': coal.Box, 'sphere': coal.Sphere, 'cylinder': coal.Cylinder}[obstacle.shape](*obstacle.size.tolist())
    place, gaps = coal.Transform3s(obstacle.pose[:3, :3].copy(), obstacle.pose[:3, 3].copy()), []
    for link, spheres in list(zip(shapes.links, shapes.spheres))[4:]:
        body = ARM.forward_kinematics(q, link) @ np.linalg.inv(ARM.chain.frames[link][1])
        for *centre, radius in spheres.tolist():
            ball = coal.Sphere(radius), coal.Transform3s(np.eye(3), (body @ [*centre, 1])[:3])
            gaps.append(coal.distance(*ball, solid, place, coal.DistanceRequest(), coal.DistanceResult()))
    scene = scene_of(allowed_contacts=[f'{a} {b}' for a in shapes.links for b in shapes.links])
    scene.put('it', obstacle, 0)
    assert scene.clearance().tightest(q, 1.0)[0] == pytest.approx(min(gaps) - 0.01, abs=1e-5)


@pytest.mark.parametrize('name', ['arm7', 'rpp'])
def test_each_row_is_the_gradient_of_its_room(name):
    arm, random, checked = load(name), np.random.default_rng(0), 0
    for _ in range(40):
        q, step = random_posture(arm, random), 1e-7 * random.normal(size=len(arm))
        near = random_obstacle(random, arm.forward_kinematics(q)[:3, 3] + random.normal(0, 0.1, 3))
        clearance = clearance_of(arm, 0.0, {'it': near})
        (rooms, rows), after = clearance.linearise(q, 0.02), clearance.linearise(q + step, 0.02)[0]
        assert after - rooms == pytest.approx(rows @ step, abs=1e-10)
        checked += len(rooms)
    assert checked > 50


def test_a_path_is_free_as_far_as_the_formula_says():
    arm = load('two_link')  # A straight arm of 2 m, lowered on to a floor 1 m below its shoulder.
    share, part, _ = clearance_of(arm, -1.0).free_share(np.array([[0.0, 0], [-0.25, 0], [-1.0, 0]]), 0.002)
    angle = 0.25 + 0.75 * (2 * share - 1)
    assert shapes_of(arm).links[part] == 'tool0' and 0.01 < 1 - 2 * np.sin(angle) - 0.0443 < 0.04


@pytest.mark.parametrize(('speed', 'expected'), [(0.25, 0.25), (10.0, 0.0)])
def test_an_obstacle_that_keeps_moving_is_expected_to_go_on_unless_it_has_jumped(speed, expected):
    scene, q = scene_of(), home('arm7')
    clearance, end = scene.clearance(), ARM.forward_kinematics(q)[:3, 3] + (0, 0.13, 0)
    for time in np.arange(-30, 1) / 30:
        scene.put('ball', Obstacle('sphere', 0.05, end - (0, speed * time, 0)), time)
    clearance.time = 0
    now, clearance.time = clearance.tightest(q, 0.1)[0], 0.04
    assert now - clearance.tightest(q, 0.1)[0] == pytest.approx(0.04 * expected, abs=2e-3)
    clearance.time = 1
    assert clearance.tightest(q, 0.1)[0] == now


def test_a_fixed_obstacle_comes_back_when_what_stood_in_for_it_is_removed():
    scene = scene_of(fixed_obstacles=['post: cylinder 0.1 2 at 1 2 3 rpy 0 0 1.5', 'ball:sphere 1 at 4 0 0'])
    scene.put('post', Obstacle('sphere', 1, (5, 0, 0)), 0)
    scene.configure(CollisionSettings(fixed_obstacles=['post: cylinder 0.1 2 at 1 2 3']))
    assert [(name, each.shape) for name, each in scene.obstacles.items()] == [('post', 'sphere')]
    scene.remove('post', 0)
    assert scene.obstacles['post'].pose[:3, 3].tolist() == [1, 2, 3] and scene.obstacles['post'].size.tolist() == [
        0.1,
        2,
    ]


def test_one_obstacle_too_many_is_refused_and_the_rest_are_kept():
    scene, ball = scene_of(), Obstacle('sphere', 0.1, (3, 0, 0))
    for number in range(MOST_OBSTACLES):
        scene.put(str(number), ball, 0)
    with pytest.raises(RobocontrolError, match='limit of 256'):
        scene.put('one more', ball, 0)
    scene.remove('7', 0)
    scene.put('one more', ball, 0)
    assert len(scene.obstacles) == MOST_OBSTACLES


@pytest.mark.parametrize(
    ('text', 'cause'),
    [
        ('box 1 1 1 at 0 0 0', 'write it as'),
        ('a: box 1 1 1 at 0 0', 'write it as'),
        ('a: box 1,5 1 1 at 0 0 0', 'write it as'),
        ('a: cone 1 at 0 0 0', 'Use: box, sphere, cylinder'),
        ('a: cylinder 1 at 0 0 0', 'radius, length'),
        ('a: sphere -1 at 0 0 0', 'radius'),
        ('a: sphere 1 at nan 0 0', 'finite'),
    ],
)
def test_a_bad_fixed_obstacle_is_quoted_with_the_cause(text, cause):
    with pytest.raises(RobocontrolError, match=f'{text}.*{cause}'):
        parse_obstacles((text,))
