"""A loop that is not stable: one whose states are too slow for its gains, or one that is seen to oscillate."""

import math

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.fallback import STABLE_KV_DT, Softening
from robocontrol_ros.control.reference.pace import Pace
from robocontrol_ros.control.reference.stage import ReferenceStage
from robocontrol_ros.control.state import State
from robocontrol_ros.control.supervisor import Supervisor
from robocontrol_ros.kernels.delay import Delay
from robocontrol_ros.kernels.motion import Swings
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import effort_scale

_WINDOW, _WINDOWS = 0.1, 3  # The period is the longest step that each of so many windows, of these seconds, has had.
_UNTIMED = 4  # states in a window that take no time: it is the stamps that are coarse, and not the rate that is low
# s: the slowest swing that counts as an oscillation. It is quicker where swings may be meant: a hand may swing an arm
# that floats, and a user's law may swing the arm on purpose, above all with no target.
_SLOWEST_SWING, _SLOWEST_SHAKE, _SLOWEST_BUZZ = 2.0, 0.2, 0.1
_AMPLE_KV = 18.0  # 1/s. With less than this, only a long run of swings is reason to give up more.
_QUICK = 0.3  # A swing whose ω is over this share of kv is caused by delay.
# Against that, kv goes down to a share of itself, or of ω if that is less. Below these 1/s the arm would topple.
_SOFTER, _BEARABLE, _LEAST_KV = 0.6, 0.7, 4.0
_LESS_STIFF, _LEAST_RATE = 0.4, 0.1  # Against a slow one, kp alone goes down to this share, and kp / kv to this in all.
# A law that chooses its own kv may have this much over the least delay that a loop is taken to have: a period, and as
# much again but at least these seconds.
_KV_DELAY, _LEAST_DELAY = 0.5, 2e-3


class Stability:
    """Lowers the law's gains through the supervisor, and stops the arm if the lowest gains do not help."""

    def __init__(self, arm: Arm, state: State, supervisor: Supervisor, reference: ReferenceStage) -> None:
        self._names, self._state, self._supervisor, self._reference = arm.joint_names, state, supervisor, reference
        self._efforts = effort_scale(arm)
        self.damping = 0.0  # 1/s: about the kv that is in force
        self.kp_share = 1.0
        self._delay = Delay(state, arm.joint_units)
        self._known_gains, self._stiff, self._oscillation_softening = True, True, Softening()
        self._period = self._step = self._window_ends = self._settled_at = 0.0
        self._untimed = 0
        self._longest: list[float] = []
        self.restart()

    def restart(self) -> None:
        self._swings = Swings(len(self._names))

    def reset_softening(self, pace: Pace) -> None:
        """Forget past oscillations: the gains are new, or the user has enabled them again."""
        self._known_gains, self._stiff, self._oscillation_softening = pace.known_gains, pace.stiff, Softening()
        self._apply_softening()

    def forget_delay(self) -> None:
        self._delay.forget()

    def measure_delay(self, commanded: Vector) -> None:
        """For a law that keeps to `highest_stable_kv`. `commanded` is the acceleration that it has just asked for."""
        self._delay.update(commanded, self._state.dt)
        self._state.envelope.contact_response = 0.0 if self._supervisor.softening else self._kv_for_delay()

    def highest_stable_kv(self) -> float:
        """The highest kv for this loop, but no less than the law's usual one, which is softened like any other's."""
        return max(self._kv_for_delay(), self._supervisor.damping)

    def review(self, state: State, torque: Vector, too_fast: bool) -> None:
        if state.dt > self._step:
            self._step = state.dt
        elif not state.dt:
            self._untimed += 1
        if state.time >= self._window_ends:
            self._measure_period(state)
        if state.time < self._settled_at:
            return
        reference = self._reference
        driven = state.time < reference.goal_moved + _SLOWEST_SWING
        if driven and reference.unsmoothed:
            slowest = 0.0  # Each step of the goal is a swing.
        elif self._known_gains:
            slowest = _SLOWEST_SWING if self._stiff else _SLOWEST_SHAKE
        else:
            slowest = _SLOWEST_BUZZ if reference.idle() else _SLOWEST_SHAKE
        trip_early, swings = self.damping > _AMPLE_KV, self._swings
        joint = swings.update(
            state.envelope, state.reference, torque, self._efforts, driven, slowest, trip_early, state.dt
        )
        if joint >= 0:
            self._settled_at = state.time + 1 / swings.frequency
            self._soften_for_oscillation(self._names[joint], swings.frequency, too_fast)
            self.restart()

    def _kv_for_delay(self) -> float:
        period = self._period or self._state.dt or _LEAST_DELAY / 2
        assumed, measured = period + max(period, _LEAST_DELAY), (self._delay.states + 0.5) * period
        return min(_KV_DELAY / assumed, STABLE_KV_DT / measured)

    def _measure_period(self, state: State) -> None:
        if self._step and self._untimed < _UNTIMED:
            self._longest = [*self._longest[1 - _WINDOWS :], self._step]
        self._step, self._untimed, self._window_ends = 0.0, 0, state.time + 0.99 * _WINDOW
        if len(self._longest) > 1 and not math.isclose(min(self._longest), self._period, rel_tol=0.2):
            self._period = min(self._longest)
            self._apply_softening()

    def _soften_for_oscillation(self, joint: str, frequency: float, too_fast: bool) -> None:
        what, w = f'{joint!r} oscillated at {frequency:.3g} Hz', 2 * math.pi * frequency
        shares = self._supervisor.softening or Softening()
        if too_fast or w > _QUICK * self.damping:
            kv = max(min(_SOFTER, _BEARABLE * w / self.damping), _LEAST_KV / self.damping)
            kp, cause, exhausted = kv**2, "the gains are too high for the loop's delay", kv > 0.95
        else:
            kp, kv, cause = _LESS_STIFF, 1.0, 'it has too little damping for its inertia'
            exhausted = shares.rate * kp < _LEAST_RATE
        if exhausted:
            self._supervisor.stop(f'{what}, however soft the gains were. Check the delay of the states, and the model')
        else:
            self._oscillation_softening = Softening(kp * shares.kp, kv * shares.kv, f'{what}: {cause}')
            self._apply_softening()

    def _apply_softening(self) -> None:
        full, found = self._supervisor.damping, [self._oscillation_softening]
        if self._known_gains and full * self._period > 1:
            share = STABLE_KV_DT / (full * self._period)
            rate = f'the rate of joint_states, {1 / self._period:.3g} Hz, is too low for the gains'
            found.insert(0, Softening(share**2, share, rate))
        kp, kv = min(each.kp for each in found), min(each.kv for each in found)
        causes = '; '.join(each.reason for each in found if each.reason)
        self.damping, self.kp_share = kv * full, kp
        self._state.lag = max(self._period, STABLE_KV_DT / self.damping if kv < 1 else 0.0)
        shares = Softening(kp, kv, f'{causes}. kp is cut to {kp:.0%}, and kv to {kv:.0%}')
        self._supervisor.soften(shares if causes else None)
