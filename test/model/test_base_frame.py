"""An arm on a torso, a rail or a planar base."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from robocontrol_ros import Arm, RobocontrolError
from support import needs_peers
from support.arms import Peer, joint, link, mounted, random_posture, real_path, robot
from support.processes import robocontrol
from support.runs import LAWS, Rig


@needs_peers
@pytest.mark.parametrize('base', ['left_arm_mount', 'left_upper_shoulder', 'left_lower_shoulder'])
def test_it_is_the_whole_robot_with_the_joints_above_locked_and_seen_from_the_base(base):
    arm = Arm.from_urdf(real_path('baxter'), 'left_gripper', base_frame=base)
    peer, q = Peer(arm), random_posture(arm, np.random.default_rng(0))
    assert arm.root == base
    assert_allclose(arm.forward_kinematics(q), np.linalg.inv(peer.pose(q, base)) @ peer.pose(q), atol=1e-12)
    assert_allclose(arm.gravity(q), peer('computeGeneralizedGravity', q), atol=1e-9)
    assert_allclose(arm.mass_matrix(q), peer.mass(q), atol=1e-9)


@pytest.mark.parametrize('kind', ['planar', 'floating', 'prismatic', 'continuous'])
def test_joints_above_the_base_may_be_of_any_kind(kind):
    arm = Arm.from_string(mounted(kind), base_frame='mount')
    assert (arm.joint_names, arm.tip) == (['j1', 'j2', 'j3'], 'l3')
    assert_allclose(arm.forward_kinematics(np.zeros(3))[:3, 3], (0.6, 0, 0), atol=1e-12)


@pytest.mark.parametrize(
    ('kind', 'axis', 'tilts'),
    [
        ('revolute', (0, 0, 1), False),
        ('revolute', (0, 1, 0), True),
        ('prismatic', (1, 0, 0), False),
        ('planar', (0, 0, 1), False),
        ('floating', (0, 0, 1), True),
    ],
)
def test_a_joint_that_can_tilt_the_base_gets_a_warning(kind, axis, tilts):
    warnings = Arm.from_string(mounted(kind, axis), base_frame='mount').warnings
    assert [warning.startswith('carrier: it can tilt') for warning in warnings] == [True] * tilts


def test_the_base_may_be_a_link_that_is_only_fixed_to_the_chain():
    beside = '<link name="base"/>' + joint('b', 'l0', 'base', 'fixed', (0, 0, 0), (0, 0, np.pi))
    arm = Arm.from_string(robot(beside, link('l1'), joint('j', 'l0', 'l1')), base_frame='base')
    assert_allclose(arm.forward_kinematics([0])[:3, 3], (-0.2, 0, 0), atol=1e-12)


@pytest.mark.parametrize(
    ('base', 'tip', 'cause'),
    [
        ('mout', 'l3', "Did you mean 'mount'"),
        ('l2', 'l1', "'l1' is not below the base 'l2'"),
        ('l3', 'l3', 'no movable joint'),
        (None, 'l3', 'set base_frame'),
    ],
)
def test_a_base_that_gives_no_chain_is_refused(base, tip, cause):
    with pytest.raises(RobocontrolError, match=cause):
        Arm.from_string(mounted('planar'), tip, base_frame=base)


@pytest.mark.parametrize('law', LAWS)
def test_every_law_reaches_a_target_in_the_bases_frame(law):
    arm = Arm.from_string(mounted('planar'), base_frame='mount')
    rig, target = Rig(law, arm, (0.3, 0.5, 0.4)), arm.forward_kinematics((-0.3, 0.9, 0))[:3, 3]
    rig.settle(target)
    assert rig.at(target)


def test_the_commands_take_it(tmp_path):
    (tmp_path / 'robot.urdf').write_text(mounted('planar'))
    assert '3 joints from mount to l3' in robocontrol(tmp_path, 'check', 'robot.urdf', '--base-frame', 'mount').stdout
    assert robocontrol(tmp_path, 'plan', '--arm', 'robot.urdf', '--base-frame', 'mount').returncode == 0
