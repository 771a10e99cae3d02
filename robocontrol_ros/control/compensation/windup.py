"""Keeping the estimators from winding up against something that holds the arm."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.compensation.observer import DisturbanceObserver
from robocontrol_ros.control.compensation.payload import PayloadEstimator
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.motion import Stillness
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import most_friction

# The time in which a provisional load may take a freed joint to its speed cap: these s, and so many states' periods.
_REACTION, _PERIODS = 0.012, 4
_BEHIND = 0.2  # A joint lags if it wants this share of the highest wanted velocity.
_GEARED = 3.0  # times the inertia that the model has
_ROLL_BACK_RATE = 40.0  # 1/s: the fastest that an excess is rolled back
_HARMLESS = 2.0  # rad/s²


class AntiWindup:
    """To an estimator, a brake looks like a load that grows for ever; and so does friction, until the joint gives.

    So what is learnt of a joint that stands still is provisional. Unless friction may explain it, it may grow only
    as far as would be safe if the joint came free. It is rolled back if the joint does leap.
    """

    def __init__(self, observer: DisturbanceObserver, payload: PayloadEstimator, arm: Arm) -> None:
        self._observer, self._payload, self._units = observer, payload, arm.joint_units
        self._friction = most_friction(arm)
        self.caps = np.full(len(arm), np.inf)  # of the joints' speeds
        self.commit(None)

    def commit(self, load: Vector | None) -> None:
        """Accept what has been learnt so far."""
        self._load = np.zeros(len(self._units)) if load is None else load.copy()
        self._observed, self._weighed = self._observer.estimate.copy(), self._payload.load.copy()

    def roll_back(self, load: Vector, share: float = 1.0) -> Vector:
        """Undo a share of what is provisional. Returns the load that is left."""
        self._observer.estimate += share * (self._observed - self._observer.estimate)
        self._payload.load += share * (self._weighed - self._payload.load)
        return load + share * (self._load - load)

    def limit(self, state: State, stillness: Stillness, load: Vector, inertia_ratio: Vector) -> Vector:
        """As much of a new estimate as is safe. `inertia_ratio` is each joint's inertia over the model's."""
        moved = ((stillness.still == 0) & (stillness.paused == 0)) | stillness.arrived
        if stillness.any_stuck or stillness.any_freed:
            acceleration = np.abs(state.response(self._load, load, 1.0)) / inertia_ratio
            if stillness.any_freed and (acceleration > _HARMLESS * self._units).any():
                return self.roll_back(load)
            excess = (acceleration * (_REACTION + _PERIODS * state.lag) / self.caps).max()
            if excess > 1 and not self._may_be_friction(state, load, inertia_ratio):
                load = self.roll_back(load, min(1 - 1 / excess, _ROLL_BACK_RATE * state.dt))
        elif moved.any():
            self._weighed = self._payload.load.copy()
        np.copyto(self._load, load, where=moved)
        np.copyto(self._observed, self._observer.estimate, where=moved)
        return load

    def _may_be_friction(self, state: State, load: Vector, inertia_ratio: Vector) -> bool:
        """Brakes hold all joints. Friction comes with gears, or leaves only a few behind; a small torque frees them."""
        wanted = np.abs(state.reference.heading) / self._units
        few_behind = 2 * np.count_nonzero(wanted > _BEHIND * wanted.max()) <= len(wanted) + 1
        likely = inertia_ratio.max() > _GEARED or few_behind
        return bool(likely and self._observer.bound.any() and (np.abs(load - self._load) < self._friction).all())
