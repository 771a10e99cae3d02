"""joint_pd_controller: the shell, and `joint_trajectory`."""

import numpy as np
from trajectory_msgs.msg import JointTrajectory

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.laws.joint_pd import JointPd
from robocontrol_ros.control.reference.trajectory import Trajectory
from robocontrol_ros.errors import InputError
from robocontrol_ros.ros.controller_node import ControllerNode
from robocontrol_ros.ros.messages import named_places
from robocontrol_ros.ros.wire import read_trajectory

# A header stamp outside this range, in seconds from the latest state's, is of another clock, and means now.
_EARLIEST, _LATEST = -1.0, 60.0


class JointPdNode(ControllerNode):
    def __init__(self, name: str) -> None:
        super().__init__(name, JointPd)

    def start(self) -> None:
        super().start()
        self.subscribe_surely(JointTrajectory, 'joint_trajectory', self._follow, raw=True)

    def _follow(self, data: bytes) -> None:
        self.require_enabled()
        message = read_trajectory(data)
        if not len(message.times):
            self.controller.follow(None)
            return
        joints, columns = (list(each) for each in zip(*named_places(self.arm.joint_names, message.names)))
        if len(joints) < len(self.arm) and not self.controller.started:
            raise InputError('it leaves out joints, and no state has come yet to say where they are')

        def in_chain_order(table: Matrix, others: Vector | float) -> Matrix:
            ordered = np.empty((len(table), len(self.arm)))
            ordered[:] = others
            ordered[:, joints] = table[:, columns]
            return ordered

        positions = in_chain_order(message.positions, self.controller.joint_reference())
        rates = [
            None if table is None else in_chain_order(table, 0) for table in (message.velocities, message.accelerations)
        ]
        delay = (message.stamp - self.feed.intake.stamp) * 1e-9
        timed = message.stamp and _EARLIEST < delay < _LATEST
        self.controller.follow(Trajectory(message.times, positions, *rates), delay if timed else 0.0)
