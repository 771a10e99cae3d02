import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BPoly, PchipInterpolator
from scipy.spatial.transform import Rotation, Slerp

from robocontrol_ros.geometry import transform
from robocontrol_ros.kernels.spline import Space, Spline

TIMES = np.array([0, 0.4, 1.0, 1.3, 2.5])
JOINTS = Space([False, False])


@pytest.mark.parametrize('orders', [2, 3])
def test_splines_are_scipys(orders):
    knots = np.random.default_rng(0).normal(size=(orders, 5, 2))
    ours = Spline(JOINTS, TIMES, *knots)
    for joint in (0, 1):
        spline = BPoly.from_derivatives(TIMES, knots[:, :, joint].T)
        for time in np.linspace(0, 2.49, 40):
            assert_allclose(np.array(ours.sample(time))[:, joint], [spline(time, k) for k in range(3)], atol=1e-9)


@pytest.mark.parametrize('velocities', [None, np.full((5, 2), np.nan)])
def test_with_open_velocities_the_inner_segments_are_pchip(velocities):
    positions = np.random.default_rng(1).normal(size=(5, 2))
    ours = Spline(JOINTS, TIMES, positions, velocities)
    for time in np.linspace(0.4, 1.3, 20):
        assert_allclose(ours.sample(time)[0], PchipInterpolator(TIMES, positions)(time), atol=1e-12)


def test_it_leaves_its_start_and_goes_the_short_way_round():
    spline = Spline(Space([True, False]), [3], [(-3, -3)], start=(1, np.array([3.0, 3]), np.zeros(2)))
    assert_allclose([spline.sample(t)[0] for t in (0, 2, 9)], [(3, 3), (np.pi, 0), (-3, -3)], atol=1e-12)


def test_one_that_coasts_goes_on_along_a_parabola():
    spline = Spline(JOINTS, [1], [(1, 2)], [(3, np.nan)], [(4, 2)], coasts=True)
    assert_allclose(spline.sample(1.5), [(3, 2.25), (5, 1), (4, 2)])


def test_a_pose_turns_about_one_axis_as_slerp_does():
    poses = np.array([transform((1, 2, 3), (0.3, -1, 2)), transform((2, 2, 1), (-1.5, 0.4, 0.1))])
    slerp = Slerp([0, 1], Rotation.from_matrix(poses[:, :3, :3]))
    for time in (0.2, 0.5, 0.9):
        pose, share = Spline(Space(None), [0, 1], poses).sample(time)[0], 3 * time**2 - 2 * time**3
        assert_allclose(pose[:3, :3], slerp(share).as_matrix(), atol=1e-12)
        assert_allclose(pose[:3, 3], (1 + share, 2, 3 - 2 * share))
