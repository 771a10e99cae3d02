"""Keeping the estimators from winding up against something that holds the arm."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.compensation.observer import DisturbanceObserver
from robocontrol_ros.control.compensation.payload import PayloadEstimator
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.motion import Stillness

# s in which what is pent up may take a joint to its speed cap; and as many more of the states' periods.
_REACTION, _PERIODS = 0.012, 4
_HARMLESS = 2.0  # rad/s²


class AntiWindup:
    """To an estimator, a brake looks like a load that grows for ever; and so does friction, until the joint gives.

    So what is learnt of a joint that stands still is on trial. It may grow only as far as would be safe if the joint
    came free, and is taken back if the joint does leap.
    """

    def __init__(self, observer: DisturbanceObserver, payload: PayloadEstimator, joint_units: Vector) -> None:
        self._observer, self._payload, self._units = observer, payload, joint_units
        self.caps = np.full(len(joint_units), np.inf)  # of the joints' speeds
        self.keep(None)

    def keep(self, load: Vector | None) -> None:
        """End the trial of what has been learnt so far."""
        self._load = np.zeros(len(self._units)) if load is None else load.copy()
        self._observed, self._weighed = self._observer.estimate.copy(), self._payload.load.copy()

    def take_back(self) -> Vector:
        """Returns the load as it was."""
        self._observer.estimate, self._payload.load = self._observed.copy(), self._weighed.copy()
        return self._load.copy()

    def review(self, state: State, stillness: Stillness, load: Vector, lighter: Vector) -> Vector | float:
        """1 for each joint that may go on learning. The model has 1 / `lighter` of each joint's inertia."""
        learns: Vector | float = 1.0
        moved = stillness.still == 0
        if stillness.any_stuck or stillness.any_freed:
            pent_up = state.response(self._load, load, 1.0) / lighter
            if stillness.any_freed and (np.abs(pent_up) > _HARMLESS * self._units).any():
                self.take_back()
                return 0.0
            unsafe = np.abs(pent_up) * (_REACTION + _PERIODS * state.lag) > self.caps
            learns = moved if (unsafe & (pent_up * state.reference.heading > 0)).any() else 1.0
        elif moved.any():
            self._weighed = self._payload.load.copy()
        np.copyto(self._load, load, where=moved)
        np.copyto(self._observed, self._observer.estimate, where=moved)
        return learns
