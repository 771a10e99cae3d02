"""What URDF 1.1 and 1.2 add, and what a file says that no version defines."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from robocontrol_ros import Arm, RobocontrolError
from support import needs_peers
from support.arms import BUNDLED, Peer, joint, link, load, robot, skewed_chain, words

ONE = link('l1') + '\n' + joint('j', 'l0', 'l1', rpy=(0.3, 0, 0))
Q, V, A = (0.3, -0.2, 0.9), (1, 2, -1), (3, -1, 2)


def with_quaternions(urdf, version='1.1', length=1.0):
    def turned(found):
        return f'quat_xyzw="{words(length * Rotation.from_euler("xyz", [*map(float, found[1].split())]).as_quat())}"'

    return re.sub('rpy="(.*?)"', turned, urdf).replace('<robot ', f'<robot version="{version}" ')


@pytest.mark.parametrize(('version', 'length'), [('1.1', 1), ('1.2', -3)])
def test_quaternions_give_the_arm_that_the_same_angles_give(version, length):
    plain = skewed_chain(1, ['revolute'] * 3)
    arm = Arm.from_string(with_quaternions(plain.urdf, version, length))
    assert_allclose(arm.forward_kinematics(Q), plain.forward_kinematics(Q), atol=1e-12)
    assert_allclose(arm.inverse_dynamics(Q, V, A), plain.inverse_dynamics(Q, V, A))
    assert arm.warnings == []


@needs_peers
@pytest.mark.parametrize('version', ['1.0', '1.1', '1.2'])
def test_quaternions_are_read_as_urdfdom_reads_them(version):
    arm = Arm.from_string(with_quaternions(skewed_chain(2, ['revolute'] * 3).urdf, version, 2))
    peer = Peer(arm)
    assert_allclose(arm.forward_kinematics(Q), peer.pose(Q), atol=1e-12)
    assert_allclose(arm.inverse_dynamics(Q, V, A), peer('rnea', Q, np.array(V, float), np.array(A, float)))


@pytest.mark.parametrize(
    ('attributes', 'cause'),
    [
        ('rpy="0 0 0" quat_xyzw="0 0 0 1"', 'both rpy and quat_xyzw'),
        ('quat_xyzw="0 0 0 0"', 'no rotation'),
        ('quat_xyzw="0 0 1"', 'not 4 finite numbers'),
    ],
)
def test_a_bad_quaternion_is_refused_with_its_joint_and_line(attributes, cause):
    with pytest.raises(RobocontrolError, match=f"joint 'j', line 2: .*{cause}"):
        Arm.from_string(robot(ONE, version='1.1').replace('rpy="0.3 0.0 0.0"', attributes))


UNREAD = {
    '^j: <origin> has quat_xyzw, .* version="1.1"': ('rpy="0.3 0.0 0.0"', 'quat_xyzw="1 0 0 1"'),
    '^j: <limit> has jerk, .* version="1.2"': ('effort=', 'jerk="5" effort='),
    "version '1.3' is not known, .* as version 1.2": ('<robot ', '<robot version="1.3" '),
    "version 'new' is not known": ('<robot ', '<robot version="new" '),
    '^j: <origin> has ryp, .* perhaps rpy is meant': ('rpy="0.3', 'ryp="0.3'),
    '^l1: <mass> has unit, ': ('<mass ', '<mass unit="g" '),
    '<joint> has <dynamic>, .* perhaps dynamics is meant': ('</joint>', '<dynamic damping="1"/></joint>'),
    '<link> has <origin>, which URDF does not define there': ('</link>', '<origin xyz="1 0 0"/></link>'),
    '<robot> has <loop_joint>': ('</robot>', '<loop_joint name="a"/></robot>'),
    '<joint> has a second <origin>': ('</joint>', '<origin xyz="1 0 0"/></joint>'),
    '<geometry> has a second <box>': (
        '</link>',
        '<collision><geometry><sphere radius="1"/><box size="1 1 1"/></geometry></collision></link>',
    ),
    '<sphere> lacks radius': ('</link>', '<collision><geometry><sphere/></geometry></collision></link>'),
    '<inertia> lacks ixy, which is taken as 0': ('ixy="0" ', ''),
    '<inertial> lacks <mass>': ('<mass value="1.0"/>', ''),
    '<limit> lacks lower': ('lower="-3.0" ', ''),
}


@pytest.mark.parametrize('warning', UNREAD)
def test_nothing_that_would_shape_the_model_is_passed_over_in_silence(warning):
    (found,) = Arm.from_string(robot(ONE).replace(*UNREAD[warning])).warnings
    assert re.search(warning, found)


def test_one_kind_of_oddity_gets_one_warning():
    urdf = skewed_chain(1, ['revolute'] * 5).urdf.replace('</joint>', '<dynamics damping="1" K="7" D="1"/></joint>')
    (warning,) = Arm.from_string(urdf).warnings
    assert warning.startswith('j0, j1, j2 and 2 more: <dynamics> has K, D,')


@pytest.mark.parametrize('name', BUNDLED)
def test_the_bundled_arms_get_no_warning(name):
    assert load(name).warnings == []
