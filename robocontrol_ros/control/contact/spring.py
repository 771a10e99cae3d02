"""The stiffness and the damping that are in force."""

import math
from functools import lru_cache

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.compensation.residual import low_pass_gain
from robocontrol_ros.control.watch.stability import Stability
from robocontrol_ros.kernels.task_space import TaskSpace
from robocontrol_ros.model.arm import Arm

_DEFAULT_FREQUENCY, _HIGHEST_AUTO_FREQUENCY = 30.0, 40.0  # 1/s
_LEVER = 0.25  # arm lengths, at which the default stiffness for turning equals that for moving
# An axis is damped as if it had this share of the default stiffness: any axis at least, a free one, one that presses.
_LEAST_SHARE, _FREE_SHARE, _PRESSING_SHARE = 0.01, 0.1, 0.5
_FREQUENCY_SHARE = 0.85  # of the highest stable frequency, for translation and for rotation, as a mode can have both
_PERIOD = 0.01  # s between updates, while only the posture changes
_RAMP_TIME = 0.4  # s in which √K changes by a factor of e
_BACK_OFF_RATE = 100.0  # 1/s, at which the stiffness falls when the loop turns out to have more delay


@lru_cache(maxsize=4)
def default_stiffness(arm: Arm) -> Vector:
    """ω² times the least mass that the tip shows in a typical posture."""
    jacobians = ((arm.jacobian(q)[:3], q) for q in arm.spread_postures(15))
    mobility = np.median([np.linalg.norm(J @ np.linalg.pinv(arm.mass_matrix(q)) @ J.T, 2) for J, q in jacobians])
    return _DEFAULT_FREQUENCY**2 / (mobility if mobility > 1e-12 else 1) * np.repeat([1, (_LEVER * arm.length) ** 2], 3)


def reference_rate_share(asked: Vector, default: Vector) -> float:
    """The share of its usual rate at which the reference may move. A soft spring that is led any faster overshoots."""
    softest = (asked / default)[:3].min(initial=1, where=asked[:3] > 0)
    return min(max(math.sqrt(2 * softest), 0.3), 1)


class Spring:
    """`stiffness` is K and `damping` is D, both in the task frame.

    The tip, with its inertia Λ, swings on K in six modes. Each is damped by the same ratio, and one that is faster than
    the loop's delay bears is made softer. So a light wrist costs the heavy directions none of their stiffness. That is
    done for moving and for turning apart, or a displacement would come to give a moment.

    K changes by a fixed factor in each second, so a stretched spring draws the tip in at an even pace.
    """

    def __init__(self, stability: Stability) -> None:
        self._stability = stability
        self.stiffness, self.damping = np.zeros((6, 6)), np.zeros((6, 6))
        self._roots = np.zeros((2, 6))  # while they ramp: √K, and the root of the stiffness that D is designed for
        self._fastest = 0.0  # the highest frequency that a mode of translation, or of rotation, may have
        self._waited, self._ramping = 0.0, False
        self._reported = np.full(6, np.inf)

    @property
    def root_stiffness(self) -> Vector:
        """√K on each axis, as far as it has ramped."""
        return self._roots[0]

    def set_goal(self, stiffness: Vector, given: np.ndarray, default: Vector, ratio: float) -> None:
        """`given` are the axes whose stiffness the user chose. `default` is zero on those that cannot move."""
        self._asked, self._given, self._ratio = stiffness, given, ratio
        self._least_root = np.sqrt(_LEAST_SHARE * default)
        self._highest = np.inf if given.any() else _HIGHEST_AUTO_FREQUENCY
        free = stiffness == 0
        self.floats = bool(default[free].any())
        self._goal, self._goal_if_pressed = (
            np.sqrt([stiffness, np.where(free, share * default, np.maximum(stiffness, _LEAST_SHARE * default))])
            for share in (_FREE_SHARE, _PRESSING_SHARE)
        )

    def equalize(self) -> None:
        """Give each axis the stiffness of the softest, which presses no harder however the axes are then turned."""
        self._roots = self._roots.reshape(4, 3).min(axis=1).repeat(3).reshape(2, 6)

    def start(self, task: TaskSpace) -> None:
        """A spring that is not stretched needs no ramp."""
        self.update(task, None, 1e12)

    def review(self, task: TaskSpace, pressed: np.ndarray | None, dt: float) -> bool:
        """`update`, if it is time. True if an axis has just come free."""
        self._waited += dt
        if self._waited < _PERIOD and not self._ramping:
            return False
        stiff_axes = np.count_nonzero(self.root_stiffness)
        self.update(task, pressed, self._waited)
        return bool(np.count_nonzero(self.root_stiffness) < stiff_axes)

    def update(self, task: TaskSpace, pressed: np.ndarray | None, dt: float) -> None:
        """`pressed` are any free axes that a wrench acts along."""
        # Much damping is unstable by itself, and too little is used up by the spring's own delay.
        kv_per_frequency = max(2 * self._ratio, 1 / self._ratio)
        fastest = min(_FREQUENCY_SHARE * self._stability.highest_stable_kv() / kv_per_frequency, self._highest)
        rate = _BACK_OFF_RATE if fastest < self._fastest else 1 / _RAMP_TIME
        self._fastest += float(low_pass_gain(rate, dt)) * (fastest - self._fastest)

        goal = self._goal if pressed is None else np.where(pressed, self._goal_if_pressed, self._goal)
        step = (self._roots + self._least_root) * (dt / _RAMP_TIME)
        self._roots = np.minimum(np.maximum(goal, self._roots - step), self._roots + step)
        self._waited, self._ramping = 0.0, not np.array_equal(self._roots, goal)

        frequencies, shapes = task.modes(self.root_stiffness, False)
        self.stiffness = (shapes.T * np.minimum(1, self._fastest / frequencies) ** 2).dot(shapes)
        frequencies, shapes = task.modes(self._roots[1], True)
        kv = 2 * self._ratio * np.minimum(frequencies, math.sqrt(2) * self._fastest)
        self.damping = (shapes.T * (kv / frequencies**2)).dot(shapes)

    def in_force(self) -> Vector:
        return self._stability.kp_share * np.diag(self.stiffness)

    def problem(self, task: TaskSpace) -> str:
        """The words stay the same while little changes, so that the log has them once."""
        if (self.in_force() >= 0.98 * np.minimum(self.root_stiffness**2, self._asked))[self._given].all():
            return ''
        most = self._stability.kp_share * self._highest_stable(task)
        if not np.allclose(most, self._reported, rtol=0.15):
            self._reported = most
        values = ', '.join(f'{float(f"{value:.3g}"):g}' for value in self._reported)
        return f"stiffness is lowered: the most that the loop's rate and delay bear in this posture is [{values}]"

    def _highest_stable(self, task: TaskSpace) -> Vector:
        """A stiffness that has no mode too fast. The axes that would be fastest alone give way first."""
        ceiling = self._fastest**2 / task.mobilities()
        for _ in range(10):
            most = np.minimum(self._asked, ceiling)
            highest = task.modes(np.sqrt(most), False)[0].reshape(2, 3).max(axis=1)
            ceiling *= np.repeat(np.minimum(1, self._fastest / highest) ** 2, 3)
        return most
