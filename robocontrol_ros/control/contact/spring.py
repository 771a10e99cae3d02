"""The stiffness and the damping that are in force."""

import math
from functools import lru_cache

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.compensation.residual import low_pass_gain
from robocontrol_ros.control.watch.stability import Stability
from robocontrol_ros.kernels.task_space import TaskSpace
from robocontrol_ros.model.arm import Arm

_USUAL_FREQUENCY, _HIGHEST_UNASKED = 30.0, 40.0  # 1/s
_LEVER = 0.25  # arm lengths, at which the usual stiffness for turning equals that for moving
# An axis is damped as if it had at least this share of the usual stiffness; a free one this; and one that presses this.
_LEAST, _FREE, _PRESSING = 0.01, 0.1, 0.5
_EACH = 0.85  # share of the bearable frequency for moving, and for turning, as one mode can have both
_PERIOD = 0.01  # s between updates, while only the posture changes
_RAMP = 0.4  # s in which √K changes by a factor of e
_BACKING_OFF = 100.0  # 1/s, at which it gives up what the loop is found not to bear


@lru_cache(maxsize=4)
def usual_stiffness(arm: Arm) -> Vector:
    """ω² times the least mass that the tip shows in a typical posture."""
    jacobians = ((arm.jacobian(q)[:3], q) for q in arm.spread_postures(15))
    mobility = np.median([np.linalg.norm(J @ np.linalg.pinv(arm.mass_matrix(q)) @ J.T, 2) for J, q in jacobians])
    return _USUAL_FREQUENCY**2 / (mobility if mobility > 1e-12 else 1) * np.repeat([1, (_LEVER * arm.length) ** 2], 3)


def leading_share(asked: Vector, usual: Vector) -> float:
    """Of the reference's usual rate. A soft spring that is led any faster overshoots, by what the delay leaves over."""
    softest = (asked / usual)[:3].min(initial=1, where=asked[:3] > 0)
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
        self.roots = np.zeros((2, 6))  # √K as far as it has been ramped, and the same of the K that D is made for
        self._fastest = 0.0  # frequency that moving, or turning, may have
        self._waited, self._ramping = 0.0, False
        self._said = np.full(6, np.inf)

    def ask(self, stiffness: Vector, stated: np.ndarray, usual: Vector, ratio: float) -> None:
        """`stated` are the axes whose stiffness the user chose. `usual` is zero for any that the joints lack."""
        self._asked, self._stated, self._ratio, self._least_root = stiffness, stated, ratio, np.sqrt(_LEAST * usual)
        self._highest = np.inf if stated.any() else _HIGHEST_UNASKED
        free = stiffness == 0
        self.floats = bool(usual[free].any())
        self._goal, self._goal_if_pressed = (
            np.sqrt([stiffness, np.where(free, share * usual, np.maximum(stiffness, _LEAST * usual))])
            for share in (_FREE, _PRESSING)
        )

    def level(self) -> None:
        """Give each axis the stiffness of the softest, which presses no harder however the axes are then turned."""
        self.roots = self.roots.reshape(4, 3).min(axis=1).repeat(3).reshape(2, 6)

    def start(self, task: TaskSpace) -> None:
        """A spring that is not stretched needs no ramp."""
        self.update(task, None, 1e12)

    def review(self, task: TaskSpace, pressed: np.ndarray | None, dt: float) -> bool:
        """`update`, if it is time. True if an axis has just come free."""
        self._waited += dt
        if self._waited < _PERIOD and not self._ramping:
            return False
        stiff_axes = np.count_nonzero(self.roots[0])
        self.update(task, pressed, self._waited)
        return bool(np.count_nonzero(self.roots[0]) < stiff_axes)

    def update(self, task: TaskSpace, pressed: np.ndarray | None, dt: float) -> None:
        """`pressed` are any free axes that a wrench acts along."""
        # Much damping is unstable by itself, and too little is used up by the spring's own delay.
        fastest = min(_EACH * self._stability.bearable_damping() / max(2 * self._ratio, 1 / self._ratio), self._highest)
        rate = _BACKING_OFF if fastest < self._fastest else 1 / _RAMP
        self._fastest += float(low_pass_gain(rate, dt)) * (fastest - self._fastest)

        goal = self._goal if pressed is None else np.where(pressed, self._goal_if_pressed, self._goal)
        step = (self.roots + self._least_root) * (dt / _RAMP)
        self.roots = np.minimum(np.maximum(goal, self.roots - step), self.roots + step)
        self._waited, self._ramping = 0.0, not np.array_equal(self.roots, goal)

        frequencies, shapes = task.modes(self.roots[0], False)
        self.stiffness = (shapes.T * np.minimum(1, self._fastest / frequencies) ** 2).dot(shapes)
        frequencies, shapes = task.modes(self.roots[1], True)
        kv = 2 * self._ratio * np.minimum(frequencies, math.sqrt(2) * self._fastest)
        self.damping = (shapes.T * (kv / frequencies**2)).dot(shapes)

    def in_force(self) -> Vector:
        return self._stability.kp_share * np.diag(self.stiffness)

    def problem(self, task: TaskSpace) -> str:
        """The words stay the same while little changes, so that the log has them once."""
        if (self.in_force() >= 0.98 * np.minimum(self.roots[0] ** 2, self._asked))[self._stated].all():
            return ''
        most = self._stability.kp_share * self._most_borne(task)
        if not np.allclose(most, self._said, rtol=0.15):
            self._said = most
        values = ', '.join(f'{float(f"{value:.3g}"):g}' for value in self._said)
        return f"stiffness is lowered: the most that the loop's rate and delay bear in this posture is [{values}]"

    def _most_borne(self, task: TaskSpace) -> Vector:
        """A stiffness that has no mode too fast. The axes that would be fastest alone give way first."""
        ceiling = self._fastest**2 / task.mobilities()
        for _ in range(10):
            most = np.minimum(self._asked, ceiling)
            highest = task.modes(np.sqrt(most), False)[0].reshape(2, 3).max(axis=1)
            ceiling *= np.repeat(np.minimum(1, self._fastest / highest) ** 2, 3)
        return most
