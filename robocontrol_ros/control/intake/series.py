"""Readings that follow on from one another: are they fresh, and do their velocities fit?"""

from robocontrol_ros.kernels.intake import Joints
from robocontrol_ros.kernels.timing import Clock

# A reading that repeats to the last bit for these seconds is frozen if it reports more than these rad/s.
_FROZEN_AFTER, _ANY_SPEED = 0.015, 1e-4
# Velocities are wrong if they are this factor off. Arrivals are a looser measure of time than stamps.
_RATIO, _UNSTAMPED_RATIO = 6.0, 50.0
_RIGHT_AFTER = 1.0  # s of motion in which they agree again


class Series:
    def __init__(self, joints: Joints) -> None:
        self._joints = joints
        self.contradicted: int | None = None  # the joint for whose sake the velocities are estimated
        self._agreed_for = 0.0
        self.restart()

    def restart(self) -> None:
        self._repeated_for = self._skipped = 0.0
        self._stopped_dead = False

    def extend(self, clock: Clock, dt: float, smoothing: float) -> bool:
        """Take the reading. False if it is frozen: the same to the last bit, of an arm that is on the move."""
        joints = self._joints
        if (speed := joints.repeated_speed()) < 0:
            self._repeated_for = 0.0
        else:
            self._stopped_dead = self._stopped_dead if self._repeated_for else joints.cruising()
            self._repeated_for += dt
            moving = self._stopped_dead or (speed > _ANY_SPEED and self.contradicted is None and joints.live)
            if moving or (clock.crowded and not self._skipped):  # A reading that is sent twice is one reading.
                self._skipped += clock.spacing
                return not (moving and self._repeated_for > _FROZEN_AFTER)
        spacing, self._skipped = clock.spacing + self._skipped, 0.0
        joints.commit(spacing, smoothing, self.contradicted is None)
        joint = joints.contradicted(_RATIO if clock.stamped else _UNSTAMPED_RATIO, spacing)
        if joint >= 0:
            self.contradicted, self._agreed_for = joint if self.contradicted is None else self.contradicted, 0.0
        elif self.contradicted is not None and joints.moving(self.contradicted):
            self._agreed_for += spacing
            self.contradicted = None if self._agreed_for > _RIGHT_AFTER else self.contradicted
        return True
