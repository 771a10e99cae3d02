"""The checks that follow each tick, and tell the supervisor what they find."""

from robocontrol_ros.control.avoidance import Avoidance
from robocontrol_ros.control.limits import SPEED_SHARE
from robocontrol_ros.control.output import Output
from robocontrol_ros.control.reference.stage import ReferenceStage
from robocontrol_ros.control.state import State
from robocontrol_ros.control.supervisor import Mode, Supervisor
from robocontrol_ros.control.watch.following import Following
from robocontrol_ros.control.watch.stability import Stability
from robocontrol_ros.kernels.motion import Stillness
from robocontrol_ros.model.arm import Arm

_WARNING_SPEED = 1.1  # times the speed that a joint is allowed, which is worth a warning
_MOST_EXCESS = 0.05  # s: the integral of the share by which a speed is past its limit; a tenth of a second at 150%
_CALM, _STILL = 0.05, 0.35  # s without speed, or within the encoders' noise: either is rest


class Watch:
    """Checks the speed, the following and the stability. The compensation reads its `stillness` too."""

    def __init__(
        self, arm: Arm, state: State, supervisor: Supervisor, reference: ReferenceStage, avoidance: Avoidance
    ) -> None:
        self._names, self._supervisor, self._reference = arm.joint_names, supervisor, reference
        self._following = Following(arm, supervisor, reference, avoidance)
        self.stability = Stability(arm, state, supervisor, reference)
        self.stillness = Stillness(state.positions, state.velocities)
        self.identifying = False  # whether the arm is being identified, and so is meant to stick, slip and swing
        self._excess, self._idle = 0.0, False

    @property
    def at_rest(self) -> bool:
        return self.stillness.calm >= _CALM or self.stillness.all_still >= _STILL

    def restart(self, state: State) -> None:
        self.stillness, self._excess = Stillness(state.positions, state.velocities), 0.0
        self.stillness.update(state.envelope, self._reference.twin.motion, 0.0, 0.0)
        self.stability.restart()

    def review(self, state: State, output: Output) -> None:
        supervisor, stillness = self._supervisor, self.stillness
        stillness.update(state.envelope, state.reference, self.stability.damping, state.dt)
        if stillness.over_cap > 1 or self._excess:
            self._check_speed(state)
        if supervisor.mode is Mode.STOPPING:
            self._finish_stopping()
        if self.identifying:
            return
        if stillness.any_freed or stillness.any_stuck or supervisor.mode is Mode.PAUSED:
            self._following.review(state, stillness, output)
        self.stability.review(state, output.latest, stillness.over_cap > 1)

    def _finish_stopping(self) -> None:
        idle, was_idle = self._reference.idle(), self._idle
        self._idle = idle
        if self.at_rest:
            self._supervisor.hold()
        elif idle and not was_idle:
            self._reference.settle()

    def _check_speed(self, state: State) -> None:
        stillness, supervisor = self.stillness, self._supervisor
        name, share = self._names[stillness.fastest], stillness.over_limit * SPEED_SHARE
        if stillness.over_cap > _WARNING_SPEED:
            supervisor.remark(state, f'a push, a load or a wrong model has taken {name!r} past its speed cap')
        self._excess = max(0.0, self._excess + (share - 1) * state.dt)
        if self._excess > _MOST_EXCESS:
            self._excess, what = 0.0, f'{name!r} went at {share:.0%} of its speed limit'
            supervisor.stop(f'{what}. Check the gains, payload_mass, compensate_gravity and forward_joints')
