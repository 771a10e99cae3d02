"""MuJoCo in place of arm_simulator. The controllers drive it unchanged.

python mujoco_plant.py --ros-args -p urdf:=panda.urdf -p end_effector_frame:=panda_hand_tcp

It steps when a command answers its latest state, and no faster than the clock unless real_time is false.
"""

import time
from contextlib import suppress
from xml.etree import ElementTree

import mujoco
import numpy as np
import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import JointState

from robocontrol_ros import Arm


def mujoco_model(arm):
    """MuJoCo's own reading of the URDF, without meshes, and with the joints off the chain welded."""
    robot = ElementTree.fromstring(arm.urdf)
    for link in robot.findall('link'):
        link[:] = link.findall('inertial')
    for joint in robot.findall('joint'):
        if joint.get('name') not in arm.joint_names:
            joint.set('type', 'fixed')
            joint[:] = [part for part in joint if part.tag in ('parent', 'child', 'origin')]
    model = mujoco.MjModel.from_xml_string(ElementTree.tostring(robot, encoding='unicode'))
    model.opt.timestep, model.opt.integrator = 0.001, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    return model


class MujocoPlant(Node):
    def __init__(self):
        super().__init__('mujoco_plant')
        arm = Arm.from_urdf(
            self.declare_parameter('urdf', 'arm7').value, self.declare_parameter('end_effector_frame', '').value
        )
        self.names, self.model = arm.joint_names, mujoco_model(arm)
        self.data = mujoco.MjData(self.model)
        start = np.clip(0.0, arm.lower_limits, arm.upper_limits).tolist()
        self.data.qpos = self.declare_parameter('initial_positions', start).value
        self.real_time = self.declare_parameter('real_time', True).value
        self.stamp, self.due = self.get_clock().now().nanoseconds, 0.0
        self.states = self.create_publisher(JointState, 'joint_states', 10)
        self.create_subscription(JointState, 'joint_commands', self.step, 10)
        self.repeat = self.create_timer(0.05, self.publish)

    def publish(self):
        state = JointState(name=self.names, position=self.data.qpos.tolist(), velocity=self.data.qvel.tolist())
        state.header.stamp.sec, state.header.stamp.nanosec = divmod(self.stamp, 10**9)
        self.states.publish(state)
        self.repeat.reset()

    def step(self, command):
        if (command.header.stamp.sec, command.header.stamp.nanosec) != divmod(self.stamp, 10**9):
            return
        self.data.qfrc_applied = [command.effort[command.name.index(name)] for name in self.names]
        mujoco.mj_step(self.model, self.data)
        self.stamp += 10**6
        if self.real_time:
            self.due = max(self.due + 0.001, time.monotonic() - 0.05)
            time.sleep(max(0, self.due - time.monotonic()))
        self.publish()


if __name__ == '__main__':
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(MujocoPlant())
