import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from robocontrol_ros import RobocontrolError, geometry, orthonormalize
from robocontrol_ros.geometry import apply, inverse, planar_transform, pose_error, transform

seeds = st.integers(0, 2**32 - 1)


def test_planar_transforms_move_points_and_chain():
    first, second = planar_transform(np.radians(45), 3, 2), planar_transform(np.radians(80), 2.5, 4)
    assert_allclose(apply(first, (2, 2)), (3, 4.8284), atol=1e-4)
    assert_allclose(apply(first @ second, (1, 2)), (-0.2725, 6.2682), atol=1e-4)


@given(seeds)
def test_inverse_is_the_matrix_inverse(seed):
    a, b = np.random.default_rng(seed).uniform(-3, 3, (2, 3))
    for pose in (transform(a, b), planar_transform(*a)):
        assert_allclose(inverse(pose), np.linalg.inv(pose), atol=1e-12)


@given(seeds)
def test_rotations_agree_with_scipy(seed):
    rpy = np.random.default_rng(seed).uniform(-3.2, 3.2, 3)
    expected, pose = Rotation.from_euler('xyz', rpy), transform(rpy=rpy)
    assert_allclose(pose[:3, :3], expected.as_matrix(), atol=1e-12)
    assert_allclose(pose_error(pose, np.eye(4))[3:], expected.as_rotvec(), atol=1e-9)
    assert abs(np.dot(geometry.to_quaternion(pose), expected.as_quat())) == pytest.approx(1)
    for scale in (1, -1, 3.6):
        assert_allclose(geometry.from_quaternion(scale * expected.as_quat()), expected.as_matrix(), atol=1e-12)


@pytest.mark.parametrize('degrees', [0, 1e-7, 179.999, 180])
@pytest.mark.parametrize('axis', [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0.6, -0.48, 0.64)])
def test_rotation_error_holds_up_to_half_a_turn(degrees, axis):
    actual, target = transform(rpy=(0.3, -1, 2)), np.eye(4)
    target[:3, :3] = Rotation.from_rotvec(np.radians(degrees) * np.array(axis)).as_matrix() @ actual[:3, :3]
    error = pose_error(target, actual)[3:]
    sign = np.sign(error @ axis) if degrees == 180 else 1
    assert_allclose(sign * error, np.radians(degrees) * np.array(axis), atol=1e-12)


def test_gram_schmidt_known_values():
    basis = geometry.orthogonalize([(1, 0.4), (-0.1, 1)])
    assert_allclose(basis, [(1, 0.4), (-0.35862, 0.89655)], atol=1e-5)
    assert_allclose(geometry.basis_weights(basis, (0.45, -0.8)), (0.11207, -0.94231), atol=1e-5)


@given(seeds, st.sampled_from([1e-200, 1, 1e200]))
def test_orthonormalize_is_the_q_of_qr_at_any_scale(seed, scale):
    vectors = np.random.default_rng(seed).normal(size=(4, 6))
    Q, R = np.linalg.qr(vectors.T)
    assert_allclose(orthonormalize(scale * vectors), (Q * np.sign(np.diag(R))).T, atol=1e-10)


@given(seeds)
def test_nearly_parallel_vectors_come_out_orthogonal(seed):
    random = np.random.default_rng(seed)
    basis = orthonormalize(random.normal(size=5) + 1e-8 * random.normal(size=(4, 5)))
    assert_allclose(basis @ basis.T, np.eye(4), atol=1e-12, rtol=0)


@pytest.mark.parametrize(
    ('vectors', 'cause'),
    [
        ([(1, 2, 3), (0, 1, 0), (0.1, 1.2, 0.3)], 'vector 2 .* depends'),
        ([(1, 0), (0, 1), (1, 1)], 'vector 2 .* depends'),
        ([(0, 0)], 'vector 0 .* zero'),
        ([1, 2], 'rows of a matrix'),
        ([(1, 2), (3,)], 'real numbers'),
        ([(1, np.nan)], 'finite'),
    ],
)
def test_bad_vectors_are_named(vectors, cause):
    with pytest.raises(RobocontrolError, match=cause):
        orthonormalize(vectors)


def test_weights_need_an_orthogonal_basis():
    with pytest.raises(RobocontrolError, match='orthogonal'):
        geometry.basis_weights([(1, 0.4), (-0.1, 1)], (1, 1))
