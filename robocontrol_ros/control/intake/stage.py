"""The intake stage: which readings to believe."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robocontrol_ros.control.intake.assembly import Assembly
from robocontrol_ros.control.intake.rival import Rival
from robocontrol_ros.control.intake.series import Series
from robocontrol_ros.kernels.intake import Joints
from robocontrol_ros.kernels.timing import Clock
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.settings import Settings, setting

BLIND_AFTER = 0.04  # s without a state to believe, after which the arm is stopped
# After these s, it gets only the torque that bears its weight; then no command, so that the driver's watchdog can act.
REST_AFTER, _SILENT_AFTER = 0.135, 0.16
_SHOWN_FOR = 3.0  # s for which a doubt is reported
_OVERSPEED, _FASTEST = 3.0, 10.0  # No joint goes from rest to this multiple of its speed limit, or these rad/s.
_SLIP = 0.02  # rad: the joints that have jumped are those that are further than this from where they were heading
_FAR_OUTSIDE = 0.5  # rad beyond a limit
_MOST_OUT_OF_ORDER = 2  # states in a row with an earlier stamp; any more, and it is the clock that was set back


@dataclass(frozen=True)
class IntakeSettings(Settings):
    velocity_filter: float = setting(
        0.003, 's', 'Smoothing of velocities that are estimated because a state has none.', minimum=0, maximum=1
    )


class StateIntake:
    """`add` each message. When it returns true there is a state to answer, with `stamp`.

    `positions` and `velocities` are the latest that were believed. `doubt` says why a later one was not.
    """

    def __init__(self, arm: Arm, settings: IntakeSettings | None = None) -> None:
        self.settings = settings or IntakeSettings()
        self._arm = arm
        fastest = np.minimum(_OVERSPEED * arm.velocity_limits, _FASTEST * arm.joint_units)
        self._joints = Joints(arm.chain.continuous, arm.chain.prismatic, arm.joint_units, fastest)
        self.assembly, self._series = Assembly(arm.joint_names, self._joints), Series(self._joints)
        self.clock = Clock(0)
        self.positions, self.velocities = self._joints.positions, self._joints.velocities
        self.stamp = 0  # ns
        self.arrival: float | None = None  # of the latest state that was believed
        self.doubt, self.doubted_for = '', 0.0
        self.slip = ''  # says so once a sensor has slipped; its readings are corrected until `believe_next`
        self._rival: Rival | None = None
        self._jump = np.zeros(len(arm))
        self._may_have_moved = self._was_placeholder = False  # the second: whether the arm was never read
        self._resumed = self._unanswered = self._vouched_for = False
        self._elapsed = self._heard_at = self._doubted_since = 0.0
        self._out_of_order = 0
        self._shown = 0.0, ''  # until when, and what

    def add(
        self, names: tuple[str, ...], positions: Sequence[float], velocities: Sequence[float], stamp: int, now: float
    ) -> bool:
        """Take one message, which arrived at `now` on a steady clock. A bad one raises and changes nothing."""
        if not self.assembly.add(names, positions, velocities, stamp):
            return False
        joints, clock = self._joints, self.clock
        waited, self._heard_at = now - self._heard_at, now
        if self.arrival is None:
            return self._begin(stamp, now)
        if self._vouched_for:
            self._vouched_for = False
            if joints.reading.any() or not joints.reported.any():  # Nobody can vouch for a placeholder's zeros.
                joints.live, self._rival = False, None
                return self._restart(stamp, now, vouched_for=True)
        step = clock.step_to(stamp)
        jumped = joints.jumped(clock.span(step, waited) + min(self._series.skipped, BLIND_AFTER))
        # One sign alone is a clock that was set, a pause in lockstep or a glitch.
        resumed = waited > clock.gap and (jumped or not 0 <= step <= clock.gap)
        suspect = jumped or resumed or self.doubt
        placeholder = suspect and self._rival and self._rival.is_placeholder_at(joints.reading)
        if placeholder or (jumped and not resumed):
            return self._judge_jump(stamp, now)
        if resumed:
            joints.live = joints.live and not jumped  # A driver that has restarted may begin with a placeholder again.
            return self._restart(stamp, now, keep_slip=not jumped)
        if -clock.gap < step < 0 and self._out_of_order < _MOST_OUT_OF_ORDER:
            self._out_of_order += 1
            return self._answer(stamp, now)
        return self._follow_on(stamp, now, clock.advance(stamp, waited, step == 0 and joints.moved()))

    @property
    def blind(self) -> bool:
        """Whether all that has come since `take_time` is in doubt."""
        return not self._unanswered

    def take_time(self) -> tuple[float, bool]:
        """The time that has passed since the last call, and whether the states stopped and resumed in it."""
        taken = self._elapsed, self._resumed
        self._elapsed, self._resumed, self._unanswered = 0.0, False, False
        return taken

    def findings(self, now: float) -> list[str]:
        """What has lately been wrong with the states."""
        arm, names, (until, report) = self._arm, self._arm.joint_names, self._shown
        found = [report] if now < until else []
        if (suspect := self._series.contradicted) is not None:
            misfit = f'the velocity of {names[suspect]!r} in joint_states does not fit its position'
            found.append(f'{misfit}, so velocities are estimated')
        if self._joints.wrapped >= 0:
            found.append(f'joint_states wraps {names[self._joints.wrapped]!r} by whole turns, which are counted')
        lower, upper = arm.stops
        beyond = np.maximum(lower - self.positions, self.positions - upper) / arm.joint_units
        if self.arrival is not None and beyond[joint := int(beyond.argmax())] > _FAR_OUTSIDE:
            found.append(f'joint_states has {names[joint]!r} far outside its limits. Check its unit and its zero')
        return found

    def believe_next(self) -> None:
        """The user says that the arm is where the next state has it."""
        self._vouched_for = bool(self.doubt or self.slip)

    def _begin(self, stamp: int, now: float) -> bool:
        lower, upper = self._arm.stops
        if self._joints.reading.any() or not (outside := (lower > 0) | (upper < 0)).any():
            return self._restart(stamp, now)
        name = self._arm.joint_names[int(outside.argmax())]
        self._shown = now + _SHOWN_FOR, f'joint_states is all zeros, which {name!r} cannot be. Waiting for a true state'
        return False

    def _follow_on(self, stamp: int, now: float, dt: float) -> bool:
        self._elapsed += dt
        if self._rival:
            self._rival.vote_against(self._joints.live)
        if not self._series.extend(self.clock, dt, self.settings.velocity_filter):
            self._doubt('joint_states repeats one reading of an arm that was moving. Has its driver stalled?', now, dt)
            return self._answer(stamp, now)
        if self.doubted_for > BLIND_AFTER:
            return self._restart(stamp, now, keep_slip=True)
        return self._believe(stamp, now)

    def _judge_jump(self, stamp: int, now: float) -> bool:
        joints, clock, arm, reading = self._joints, self.clock, self._arm, self._joints.reading
        if not self.doubt or self.doubted_for > BLIND_AFTER:
            step = clock.step_to(stamp)
            self._jump = arm.difference(reading, joints.reported) - np.clip(step, 0, clock.gap) * self.velocities
            self._jump *= np.abs(self._jump) > _SLIP * arm.joint_units
            self._was_placeholder = not joints.live or bool(joints.unread[self._jump != 0].all())
            # When most joints jump at once, it is no encoder but a simulator that has been reset.
            reset = int(np.count_nonzero(self._jump)) > max(1, len(arm) / 2)
            self._may_have_moved = self._was_placeholder or reset or bool(self.doubt) or not 0 <= step <= clock.gap
        if not (self._rival and self._rival.continues_with(reading, arm.joint_units)):
            self._rival = Rival(reading, self.doubted_for > BLIND_AFTER)
        rival = self._rival
        rival.vote_for(reading)
        if rival.wins(not self._was_placeholder, self.doubted_for):
            self._rival, joints.live = None, rival.live or joints.live
            return self._switch_to_rival(stamp, now)
        again = rival.interleaved > 1
        outvoted = again and rival.lead < 0
        dt = clock.extrapolate() if self.doubt and not outvoted else 0.0
        self._elapsed += dt
        hint = 'Is there a second publisher, such as joint_state_publisher?' if again else 'Such states are ignored'
        self._doubt(f'{self._describe_jump()}. {hint}', now, dt)
        return not outvoted and self._answer(stamp, now)

    def _switch_to_rival(self, stamp: int, now: float) -> bool:
        if self._may_have_moved:
            self._shown = now + _SHOWN_FOR, f'{self._describe_jump()}. The arm is taken to be in the new place'
        else:  # The arm is where it was.
            self._joints.shift(self._jump)
            self.slip, self._shown = f'{self._describe_jump()}. Check its encoder', (0.0, '')
        return self._restart(stamp, now, keep_slip=not self._may_have_moved)

    def _describe_jump(self) -> str:
        arm = self._arm
        joint = int(np.abs(self._jump / arm.joint_units).argmax())
        size = f'{abs(self._jump[joint]):.2g} {"m" if arm.chain.prismatic[joint] else "rad"}'
        return f'joint_states has {arm.joint_names[joint]!r} jump by {size}, which no arm can do'

    def _doubt(self, reason: str, now: float, dt: float) -> None:
        self._doubted_since = self._doubted_since if self.doubt else now
        self.doubt, self.doubted_for, self._shown = reason, self.doubted_for + dt, (now + _SHOWN_FOR, reason)

    def _restart(self, stamp: int, now: float, keep_slip: bool = False, vouched_for: bool = False) -> bool:
        self._joints.restart(keep_slip)
        self._series.restart(vouched_for)
        if self.arrival is None:
            self.clock = Clock(stamp)
        else:
            self._elapsed += self.clock.advance(stamp, 0.0, False)
        self._resumed = self.arrival is not None
        self.slip = self.slip if keep_slip else ''
        return self._believe(stamp, now)

    def _believe(self, stamp: int, now: float) -> bool:
        self.stamp, self.arrival, self._unanswered = stamp, now, True
        self.doubt, self.doubted_for, self._out_of_order = '', 0.0, 0
        return True

    def _answer(self, stamp: int, now: float) -> bool:
        """A state that is not believed is still answered for a while, unless a better one waits."""
        if not self._unanswered:
            self.stamp = stamp
        return min(self.doubted_for, now - self._doubted_since) <= _SILENT_AFTER
