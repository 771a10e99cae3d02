"""Readings that follow on from one another: are they fresh, and do their velocities fit?"""

from robocontrol_ros.kernels.intake import Joints
from robocontrol_ros.kernels.timing import Clock

# A reading is frozen when it has repeated for these seconds, and this many times as long as readings usually do.
_FROZEN_AFTER, _UNUSUAL = 0.015, 2.5
_LONGEST_USUAL, _FORGETTING = 0.12, 0.9  # s, and the share of that memory which is left after each new reading
# A frozen reading also claims a speed: these rad/s; or these, if every velocity used to change with every reading.
_CLEAR_SPEED, _ANY_SPEED = 0.05, 1e-4
# Velocities are wrong if they are this factor off. Arrivals are a looser measure of time than stamps.
_RATIO, _UNSTAMPED_RATIO = 6.0, 50.0
_RIGHT_AFTER = 1.0  # s of motion in which they agree again


class Series:
    """`skipped` is the time for which the latest reading has been sent again."""

    def __init__(self, joints: Joints) -> None:
        self._joints = joints
        self.contradicted: int | None = None  # a joint whose velocity does not fit its positions
        self._agreed_for = self._usual = 0.0
        self.restart()

    def restart(self, vouched_for: bool = False) -> None:
        """A reading that is `vouched_for` may repeat for as long as it likes."""
        self._repeated_for, self.skipped, self._moving = 1e-9 * vouched_for, 0.0, False

    def extend(self, clock: Clock, dt: float, smoothing: float) -> bool:
        """Take the reading. False if it is frozen: the same to the last bit, of an arm that is on the move."""
        joints = self._joints
        if (speed := joints.repeated_speed()) < 0:
            self._usual = max(_FORGETTING * self._usual, self._repeated_for * (self._repeated_for < _LONGEST_USUAL))
            self._repeated_for = 0.0
        else:
            if not self._repeated_for:
                claimed = (
                    speed > (_ANY_SPEED if joints.velocities_changing else _CLEAR_SPEED) and self.contradicted is None
                )
                self._moving = joints.live and (claimed or joints.cruising())
            self._repeated_for += dt
            # A reading that is sent twice, or again until the next has been taken, is one reading.
            awaited = joints.large_step and self._repeated_for < 1.3 * self._usual
            resent = awaited or (clock.bunched and not self.skipped)
            if self._moving or resent:
                self.skipped += clock.spacing
                return not (self._moving and self._repeated_for > max(_FROZEN_AFTER, _UNUSUAL * self._usual))
        spacing, self.skipped = clock.spacing + self.skipped, 0.0
        joints.commit(spacing, smoothing, self.contradicted is None)
        joint = joints.contradicted(_RATIO if clock.stamped else _UNSTAMPED_RATIO, spacing)
        if joint >= 0:
            self.contradicted, self._agreed_for = joint if self.contradicted is None else self.contradicted, 0.0
        elif self.contradicted is not None and joints.moving(self.contradicted):
            self._agreed_for += spacing
            self.contradicted = None if self._agreed_for > _RIGHT_AFTER else self.contradicted
        return True
