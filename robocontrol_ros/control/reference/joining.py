"""Coming on to a new course without a jolt."""

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector

_RATE = 12.0  # 1/s
_SPEED = 0.4  # arm lengths or radians a second, at most
_GONE = 30.0  # time constants


class Joining:
    """The offset from a course, which dies away as e(t) = (c₀ + c₁ t + c₂ t²) exp(−λ t).

    What is left of the offset `before` is carried over unchanged. So courses that agree with each other are joined as
    soon as one alone would be, however often they come.
    """

    _terms: Matrix

    def __init__(self, time: float, offset: Vector, rate: Vector, scale: Vector, before: 'Joining | None') -> None:
        """`scale` turns an offset into arm lengths or radians."""
        e, de, dde = np.array([offset, rate, 0 * rate]) + (before._derivatives(time) if before else 0)
        k = min(_RATE, _SPEED / (0.27 * np.abs(e * scale).max() + 1e-12))
        self._time, self._decay = time, k
        self._terms = np.array([e, de + k * e, (dde + 2 * k * de + k * k * e) / 2])

    def offsets(self, times: Vector) -> Matrix:
        age = times - self._time
        if self._decay * age[0] > _GONE:
            return np.zeros((len(times), self._terms.shape[1]))
        return (np.vander(age, 3, increasing=True) * np.exp(-self._decay * age)[:, None]).dot(self._terms)

    def _derivatives(self, time: float) -> Matrix:
        """e, ė and ë."""
        t, k = time - self._time, self._decay
        powers = np.array([[1, t, t * t], [0, 1, 2 * t], [0, 0, 2]])
        return np.exp(-k * t) * np.array([[1, 0, 0], [-k, 1, 0], [k * k, -2 * k, 1]]) @ powers @ self._terms
