"""A controller behind a driver's messages: all that a node does, but for ROS."""

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.controller import Controller, stages_of
from robocontrol_ros.control.fallback import reckoned
from robocontrol_ros.control.intake.stage import BLIND_AFTER, REST_AFTER, StateIntake


def answer(controller: Controller, intake: StateIntake) -> Vector:
    """The command for the intake's latest state. One that is in doubt is replaced by dead reckoning."""
    stages, blind = stages_of(controller), intake.blind
    dt, resumed = intake.take_time()
    if resumed:
        controller.interrupt()
        if intake.slip:
            stages.supervisor.stop(intake.slip)
    started = controller.started
    if stages.blind != (blind and started):
        stages.review()  # of the tick before, as what it was
        stages.blind = not stages.blind
    if not stages.blind:
        return controller.tick(intake.positions, intake.velocities, dt if started else 0.0)
    if intake.doubted_for > BLIND_AFTER and not stages.supervisor.halted:
        stages.supervisor.stop(intake.doubt, latched=False)
    command = controller.tick(*reckoned(controller.state, dt), dt)
    return stages.resting_command() if intake.doubted_for > REST_AFTER else command
