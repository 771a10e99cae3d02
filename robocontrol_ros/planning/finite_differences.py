"""Central differences, with steps that balance truncation against rounding."""

from collections.abc import Callable

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector

_FIRST_STEP = 6e-6  # ε^(1/3)
_SECOND_STEP = 1.2e-4  # ε^(1/4)


def jacobian(f: Callable[..., Vector], z: Vector, *arguments: object) -> Matrix:
    h = _FIRST_STEP * np.maximum(1, np.abs(z))
    return np.column_stack([f(z + step, *arguments) - f(z - step, *arguments) for step in np.diag(h)]) / (2 * h)


def gradient_and_hessian(f: Callable[..., float], z: Vector, *arguments: object) -> tuple[Vector, Matrix]:
    h = _SECOND_STEP * np.maximum(1, np.abs(z))
    steps, centre = np.diag(h), f(z, *arguments)
    ahead, behind = (np.array([f(z + sign * step, *arguments) for step in steps]) for sign in (1, -1))
    bend = ahead - 2 * centre + behind
    hessian = np.diag(bend)
    used = np.flatnonzero((ahead != centre) | (behind != centre))  # A cost often reads few of its arguments.
    for count, i in enumerate(used):
        for j in used[:count]:
            both = steps[i] + steps[j]
            diagonal = f(z + both, *arguments) - 2 * centre + f(z - both, *arguments)
            hessian[i, j] = hessian[j, i] = (diagonal - bend[i] - bend[j]) / 2
    return (ahead - behind) / (2 * h), hessian / np.outer(h, h)


def convex_part(hessians: Matrix) -> Matrix:
    """A Hessian, or each of a stack, with its negative eigenvalues set to zero."""
    values, vectors = np.linalg.eigh(hessians)
    return (vectors * np.maximum(values, 0)[..., None, :]) @ np.swapaxes(vectors, -1, -2)
