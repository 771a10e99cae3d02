"""Readings that do not continue the ones that are believed."""

import numpy as np

from robocontrol_ros.arrays import Vector

_VOTES = 3
_PATIENCE = 0.02  # s
_NEAR = 0.3  # rad, between two readings of one series


class Rival:
    """A second series: a glitch, another publisher, or where the arm really is. It is put to the vote, a vote a state.

    A real arm's readings are `live`: they change. A placeholder's never do, such as the zeros that a driver or
    joint_state_publisher sends before it has read the arm.
    """

    def __init__(self, positions: Vector, after_outage: bool) -> None:
        """`after_outage` is whether it began when no reading had been believed for some time."""
        self._after_outage = after_outage
        self.positions, self.live = positions.copy(), False
        self.lead = 0  # its votes, less those of the believed series
        self.interleaved = 0  # how often the believed series has come back after it
        self._leading = False

    def is_placeholder_at(self, reading: Vector) -> bool:
        return not self.live and np.array_equal(reading, self.positions)

    def continues_with(self, reading: Vector, units: Vector) -> bool:
        return bool((np.abs(reading - self.positions) < _NEAR * units).all())

    def vote_for(self, reading: Vector) -> None:
        self.live = self.live or not np.array_equal(reading, self.positions)
        self.positions[:], self._leading = reading, True
        self.lead = (max(self.lead, 0) if self.live else self.lead) + 1

    def vote_against(self, believed_live: bool) -> None:
        self.interleaved, self._leading = self.interleaved + self._leading, False
        self.lead -= believed_live or not self.live

    def wins(self, believed_live: bool, seconds: float) -> bool:
        """`seconds` is how long no other reading has come."""
        if (believed_live and not self._after_outage) or not self.positions.any():  # Zeros are the usual placeholder.
            return self.lead >= _VOTES and self.live and seconds >= _PATIENCE
        return self.lead >= _VOTES
