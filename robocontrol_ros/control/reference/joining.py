"""Coming on to a new course without a jolt."""

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector

_RATE = 12.0  # 1/s
_SPEED = 0.4  # arm lengths or radians a second, at most
_GONE = 30.0  # time constants


class Joining:
    """The offset from a course, which dies away as e(t) = (c₀ + c₁ t + c₂ t²) exp(−λ t).

    One that is begun again from its own value, rate and curvature goes on unchanged. So courses that agree with each
    other are joined as soon as one alone would be, however often they come.
    """

    _terms: Matrix

    def __init__(self, time: float, offset: Vector, rate: Vector, size: float, before: 'Joining | None') -> None:
        """`size` is the offset's, in arm lengths or radians."""
        curvature = before._curvature(time) if before and before._terms.shape[1] == len(offset) else 0 * offset
        decay = min(_RATE, _SPEED / (0.27 * size + 1e-12))
        self._time, self._decay = time, decay
        self._terms = np.array([offset, rate + decay * offset, (curvature + 2 * decay * rate + decay**2 * offset) / 2])

    def offsets(self, times: Vector) -> Matrix:
        age = times - self._time
        if self._decay * age[0] > _GONE:
            return np.zeros((len(times), self._terms.shape[1]))
        return (np.vander(age, 3, increasing=True) * np.exp(-self._decay * age)[:, None]).dot(self._terms)

    def _curvature(self, time: float) -> Vector:
        t, k = time - self._time, self._decay
        return np.exp(-k * t) * np.dot([k * k, k * k * t - 2 * k, (k * t) ** 2 - 4 * k * t + 2], self._terms)
