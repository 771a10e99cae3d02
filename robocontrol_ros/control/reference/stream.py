"""Telling a stream of targets from separate steps, and predicting where it is going."""

import math

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.spline import Space, Spline

LONGEST_GAP = 0.22  # s: targets that are further apart are steps
_JITTER = 0.02  # s
_LEAST_SAMPLES = 3  # Two targets in quick succession are not yet a motion to extend.
# The rest is in radians or arm lengths. A sample that misses the prediction by more than a distance, and a speed times
# the gap, is a jump. The second sample has no prediction to speak of, and may be as fast as an arm is.
_JUMP, _JUMP_SPEED, _FIRST_SPEED = 0.03, 1.5, 3.0
# A smaller miss is an outlier if it is over a distance and a multiple of the usual one, in a memory of these seconds.
_OUTLIER, _OUTLIER_RATIO, _MEMORY = 0.003, 3.0, 0.2
# The filter's model: the variance of a sample, the power of the jerk, and the variances of a new stream's state.
_NOISE, _JERK = 1e-6, 16.0
_FIRST_COVARIANCE = np.diag([_NOISE, 1.0, 25.0])
_JERK_SHAPE = np.array([[1 / 20, 1 / 8, 1 / 6], [1 / 8, 1 / 3, 1 / 2], [1 / 6, 1 / 2, 1]])
_STATED_SMOOTHING = 0.03  # s, of the acceleration between velocities that the sender states
# A sample made from the arm's position is up to this old, in seconds. The offset from the arm has to change by this
# much more than that explains, twice the same way within this time, for a stream to have a motion of its own.
_LATENCY, _OWN_MOTION, _TWICE_WITHIN = 0.025, 5e-4, 0.5


def timeout_for(period: float) -> float:
    """How long to wait for the next message of a stream with this period."""
    return min(1.5 * period + _JITTER, LONGEST_GAP + _JITTER)


class Stream:
    """A Kalman filter for position, velocity and acceleration under random jerk, with the same gains on each axis."""

    def __init__(self, space: Space, units: Vector) -> None:
        self._space, self._units = space, units
        self.period = 0.0  # between samples; it rises at once, and falls slowly
        self._outlier: Vector | None = None  # the latest miss, if it was one
        self.echo = EchoCheck(space, units)
        self.reset()

    def reset(self) -> None:
        self._time, self._samples = -math.inf, 0

    def add(self, sample: Matrix, time: float, stated: Vector | None = None) -> Spline | None:
        """The motion from this sample on, if it continues a stream. A `stated` velocity is believed."""
        dt, self._time = time - self._time, time
        if not (0 <= dt <= LONGEST_GAP and self._continue(sample, dt, stated)):
            self._value, self._rates = sample, np.zeros((2, self._space.width))
            self._rates[0] = 0 if stated is None else stated
            self._covariance, self._samples, self.period = _FIRST_COVARIANCE, 1, 0.0
            self._usual_miss, self._outlier = _JUMP, None
            self.echo.reset()
            return None
        self._samples += dt > 0
        self.period = max(dt, 0.9 * self.period + 0.1 * dt)
        if self._samples < _LEAST_SAMPLES:
            return None
        return Spline(self._space, (time,), self._value[None], self._rates[:1], self._rates[1:], coasts=True)

    def _continue(self, sample: Matrix, dt: float, stated: Vector | None) -> bool:
        F = np.array([[1, dt, dt * dt / 2], [0, 1, dt], [0, 0, 1]])
        predicted = self._space.add(self._value, F[0, 1:] @ self._rates)
        innovation = self._space.difference(sample, predicted)
        miss = innovation / self._units
        if np.abs(miss).max() > _JUMP + dt * (_JUMP_SPEED if self._samples > 1 else _FIRST_SPEED):
            return False
        if stated is None and self._is_outlier(miss, dt):
            self._value, self._rates = sample, F[1:, 1:] @ self._rates
            return True
        powers = np.array([dt * dt, dt, 1])
        P = F @ self._covariance @ F.T + _JERK * dt * _JERK_SHAPE * powers * powers[:, None]
        gains = P[0] / (P[0, 0] + _NOISE)
        self._covariance = P - gains[:, None] * P[0]
        if stated is None:
            self._value = self._space.add(predicted, gains[0] * innovation)
            self._rates = F[1:, 1:] @ self._rates + gains[1:, None] * innovation
        else:
            velocity, acceleration = self._rates
            acceleration = acceleration + (stated - velocity - dt * acceleration) / (_STATED_SMOOTHING + dt)
            self._value, self._rates = sample, np.array([stated, acceleration])
        return True

    def _is_outlier(self, miss: Vector, dt: float) -> bool:
        """An unusual miss is a step, which says nothing of the velocity, unless the miss before went the same way."""
        size, before, self._outlier = float(np.abs(miss).max()), self._outlier, None
        if size > _OUTLIER + _OUTLIER_RATIO * self._usual_miss and (before is None or before @ miss < 0):
            self._outlier = miss
            return True
        self._usual_miss += dt / (_MEMORY + dt) * (size - self._usual_miss)
        return False


class EchoCheck:
    """Targets that keep an offset from the arm move only because it does. Predicting them feeds its motion back."""

    def __init__(self, space: Space, units: Vector) -> None:
        self._space, self._units = space, units
        self.reset()

    def reset(self) -> None:
        self._before: tuple[Vector, Vector] | None = None  # the offset when it last changed, and its lag then
        self._change, self._changed = np.zeros(self._space.width), -math.inf
        self._independent = False

    def moves_by_itself(self, sample: Matrix, time: float, place: Matrix, velocity: Vector) -> bool:
        """Given the next sample, and where the arm is and how fast it goes. Once true, it stays so."""
        if self._independent:
            return True
        offset, lag = self._space.difference(sample, place) / self._units, _LATENCY * velocity / self._units
        if self._before is not None:
            # Each offset may be short by anything up to its lag.
            change, lag_before = offset - self._before[0], self._before[1]
            least, most = (pick(0, lag_before) + pick(0, -lag) for pick in (np.minimum, np.maximum))
            if max((change - most).max(), (least - change).max()) < _OWN_MOTION:
                return False
            self._independent = bool(time - self._changed < _TWICE_WITHIN and change @ self._change > 0)
            self._change, self._changed = change, time
        self._before = offset, lag
        return self._independent
