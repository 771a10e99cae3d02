"""Keeping the estimators from winding up against something that holds the arm."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.compensation.observer import DisturbanceObserver
from robocontrol_ros.control.compensation.payload import PayloadEstimator
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.motion import Stillness
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import most_friction

# s in which what is pent up may take a joint to its speed cap; and as many more of the states' periods.
_REACTION, _PERIODS = 0.012, 4
_BEHIND = 0.2  # share of the most that any joint is
_GEARED = 3.0  # times the inertia that the model has
_GIVING = 40.0  # 1/s: the fastest that an excess is taken back
_HARMLESS = 2.0  # rad/s²


class AntiWindup:
    """To an estimator, a brake looks like a load that grows for ever; and so does friction, until the joint gives.

    So what is learnt of a joint that stands still is on trial. Unless friction may explain it, it may grow only
    as far as would be safe if the joint came free. It is taken back if the joint does leap.
    """

    def __init__(self, observer: DisturbanceObserver, payload: PayloadEstimator, arm: Arm) -> None:
        self._observer, self._payload, self._units = observer, payload, arm.joint_units
        self._friction = most_friction(arm)
        self.caps = np.full(len(arm), np.inf)  # of the joints' speeds
        self.keep(None)

    def keep(self, load: Vector | None) -> None:
        """End the trial of what has been learnt so far."""
        self._load = np.zeros(len(self._units)) if load is None else load.copy()
        self._observed, self._weighed = self._observer.estimate.copy(), self._payload.load.copy()

    def take_back(self, load: Vector, share: float = 1.0) -> Vector:
        """Undo a share of what is on trial. Returns the load that is left."""
        self._observer.estimate += share * (self._observed - self._observer.estimate)
        self._payload.load += share * (self._weighed - self._payload.load)
        return load + share * (self._load - load)

    def limit(self, state: State, stillness: Stillness, load: Vector, lighter: Vector) -> Vector:
        """As much of a new estimate as is safe. The model has 1 / `lighter` of each joint's inertia."""
        moved = ((stillness.still == 0) & (stillness.paused == 0)) | stillness.arrived
        if stillness.any_stuck or stillness.any_freed:
            pent_up = np.abs(state.response(self._load, load, 1.0)) / lighter
            if stillness.any_freed and (pent_up > _HARMLESS * self._units).any():
                return self.take_back(load)
            excess = (pent_up * (_REACTION + _PERIODS * state.lag) / self.caps).max()
            if excess > 1 and not self._may_be_friction(state, load, lighter):
                load = self.take_back(load, min(1 - 1 / excess, _GIVING * state.dt))
        elif moved.any():
            self._weighed = self._payload.load.copy()
        np.copyto(self._load, load, where=moved)
        np.copyto(self._observed, self._observer.estimate, where=moved)
        return load

    def _may_be_friction(self, state: State, load: Vector, lighter: Vector) -> bool:
        """Brakes hold all joints. Friction comes with gears, or leaves only a few behind; a small torque frees them."""
        wanted = np.abs(state.reference.heading) / self._units
        likely = lighter.max() > _GEARED or 2 * np.count_nonzero(wanted > _BEHIND * wanted.max()) <= len(wanted) + 1
        return bool(likely and self._observer.bound.any() and (np.abs(load - self._load) < self._friction).all())
