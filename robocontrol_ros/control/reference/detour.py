"""The way out when operational space control has nowhere to go."""

import numpy as np

from robocontrol_ros.control.reference.goal import JointGoal
from robocontrol_ros.control.state import State
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import TipTarget

STALLED_BELOW = 0.2  # share of the wanted approach
PATIENCE = 0.25  # s
BLEND_TIME = 0.25  # s
# In radians or arm lengths: near enough to hand back, and a change of target that makes it another move.
ARRIVED = 0.05
ANOTHER_TARGET = 0.1


class Detour:
    """Decides when to go round in joint space, to an inverse kinematics solution, and `weight` says how much.

    A straight arm with a target on its own axis gets no force from Jᵀ, and a joint limit can block the straight line.
    Both show as a law that asks for no motion toward the target. An arm that an obstacle holds back is not stalled in
    this sense, because the law still asks. For an unreachable target the detour ends at the nearest posture, and stays.
    """

    def __init__(self, arm: Arm, goal: JointGoal) -> None:
        self._arm, self._goal = arm, goal
        self.reset()

    def reset(self) -> None:
        self.active, self.weight = False, 0.0
        self._stalled, self._searching = 0.0, False

    def retarget(self, old: TipTarget, new: TipTarget) -> None:
        distance, angle = new.miss(old.pose)
        self._stalled = self._stalled if max(distance / self._arm.length, angle) < ANOTHER_TARGET else 0.0
        if self.active and self._stalled:
            self._goal.head_for(new)
        else:
            self.active = False

    def update(self, state: State, progress: float, target: TipTarget) -> bool:
        """True at the tick on which the arm has got round."""
        if not self.active:
            self._stalled = max(0.0, self._stalled + (state.dt if progress < STALLED_BELOW else -state.dt))
            self.weight = max(0.0, self.weight - state.dt / BLEND_TIME)
            if self._stalled > PATIENCE and not self.weight:
                self.active = self._searching = True
                self._goal.hold(state.positions)
                self._goal.head_for(target)
            return False
        self._searching = self._searching and self._goal.pending
        if not self._searching:
            self.weight = min(1.0, self.weight + state.dt / BLEND_TIME)
        if self.weight < 1 or self._goal.unreachable:
            return False
        if np.abs(state.error_to(self._goal.positions) / self._arm.joint_units).max() < ARRIVED:
            self.active, self._stalled = False, 0.0
        return not self.active

    def give_way(self) -> None:
        self.active, self._stalled = False, 0.0
