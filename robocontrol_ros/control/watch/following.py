"""An arm that does not follow its reference."""

from robocontrol_ros.control.avoidance import Avoidance
from robocontrol_ros.control.output import Output
from robocontrol_ros.control.reference.stage import ReferenceStage
from robocontrol_ros.control.state import State
from robocontrol_ros.control.supervisor import Mode, Supervisor
from robocontrol_ros.kernels.motion import Stillness
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.loads import most_friction

_HELD_AFTER, _PAUSED_AFTER = 0.1, 0.5  # s for which no joint has moved
_BREAKAWAY = 1.0  # s that it may take a trajectory to overcome friction as it begins
# How far, in radians, the reference has gone on without the arm: enough to matter, enough to wait, and, where only
# some joints were held, enough to give up.
_SOME_LEAD, _PAUSING_LEAD, _STRAYING_LEAD = 0.01, 0.15, 0.1


class Following:
    """Brakes, a table and friction all hold an arm still, and only a growing lead overcomes friction. So the reference
    waits only once the arm presses harder than friction explains.

    What tells brakes from a table is that the arm leaps when they open. Then the lead is given up, before it becomes
    speed, and a trajectory is taken up again where the arm was held.
    """

    def __init__(self, arm: Arm, supervisor: Supervisor, reference: ReferenceStage, avoidance: Avoidance) -> None:
        self._arm, self._supervisor, self._reference, self._avoidance = arm, supervisor, reference, avoidance
        self._friction = most_friction(arm)
        self._waited = 0.0  # s by which the trajectory has been put off

    def review(self, state: State, stillness: Stillness, output: Output) -> None:
        reference, supervisor, held_for = self._reference, self._supervisor, stillness.all_still
        if not stillness.any_freed and (held_for < _PAUSED_AFTER or not reference.goal_is_moving()):
            if held_for < _PAUSED_AFTER:
                self._waited = 0.0
            supervisor.unpause()
            return
        gained = (abs(state.reference.error) - abs(stillness.lead)) / self._arm.joint_units
        if stillness.any_freed:
            if held_for >= _HELD_AFTER and gained.max() > _SOME_LEAD:
                is_breakaway = reference.played_for() < min(held_for + _HELD_AFTER, _BREAKAWAY)
                if is_breakaway and not self._exceeds_friction(state, output):
                    return
                if reference.rewind(held_for - self._waited, state.positions + stillness.lead):
                    supervisor.remark(state, 'the arm was held, so the trajectory goes on from where that began')
            elif (strayed := gained * stillness.freed).max() > _STRAYING_LEAD:
                held = f'{self._arm.joint_names[int(strayed.argmax())]!r} was held and did not follow'
                cause = self._avoidance.describe() if self._avoidance.hindered else held
                reference.abandon(f'the trajectory was dropped, because {cause}')
        elif supervisor.mode is Mode.PAUSED:
            self._waited += reference.wait(state.dt)
        else:
            enough = _SOME_LEAD if reference.held_back() else _PAUSING_LEAD
            if self._exceeds_friction(state, output) and gained.max() > enough:
                supervisor.pause('the arm does not follow: brakes or an obstacle hold it')

    def _exceeds_friction(self, state: State, output: Output) -> bool:
        return bool((abs(output.total(state) - state.gravity) > self._friction).any())
