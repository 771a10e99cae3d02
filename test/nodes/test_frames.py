"""Targets in frames that only tf knows."""

from importlib.util import find_spec

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TransformStamped, TwistStamped
from nav_msgs.msg import Path
from rclpy.qos import DurabilityPolicy, QoSProfile
from scipy.spatial.transform import Rotation

from support import needs
from support.arms import home, load, mounted, nearby
from support.checks import assert_all_reached
from support.graph import Driver, Watcher, target_message
from support.processes import robocontrol

ARM = load('arm7')
GOAL = ARM.forward_kinematics(nearby('arm7'))


def placed(x, turn):
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_rotvec([0.2, -0.4, turn]).as_matrix(), (x, 0.3, 1.2)
    return pose


def transform(parent, child, pose, seconds=0):
    message, given = TransformStamped(child_frame_id=child), target_message(pose)[1].pose
    message.header.frame_id, message.header.stamp.sec, message.transform.rotation = parent, seconds, given.orientation
    shift = message.transform.translation
    shift.x, shift.y, shift.z = pose[:3, 3].tolist()
    return message


def seen_from(frame, name, target, seconds=0):
    message = target_message(np.linalg.inv(frame) @ target, name)[1]
    message.header.stamp.sec = seconds
    return message


class Cell:
    """An arm, and tf's topics."""

    def __init__(self, ros):
        from tf2_msgs.msg import TFMessage

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        static, moving = ros.publisher(TFMessage, 'tf_static', latched), ros.publisher(TFMessage, 'tf')
        self.fix = lambda *transforms: static.publish(TFMessage(transforms=transforms))
        self.move = lambda *transforms: moving.publish(TFMessage(transforms=transforms))
        ros.start('arm_simulator', urdf='arm7', initial_positions=home('arm7'))
        self.node = ros.start('osc', '-r', '/tf:=tf', '-r', '/tf_static:=tf_static', urdf='arm7')
        self.node.says('controlling')
        self.watcher = Watcher(ros, ARM)


@needs('tf2_ros')
def test_a_pose_a_path_and_a_jog_in_a_cameras_frame(ros):
    cell, stand, camera = Cell(ros), placed(1, 2), placed(-0.2, 0.5)
    cell.fix(transform('stand', 'base_link', np.linalg.inv(stand)), transform('stand', 'eye', camera))
    eye, watcher = stand @ camera, cell.watcher
    ros.insist('target_pose', seen_from(eye, 'eye', GOAL), lambda: watcher.at(GOAL))

    start = ARM.forward_kinematics(home('arm7'))
    path = Path(poses=[seen_from(eye, 'eye', GOAL), seen_from(stand, 'stand', start)])
    path.poses[1].header.stamp.nanosec = 10**6
    ros.insist('target_path', path, lambda: watcher.at(start))

    jog = TwistStamped()
    jog.header.frame_id, jog.twist.linear.z = 'eye', 0.05

    def moved():
        return ARM.forward_kinematics(watcher.positions)[:3, 3] - start[:3, 3]

    ros.insist('jog', jog, lambda: np.linalg.norm(moved()) > 0.04)
    assert moved() / np.linalg.norm(moved()) == pytest.approx(eye[:3, 2], abs=0.05)


@needs('tf2_ros')
def test_a_moving_frame_is_taken_where_it_was_at_the_stamp_even_after_the_clock_is_set_back(ros):
    cell = Cell(ros)
    for second, goal in (100, GOAL), (10, ARM.forward_kinematics(home('arm7'))):

        def arrived(second=second, goal=goal):
            for offset in (0, 2):
                cell.move(transform('base_link', 'belt', placed(offset, 1), second + offset))
            return cell.watcher.at(goal)

        ros.insist('target_pose', seen_from(placed(1, 1), 'belt', goal, second + 1), arrived)


@needs('tf2_ros')
def test_a_target_that_tf_places_late_does_not_replace_a_later_one(ros):
    cell, elsewhere = Cell(ros), ARM.forward_kinematics(home('arm7') - 0.2)
    cell.watcher.reach(elsewhere)
    ros.send('target_pose', seen_from(np.eye(4), 'late', GOAL))
    cell.watcher.let_pass(0.2)
    ros.aim(elsewhere)
    cell.watcher.let_pass(0.2)
    cell.fix(transform('base_link', 'late', np.eye(4)))
    cell.watcher.let_pass(1)
    assert cell.watcher.at(elsewhere)
    ros.insist('target_pose', seen_from(np.eye(4), 'late', GOAL), lambda: cell.watcher.at(GOAL))


def test_a_frame_that_cannot_be_placed_is_ignored_with_the_reason(ros):
    node, driver = ros.start('osc', urdf='arm7'), Driver(ros, ARM.joint_names)
    holding = driver.connect(home('arm7'))
    reason = 'Nor can tf place it' if find_spec('tf2_ros') else 'needs tf2_ros, which is not installed'
    ros.insist('target_pose', seen_from(np.eye(4), 'nowhere', GOAL), lambda: reason in node.output)
    assert driver.ask(home('arm7')) == pytest.approx(holding, abs=1e-6)


def test_joints_above_the_base_need_not_be_reported(ros):
    (ros.folder / 'robot.urdf').write_text(mounted('prismatic'))
    ros.start('joint_pd', urdf='robot.urdf', base_frame='mount')
    poses, q = ros.listen(PoseStamped, 'current_pose'), np.zeros(3)
    driver = Driver(ros, ['j1', 'j2', 'j3'])
    driver.connect(q)
    ros.wait(lambda: len(driver.ask(q)) and poses)
    assert (poses[0].header.frame_id, poses[0].pose.position.x) == ('mount', pytest.approx(0.6))


@pytest.mark.slow
def test_the_demo_runs_on_a_base_that_is_turned(tmp_path):
    (tmp_path / 'robot.urdf').write_text(mounted('planar'))
    done = robocontrol(tmp_path, 'reach', '--arm', 'robot.urdf', '--base-frame', 'mount')
    assert done.returncode == 0
    assert_all_reached(done.stdout + done.stderr)
