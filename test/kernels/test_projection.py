import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from robocontrol_ros.kernels.projection import Projection


@pytest.mark.parametrize('seed', range(30))
def test_the_answer_meets_the_conditions_of_a_minimum(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 9), random.integers(1, 60)
    rows = random.normal(size=(m, n)) * 10 ** random.uniform(-2, 2, (m, 1))
    sizes, inside = np.linalg.norm(rows, axis=1), rows @ random.normal(size=n)
    lower, upper = inside - sizes * random.random(m), np.where(random.random(m) < 0.3, np.inf, inside + sizes)
    point = random.normal(0, 10, n)
    x = Projection(n).nearest(point, rows, lower, upper, np.full(m, 1e-11))
    below, above = (lower - rows @ x) / sizes, (rows @ x - upper) / sizes
    assert max(below.max(), above.max()) < 1e-6
    # What is left of the way to the point lies in the cone of the outward normals there.
    normals = np.vstack([np.zeros(n), -rows[below > -1e-6], rows[above > -1e-6]])
    assert nnls(normals.T, point - x)[1] < 1e-6


def test_of_two_rows_that_conflict_the_softer_gives_way():
    rows, lower, upper = np.array([[1.0, 0], [2, 0]]), np.array([-np.inf, 4]), np.array([1, np.inf])
    assert_allclose(
        Projection(2).nearest(np.array([0, 5.0]), rows, lower, upper, np.array([1e-10, 1e-4])), (1, 5), atol=1e-5
    )
