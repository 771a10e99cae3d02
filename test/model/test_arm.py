import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from robocontrol_ros import Arm, RobocontrolError
from robocontrol_ros.geometry import apply, inverse
from robocontrol_ros.kernels.dynamics import Dynamics
from support import needs, needs_peers
from support.arms import BUNDLED, Peer, home, joint, link, load, random_posture, robot, skewed_chain, snake
from support.runs import miss

Q = (np.pi / 4, 3 * np.pi / 8)
chains = st.builds(
    lambda seed, kinds, branch: skewed_chain(seed, ['revolute', *kinds], branch),
    st.integers(0, 2**32 - 1),
    st.lists(st.sampled_from(['revolute', 'continuous', 'prismatic', 'fixed']), max_size=9),
    st.booleans(),
)


def test_rpp_known_values():
    tip = load('rpp').forward_kinematics((np.pi / 3, 0.3, 0.4))
    assert_allclose(tip[:3, 3], (-0.6928, 0.4, 0.4), atol=1e-4)
    assert_allclose(apply(inverse(tip), (1, 1, 0.5)), (1.3660, -1.1660, 0.1), atol=1e-4)


def test_planar_jacobian_known_values():
    parts = [link(f'l{i + 1}') + joint(f'j{i}', f'l{i}', f'l{i + 1}', xyz=(i, 0, 0), axis=(0, 0, 1)) for i in (0, 1)]
    arm = Arm.from_string(robot(*parts, '<link name="tip"/>', joint('t', 'l2', 'tip', 'fixed', (1, 0, 0))))
    velocity = arm.jacobian(Q, axes=['x', 'y', 'rz']) @ (np.pi / 10, np.pi / 10)
    assert_allclose(velocity, (-0.80263, -0.01830, np.pi / 5), atol=1e-5)
    assert_allclose(arm.jacobian(Q, axes=['x', 'y']).T @ (1, 1), (-1.30656, -1.30656), atol=1e-5)


def test_two_rods_known_values():
    arm = load('two_link')
    M, J = arm.mass_matrix(Q), arm.jacobian(Q, axes=['x', 'z'])
    assert_allclose(M, [[2.04935, 0.52468], [0.52468, 0.33333]], atol=1e-5)
    assert_allclose(arm.gravity(Q), (8.52801, -1.87706), atol=1e-5)
    assert_allclose(np.linalg.inv(J @ np.linalg.solve(M, J.T)), [[0.54535, -0.44281], [-0.44281, 1.23570]], atol=1e-5)


@given(chains)
def test_mass_and_gravity_are_their_defining_sums(arm):
    q = random_posture(arm, np.random.default_rng(0))
    M, g = 0, 0
    for body in arm.description.links.values():
        R, J = arm.forward_kinematics(q, body.name)[:3, :3], arm.jacobian(q, body.name)
        linear = J[:3] + np.cross(J[3:].T, R @ body.centre).T
        M = M + body.mass * linear.T @ linear + J[3:].T @ R @ body.inertia @ R.T @ J[3:]
        g = g - body.mass * linear.T @ (0, 0, -9.81)
    assert_close(arm.mass_matrix(q), M)
    assert_close(arm.gravity(q), g)


def assert_close(ours, theirs):
    assert np.abs(ours - theirs).max() <= 1e-9 * np.abs(theirs).max() + 1e-14


def assert_equals_pinocchio(arm):
    peer, random = Peer(arm), np.random.default_rng(0)
    for _ in range(3):
        q, v, a = random_posture(arm, random), *random.normal(size=(2, len(arm)))
        for frame in arm.description.links:
            assert_close(arm.forward_kinematics(q, frame), peer.pose(q, frame))
            assert_close(arm.jacobian(q, frame), peer.jacobian(q, frame))
        assert_close(arm.mass_matrix(q), peer.mass(q))
        assert_close(arm.gravity(q), peer('computeGeneralizedGravity', q))
        assert_close(arm.coriolis(q, v) + arm.gravity(q), peer('nonLinearEffects', q, v))
        assert_close(arm.inverse_dynamics(q, v, a), peer('rnea', q, v, a))
        assert_close(arm.forward_dynamics(q, v, a), peer('aba', q, v, a))
        derivatives = peer('computeRNEADerivatives', q, v, a).reshape(3, len(q), len(q))
        derivatives[2] = peer.mass(q)
        assert_close(Dynamics(arm.chain).inverse_dynamics_derivatives(q, v, a), derivatives)


@needs_peers
@pytest.mark.parametrize('name', [*BUNDLED, 'ur5_robot', 'panda', 'kinova', 'xarm7', 'baxter'])
def test_real_arms_equal_pinocchio(name):
    assert_equals_pinocchio(load(name))


@needs('pinocchio')
@given(chains)
def test_generated_chains_equal_pinocchio(arm):
    assert_equals_pinocchio(arm)


