"""A controller behind a driver's messages: all that a node does, but for ROS."""

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.controller import Controller, stages_of
from robocontrol_ros.control.fallback import dead_reckoning
from robocontrol_ros.control.intake.stage import BLIND_AFTER, REST_AFTER, StateIntake
from robocontrol_ros.control.settings import ControllerSettings


class TorqueLink:
    """For a driver that takes torque."""

    def __init__(self, controller: Controller, intake: StateIntake) -> None:
        self._controller, self._intake = controller, intake

    def configure(self, settings: ControllerSettings) -> None:
        self._controller.configure(settings)

    def answer(self) -> Vector:
        """The command for the intake's latest state. A state that is in doubt is replaced by dead reckoning."""
        controller, intake, stages = self._controller, self._intake, stages_of(self._controller)
        blind, dt = intake.blind, take_time(controller, intake)
        started = controller.started
        if stages.blind != (blind and started):
            stages.review()  # of the tick before, which has to be reviewed as blind or not, as it was
            stages.blind = not stages.blind
        if not stages.blind:
            return controller.tick(intake.positions, intake.velocities, dt if started else 0.0)
        stop_if_blind(controller, intake)
        command = controller.tick(*dead_reckoning(controller.state, dt), dt)
        return stages.resting_command() if intake.doubted_for > REST_AFTER else command

    def resting_command(self) -> Vector:
        """The command to leave with the driver when no more will follow."""
        return stages_of(self._controller).resting_command()

    def tip_pose(self) -> Matrix:
        controller = self._controller
        return (
            controller.state.pose if controller.started else controller.arm.forward_kinematics(self._intake.positions)
        )

    def problem(self) -> str:
        return self._controller.problem()


def take_time(controller: Controller, intake: StateIntake) -> float:
    """The time since the last state that was answered. After a gap, the controller starts afresh."""
    dt, resumed = intake.take_time()
    if resumed:
        controller.interrupt()
        if intake.slip:
            stages_of(controller).supervisor.stop(intake.slip)
    return dt


def stop_if_blind(controller: Controller, intake: StateIntake) -> None:
    supervisor = stages_of(controller).supervisor
    if intake.doubted_for > BLIND_AFTER and not supervisor.halted:
        supervisor.stop(intake.doubt, latched=False)
