"""The `obstacles` topic, and what is drawn."""

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray, UVCoordinate

from robocontrol_ros.collision.cache import shapes_of
from robocontrol_ros.ros.obstacles import read_markers
from support import ROOT
from support.arms import home, load
from support.checks import assert_all_reached
from support.graph import Watcher
from support.processes import PATIENCE, robocontrol

ARM = load('arm7')
TIP = ARM.forward_kinematics(home('arm7'))[:3, 3]


def marker(at, size=(0.1, 0.1, 0.1), ns='thing', kind=Marker.CUBE, **fields):
    (x, y, z), (a, b, c) = map(float, at), map(float, size)
    return Marker(ns=ns, type=kind, pose=Pose(position=Point(x=x, y=y, z=z)), scale=Vector3(x=a, y=b, z=c), **fields)


def array(*markers):
    return MarkerArray(markers=markers)


class Drawn:
    """What RViz would show."""

    def __init__(self, ros, topic='obstacle_markers'):
        self.markers = {}
        ros.node.create_subscription(MarkerArray, topic, self._hear, 300)

    def _hear(self, message):
        for each in message.markers:
            self.markers[each.ns, each.id] = each
            if each.action == Marker.DELETE:
                del self.markers[each.ns, each.id]


def test_markers_are_read_from_their_bytes_whatever_else_is_in_them():
    full = marker((1, 2, 3), ns='ä', id=-4, text='hello', mesh_resource='abc', texture_resource='de')
    full.points, full.colors, full.uv_coordinates = [Point()] * 3, [ColorRGBA()] * 3, [UVCoordinate()]
    full.texture.data, full.texture.format, full.mesh_file.data, full.header.frame_id = b'12345', 'png', b'1', 'world'
    last = marker((4, 5, 6), (0.2, 0.4, 1), kind=Marker.CYLINDER, lifetime=Duration(sec=1, nanosec=5 * 10**8))
    last.pose.orientation = Quaternion(w=0.0)
    count, (first, second) = read_markers(serialize_message(array(full, last)))
    assert (count, first.name, first.frame, first.numbers[:3]) == (2, 'ä/-4', 'world', (1, 2, 3))
    obstacle = second.obstacle(np.eye(4))
    assert (second.name, second.lifetime, obstacle.shape, *obstacle.size) == ('thing', 1.5, 'cylinder', 0.2, 1)
    assert obstacle.pose.tolist() == [[1, 0, 0, 4], [0, 1, 0, 5], [0, 0, 1, 6], [0, 0, 0, 1]]


def test_an_obstacle_stops_the_arm_until_it_is_deleted(ros):
    target = TIP - (0, 0, 0.2)
    latched = ros.publisher(MarkerArray, 'obstacles', QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL))
    latched.publish(array(marker(target, (0.6, 0.6, 0.2), 'table', id=3)))  # before the controller starts
    ros.start('arm_simulator', urdf='arm7', initial_positions=home('arm7'), rate=250, command_timeout=1)
    ros.start('osc', urdf='arm7')
    drawn, watcher = Drawn(ros), Watcher(ros, ARM)
    ros.wait(lambda: ('table', 3) in drawn.markers)
    ros.aim(target)
    ros.diagnosis("'link7' would touch the obstacle 'table/3'")
    assert ARM.forward_kinematics(watcher.positions)[2, 3] > target[2] + 0.1
    latched.publish(array(Marker(ns='table', id=3, action=Marker.DELETE)))
    ros.wait(lambda: watcher.at(target) and not drawn.markers)


@pytest.mark.slow
def test_markers_are_added_expire_and_are_all_deleted_and_bad_ones_are_named(ros):
    ros.start('arm_simulator', urdf='arm7', rate=100, command_timeout=1)
    node = ros.start('joint_pd', urdf='arm7', collision_floor=-0.1, fixed_obstacles=['post: box 1 1 1 at 3 0 0'])
    drawn, spheres, fixed = Drawn(ros), Drawn(ros, 'collision_shapes'), {('post', 0), ('collision floor', 0)}
    many = array(*(marker((2, i, 0), id=i) for i in range(40)))
    ros.insist('obstacles', many, lambda: len(drawn.markers) == 42)
    anew = array(Marker(ns='thing', action=Marker.DELETEALL), marker((2, 0, 1), ns='other'), marker((2, 1, 0), id=1))
    ros.insist('obstacles', anew, lambda: set(drawn.markers) == fixed | {('other', 0), ('thing', 1)})
    ros.insist('obstacles', array(Marker(ns='other', action=Marker.DELETEALL)), lambda: len(drawn.markers) == 3)
    ros.insist('obstacles', array(Marker(action=Marker.DELETEALL)), lambda: set(drawn.markers) == fixed)
    ros.insist('obstacles', array(marker((2, 0, 0), lifetime=Duration(sec=1))), lambda: len(drawn.markers) == 3)
    ros.wait(lambda: set(drawn.markers) == fixed)
    elsewhere = marker((2, 0, 0))
    elsewhere.header.frame_id = 'nowhere'
    for message, cause in (
        (array(marker((2, 0, 0), kind=Marker.ARROW)), 'only CUBE, SPHERE and CYLINDER'),
        (array(marker((np.nan, 0, 0))), 'not finite'),
        (array(elsewhere), "frame 'nowhere'"),
        (array(*[Marker()] * 600), 'it has 600 markers; the limit is 256'),
    ):
        ros.insist('obstacles', message, lambda cause=cause: cause in node.output)
    count = sum(map(len, shapes_of(ARM).spheres))
    ros.wait(lambda: len(spheres.markers) == count)
    assert set(drawn.markers) == fixed and node.stop() == 0 and 'Traceback' not in node.output


@pytest.mark.parametrize('avoid', ['auto', True])
def test_a_lost_mesh_is_one_warning_or_with_true_the_end(ros, avoid):
    (ros.folder / 'arm.urdf').write_text(
        ARM.urdf.replace('<box size="0.04 0.11 0.025"/>', '<mesh filename="hand.stl"/>')
    )
    node = ros.start('osc', urdf='arm.urdf', avoid_collisions=avoid)
    if avoid is True:
        assert node.process.wait(PATIENCE) == 1
    else:
        node.says('controlling 7 joints')
    assert node.output.count("its mesh 'hand.stl' is not found") == 1


@pytest.mark.slow
def test_the_demo_with_an_obstacle_arrives(tmp_path):
    done = robocontrol(tmp_path, 'reach', '--controller', 'ilqr', '--params', str(ROOT / 'config' / 'obstacle.yaml'))
    assert done.returncode == 0
    assert_all_reached(done.stdout + done.stderr)


@pytest.mark.slow
def test_only_a_first_start_says_that_it_is_fitting_spheres(ros, monkeypatch):
    monkeypatch.setenv('XDG_CACHE_HOME', str(ros.folder))
    for lines in (1, 0):
        node = ros.start('joint_pd', urdf='two_link')
        node.says('controlling 2 joints')
        assert sum(line.startswith('joint_pd_controller: covering') for line in node.output.splitlines()) == lines
        node.stop()