def test_an_arm_far_from_its_root_loses_no_accuracy():
    far = Arm.from_string(load('arm7').urdf.replace('xyz="0 0 0.15"', 'xyz="5000 -3000 0.15"'))
    assert_allclose(far.mass_matrix(home('arm7')), load('arm7').mass_matrix(home('arm7')), atol=1e-13)


def test_payload_adds_a_point_mass():
    arm, q = load('arm7'), home('arm7')
    J = arm.jacobian(q)[:3]
    assert_allclose(arm.with_payload(2).mass_matrix(q), arm.mass_matrix(q) + 2 * J.T @ J, atol=1e-12)


def test_gravity_can_be_set():
    assert_allclose(Arm.from_urdf('two_link', gravity=(0, 0, -1.62)).gravity((0, 0)), (2 * 1.62, 0.5 * 1.62))


@pytest.mark.parametrize('name', [*BUNDLED, *(pytest.param(n, marks=needs_peers) for n in ('ur5_robot', 'panda'))])
def test_inverse_kinematics_reaches_within_limits(name):
    arm, random = load(name), np.random.default_rng(0)
    for _ in range(30):
        pose = arm.forward_kinematics(random_posture(arm, random))
        for target in (pose, pose[:3, 3]):
            q = arm.inverse_kinematics(target, random_posture(arm, random))
            assert (arm.lower_limits <= q).all() and (q <= arm.upper_limits).all()
            assert_allclose(miss(arm.forward_kinematics(q), target), 0, atol=1e-3)


def test_inverse_kinematics_stays_on_the_branch_of_its_start():
    target = load('two_link').forward_kinematics((0.3, 1.0))[:3, 3]
    assert_allclose(load('two_link').inverse_kinematics(target, (0, 0.8)), (0.3, 1.0), atol=1e-6)
    assert_allclose(load('two_link').inverse_kinematics(target, (1, -0.8)), (1.3, -1.0), atol=1e-6)


def test_an_unreachable_target_says_by_how_much():
    with pytest.raises(RobocontrolError, match=r'unreachable.* 1 m'):
        load('two_link').inverse_kinematics((0, 0, 3))


def test_any_array_like_serves_and_results_are_fresh():
    arm, expected = load('two_link'), load('two_link').mass_matrix([1.0, 2.0])
    for q in ((1, 2), np.float32([1, 2]), np.array([1, 0, 2.0])[::2], np.array([1, 2], '>f8'), range(1, 3)):
        arm.mass_matrix(q)[:] = 0
        assert_allclose(arm.mass_matrix(q), expected)


@pytest.mark.parametrize('q', [[1], [[1, 2]], [1, np.nan], 'ab', None, [1j, 2], {}, [10**400, 1], np.zeros((0, 2))])
def test_bad_joint_values_are_refused(q):
    arm = load('two_link')
    for call in (arm.forward_kinematics, arm.jacobian, arm.gravity, lambda v: arm.forward_dynamics(Q, v, Q)):
        with pytest.raises(RobocontrolError, match='one value for each joint'):
            call(q)


def test_threads_share_one_arm():
    arm = Arm.from_string(snake(30))
    postures = np.random.default_rng(0).uniform(-1, 1, (400, 30))
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(arm.mass_matrix, postures)), [arm.mass_matrix(q) for q in postures])


def test_an_arm_can_go_to_another_process():
    assert_allclose(pickle.loads(pickle.dumps(load('two_link'))).gravity(Q), load('two_link').gravity(Q))


@needs_peers
def test_armature_is_pinocchios():
    random = np.random.default_rng(0)
    armature = random.uniform(0.05, 0.5, 7)
    arm, peer = load('panda').with_joints(armature=armature), Peer(load('panda'))
    peer.model.armature = armature
    q, v, a = random.normal(size=(3, 7))
    assert_allclose(arm.mass_matrix(q), peer.mass(q), atol=1e-10)
    assert_allclose(arm.inverse_dynamics(q, v, a), peer('rnea', q, v, a), atol=1e-10)
    assert_allclose(arm.forward_dynamics(q, v, a), peer('aba', q, v, a), atol=1e-9)
    theirs = peer.pin.computeRNEADerivatives(peer.model, peer.data, q, v, a)
    ours = Dynamics(arm.chain).inverse_dynamics_derivatives(q, v, a)
    assert_allclose([ours[0], ours[1], np.triu(ours[2])], [theirs[0], theirs[1], np.triu(theirs[2])], atol=1e-9)


def test_joints_take_one_value_or_one_each_and_keep_the_rest():
    arm = load('arm7').with_joints(friction=2).with_joints(armature=np.arange(7)).with_payload(1)
    assert_allclose([arm.friction, arm.armature, arm.damping], [np.full(7, 2), np.arange(7), load('arm7').damping])
    for bad, cause in (({'armature': -1}, 'armature cannot be negative'), ({'damping': [1, 2]}, 'damping must have')):
        with pytest.raises(RobocontrolError, match=cause):
            arm.with_joints(**bad)
