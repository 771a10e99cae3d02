"""The nodes that ours are measured against: `python peer_nodes.py floor|empty|ordinary --ros-args ...`."""

import sys

import rclpy
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState


def main(kind):
    rclpy.init()
    node = rclpy.create_node(kind)
    commands = node.create_publisher(JointState, 'joint_commands', 10)
    command = JointState(name=[f'panda_joint{i}' for i in range(1, 8)], effort=[0.0] * 7)

    def echo(state):
        command.header = state.header
        commands.publish(command)

    if kind == 'ordinary':
        import numpy as np
        from peer_osc import PeerOsc
        from setting import pinocchio_model, real_arm

        arm, home = real_arm('Panda')
        law = PeerOsc(pinocchio_model(arm), arm.tip, home)

        def answer(state):
            command.effort = law.torque(np.array(state.position), np.array(state.velocity)).tolist()
            echo(state)

    qos = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
    states = node.create_subscription(JointState, 'joint_states', answer if kind == 'ordinary' else echo, qos)
    if kind != 'floor':
        rclpy.spin(node)
    waiting = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)
    while True:
        waiting.clear_entities()
        waiting.add_subscription(states.handle)
        waiting.wait(10**8)
        if taken := states.handle.take_message(JointState, False):
            echo(taken[0])


if __name__ == '__main__':
    main(sys.argv[1])
