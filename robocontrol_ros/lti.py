"""Linear systems ẋ = A x + B u: zero-order hold, and compensation for an integrator that is a low-pass filter."""

import math
from typing import overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from robocontrol_ros.arrays import Matrix, as_array, as_positive
from robocontrol_ros.errors import InputError

__all__ = ['compensate', 'discretize']


@overload
def discretize(A: ArrayLike, B: ArrayLike, dt: float) -> tuple[Matrix, Matrix]: ...
@overload
def discretize(
    A: ArrayLike, B: ArrayLike, dt: float, *, C: ArrayLike, D: ArrayLike
) -> tuple[Matrix, Matrix, Matrix, Matrix]: ...
def discretize(
    A: ArrayLike, B: ArrayLike, dt: float, *, C: ArrayLike | None = None, D: ArrayLike | None = None
) -> tuple[Matrix, ...]:
    """(Ad, Bd) for an input that is held over each step: expm([A B; 0 0] dt) = [Ad Bd; 0 I]. A may be singular.

    With an output y = C x + D u, it returns (Ad, Bd, C, D): the hold leaves those two as they are.
    """
    a, b = _system(A, B)
    n, columns = len(a), b.reshape(len(a), -1)
    block = np.zeros((n + columns.shape[1],) * 2)
    block[:n] = np.hstack([a, columns])
    with np.errstate(all='ignore'):
        block *= as_positive(dt, 'dt')
        held = expm(block) if np.abs(block).max() < 1e30 else block * np.inf
    if not np.isfinite(held).all():
        raise InputError(f'the system grows beyond any number within dt = {dt:g}')
    discrete = held[:n, :n].copy(), held[:n, n:].reshape(b.shape).copy()
    if C is None and D is None:
        return discrete
    if C is None or D is None:
        raise InputError('give both C and D, or neither')
    c = as_array(C, 'C')
    if c.ndim != 2 or c.shape[1] != n:
        raise InputError(f'C must have {n} columns, as A has, not shape {c.shape}')
    return (*discrete, c, as_array(D, 'D', (len(c), columns.shape[1])))


def compensate(A: ArrayLike, B: ArrayLike, tau: float, dt: float | None = None) -> tuple[Matrix, Matrix]:
    """(A′, B′) such that a low-pass filter of time constant `tau`, fed A′ x + B′ u, has the output x.

    For the continuous filter 1 / (τ s + 1), with `dt` None: A′ = τ A + I and B′ = τ B.
    For the discrete filter (1 − a) / (z − a), a = exp(−dt / τ): A′ = (Ad − a I) / (1 − a) and B′ = Bd / (1 − a).
    """
    a, b = _system(A, B)
    tau, identity = as_positive(tau, 'tau'), np.eye(len(a))
    if dt is None:
        return tau * a + identity, tau * b
    Ad, Bd = discretize(a, b, dt)
    passed = -math.expm1(-float(dt) / tau)  # 1 − a
    if passed < 1e-300:
        raise InputError(f'dt = {dt:g} is too small beside tau = {tau:g}')
    return (Ad - identity) / passed + identity, Bd / passed


def _system(A: ArrayLike, B: ArrayLike) -> tuple[Matrix, Matrix]:
    a, b = as_array(A, 'A'), as_array(B, 'B')
    if a.ndim != 2 or a.shape[0] != a.shape[1] or not a.size:
        raise InputError(f'A must be a square matrix, not an array of shape {a.shape}')
    if b.ndim not in (1, 2) or len(b) != len(a):
        raise InputError(f'B must have {len(a)} rows, as A has, not shape {b.shape}')
    return a, b
