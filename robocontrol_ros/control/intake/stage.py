"""From a driver's messages, in whatever shape they come, to whole states in chain order on a steady clock."""

from collections.abc import Sequence
from dataclasses import dataclass

from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.kernels.intake import Joints
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.settings import Settings, setting

# A longer step of time, in seconds, is a gap in the states or a jump of the clock.
GAP = 0.1
_REMEMBERED_LAYOUTS = 32


@dataclass(frozen=True)
class IntakeSettings(Settings):
    velocity_filter: float = setting(
        0.003, 's', 'Smoothing of velocities that are estimated because a state has none.', minimum=0, maximum=1
    )


class StateIntake:
    """`add` each message; when it returns true, `positions`, `velocities` and `stamp` are a whole state."""

    def __init__(self, arm: Arm, settings: IntakeSettings | None = None) -> None:
        self.settings = settings or IntakeSettings()
        self._names = arm.joint_names
        self._joints = Joints(arm.chain.continuous)
        self.positions, self.velocities = self._joints.positions, self._joints.velocities
        self.stamp = 0  # ns
        self.arrival: float | None = None  # of the latest whole state
        self.heard: dict[str, None] = {}  # the names that have appeared, in order
        self._layouts: dict[tuple[str, ...], tuple[list[tuple[int, int]], int]] = {}
        self._all = (1 << len(arm)) - 1  # Sets of joints are bit masks.
        self._fresh = self._at_newest = self._newest = 0
        self._mixed = self._resumed = False
        self._period, self._elapsed, self._unstamped = 1e-3, 0.0, 0.0

    def add(
        self, names: tuple[str, ...], positions: Sequence[float], velocities: Sequence[float], stamp: int, now: float
    ) -> bool:
        """Take one message, which arrived at `now` on a steady clock. A bad one raises and changes nothing."""
        places, joints = self._layouts.get(names) or self._learn(names)
        if not joints:
            return False
        if len(positions) != len(names) or len(velocities) not in (0, len(names)):
            raise InputError(f'it has {len(names)} names, {len(positions)} positions and {len(velocities)} velocities')
        bad = self._joints.stage(places, positions, velocities)
        if bad >= 0:
            raise InputError(f'joint {self._names[bad]!r} has a position or velocity that is NaN or out of range')

        self._fresh |= joints
        self._at_newest = joints | (self._at_newest if stamp == self._newest else 0)
        self._newest = stamp
        one_stamp = self._at_newest == self._all
        # Joining a split stream halfway pairs each first part with the state before's second; one stamp mends that.
        if self._fresh != self._all and not (one_stamp and self._mixed):
            return False
        self._fresh, self._mixed = 0, not one_stamp
        self._commit(stamp, now)
        return True

    def take_time(self) -> tuple[float, bool]:
        """The time that has passed since the last call, and whether the states stopped and resumed in it."""
        taken = self._elapsed, self._resumed
        self._elapsed, self._resumed = 0.0, False
        return taken

    def missing(self) -> list[str]:
        """The joints that the next state is waiting for."""
        return [name for i, name in enumerate(self._names) if not self._fresh >> i & 1]

    def _commit(self, stamp: int, now: float) -> None:
        if self.arrival is None:
            self._joints.commit(0.0, 0.0, False)
            self.stamp, self.arrival = stamp, now
            return
        step, waited = (stamp - self.stamp) * 1e-9, now - self.arrival
        steady = 0 <= step <= GAP
        if step == 0 and (stamp == 0 or self._joints.moved()):
            # The stamps are missing or coarser than the states, so the arrivals keep time meanwhile.
            dt = waited if waited <= GAP else self._period
            self._unstamped += dt
        elif step == 0:
            dt = 0.0  # the same state again, as in lockstep
        else:
            dt = self._period = max(step - self._unstamped, 0.0) if steady else self._period
            self._unstamped = 0.0
        jumped = self._joints.jumped(dt)
        # One sign alone is a clock that was set, a pause in lockstep or a glitch, and control carries straight on.
        resumed = (not steady) + jumped + (waited > GAP) >= 2
        if resumed:
            self._resumed = True
            self.velocities[:] = 0
        self._joints.commit(dt, self.settings.velocity_filter, steady and not jumped and not resumed)
        self._elapsed += dt
        self.stamp, self.arrival = stamp, now

    def _learn(self, names: tuple[str, ...]) -> tuple[list[tuple[int, int]], int]:
        places = place_names(self._names, names)
        if len(self.heard) < 1000:
            self.heard.update(dict.fromkeys(names[:1000]))
        if len(self._layouts) >= _REMEMBERED_LAYOUTS:
            self._layouts.clear()
        self._layouts[names] = places, sum(1 << joint for joint, _ in places)
        return self._layouts[names]


def place_names(chain: Sequence[str], names: Sequence[str]) -> list[tuple[int, int]]:
    """(index in the chain, index in `names`) for each of the chain's joints that is named."""
    joints = {name: i for i, name in enumerate(chain)}
    places = [(joints[name], index) for index, name in enumerate(names) if name in joints]
    if len(dict(places)) < len(places):
        raise InputError(f'it names a joint twice: {listing(names)}')
    return places
