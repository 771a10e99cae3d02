"""Trajectories, paths and jogs over DDS, under every controller."""

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Path
from numpy.testing import assert_allclose
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from robocontrol_ros import Plant, PlantSettings
from support.arms import home, load
from support.graph import Driver, target_message
from support.runs import LAWS, circle

ARM, Q = load('arm7'), home('arm7')


class Loop:
    """The test's own plant, in lockstep with a controller node."""

    def __init__(self, ros, law):
        self.ros, self.node = ros, ros.start(law, urdf='arm7')
        self.driver, self.plant = Driver(ros, ARM.joint_names), Plant(ARM, PlantSettings(initial_positions=Q))
        self.driver.connect(Q)

    def run(self, seconds):
        postures = []
        for _ in range(round(seconds / 0.005)):
            self.driver.stamp += 4 * 10**6
            self.plant.command(self.driver.ask(*self.plant.measure()))
            self.plant.step(0.005)
            postures.append(self.plant.positions.copy())
        return np.array(postures)

    def says(self, topic, message, text):
        self.ros.insist(topic, message, lambda: self.driver.ask(Q) is not None and text in self.node.output)

    def stamp(self, message, seconds):
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(self.driver.stamp + round(seconds * 1e9), 10**9)
        return message


def trajectory(names, *points):
    return JointTrajectory(
        joint_names=names,
        points=[
            JointTrajectoryPoint(positions=list(map(float, q)), time_from_start=Duration(nanosec=round(t * 1e9)))
            for t, q in points
        ],
    )


def tip(q):
    return ARM.forward_kinematics(q)[:3, 3]


@pytest.mark.parametrize('law', LAWS)
def test_every_controller_takes_a_trajectory_a_path_and_a_jog(ros, law):
    loop, first = Loop(ros, law), ARM.joint_names[:1]
    # A refusal shows that the topic has been discovered.
    loop.says('joint_trajectory', trajectory(['knee'], (1, [0])), 'no joint knee')
    ros.send('joint_trajectory', loop.stamp(trajectory(first, (0.8, [0.4])), 0.5))
    turn = loop.run(1.8)[:, 0]
    assert_allclose(turn[[95, 180, -1]], (0, 0.2, 0.4), atol=0.01)
    assert_allclose(loop.plant.positions[1:], Q[1:], atol=1e-3)

    pose = circle(ARM.forward_kinematics(loop.plant.positions))
    bad = Path(poses=[target_message(pose(0), 'map')[1]])
    ros.insist('target_path', bad, lambda: len(loop.run(0.005)) and "'map' is not in the URDF" in loop.node.output)
    ros.send(
        'target_path', Path(poses=[loop.stamp(target_message(pose(t))[1], 0.5 + t) for t in np.arange(0, 1.51, 0.05)])
    )
    postures = loop.run(2.6)
    assert_allclose([tip(postures[k]) for k in (300, 350, -1)], [pose(t)[:3, 3] for t in (1, 1.25, 1.5)], atol=4e-3)

    jog, start = TwistStamped(), tip(loop.plant.positions)
    jog.twist.linear.z = 0.1
    ros.wait(lambda: ros.send('jog', jog) or tip(loop.run(0.02)[-1])[2] > start[2] + 0.05)
    assert_allclose(tip(loop.run(0.8)[-1]), start + (0, 0, 0.06), atol=0.012)
    assert np.abs(loop.plant.velocities).max() < 1e-3


def test_a_trajectory_with_a_joint_that_the_urdf_lacks_is_refused_whole(ros):
    loop, names = Loop(ros, 'joint_pd'), [ARM.joint_names[0], ARM.joint_names[1] + 'x']
    loop.says('joint_trajectory', trajectory(names, (0.2, [1, 1])), f'no joint {names[1]}. Did you mean')
    assert_allclose(loop.run(0.3)[-1], Q, atol=1e-6)


@pytest.mark.parametrize(
    ('offset', 'warning'),
    [(-0.8, 'goes to its last point'), (-5, 's ago; it is run from now'), (500, 's from now; it is run from now')],
)
def test_a_stamp_that_cannot_be_kept_gets_a_warning(ros, offset, warning):
    loop = Loop(ros, 'joint_pd')
    loop.driver.stamp += 10**10
    loop.driver.ask(Q)
    loop.says('joint_trajectory', loop.stamp(trajectory(ARM.joint_names[:1], (0.3, [0.1])), offset), warning)
    assert loop.run(1.5)[-1, 0] == pytest.approx(0.1, abs=1e-3)


def test_the_fault_in_a_path_is_named(ros):
    loop, poses = Loop(ros, 'osc'), [target_message(ARM.forward_kinematics(Q + 0.1 * k))[1] for k in range(3)]
    loop.says('target_path', Path(poses=poses), 'point 1 (counting from 0) has the time of the one before')
