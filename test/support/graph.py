"""Real nodes as real processes, and a node of the test's own to talk to them."""

import os
import time
from contextlib import ExitStack

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState

from robocontrol_ros.configuration.isolation import private_namespace
from support.processes import Child, node_command, wait_until
from support.runs import miss

NODES = {
    'joint_pd': ('joint_pd_controller', {}),
    'osc': ('osc_controller', {}),
    'ilqr': ('ilqr_controller', {}),
    'mpc': ('ilqr_controller', {'mode': 'mpc'}),
    'impedance': ('impedance_controller', {}),
}
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


def nanoseconds(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def joint_state(names, stamp=0, **fields):
    message = JointState(name=list(names), **{name: [float(x) for x in values] for name, values in fields.items()})
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
    return message


def target_message(target, frame=''):
    """The topic's last word, and the message, for a point or a pose."""
    target = np.asarray(target, dtype=float)
    message = PointStamped() if target.ndim == 1 else PoseStamped()
    message.header.frame_id = frame
    point = message.point if target.ndim == 1 else message.pose.position
    point.x, point.y, point.z = (target if target.ndim == 1 else target[:3, 3]).tolist()
    if target.ndim == 2:
        q = message.pose.orientation
        q.x, q.y, q.z, q.w = Rotation.from_matrix(target[:3, :3]).as_quat().tolist()
    return 'point' if target.ndim == 1 else 'pose', message


class Graph(ExitStack):
    def __init__(self, folder, namespace=None):
        super().__init__()
        self.folder, self.namespace, self.children, self._publishers = folder, namespace or private_namespace(), [], {}
        os.environ['ROS_LOG_DIR'] = str(folder)
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node(
            'tester', namespace=self.namespace, context=context, start_parameter_services=False
        )
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.node)
        for end in (context.try_shutdown, self.node.destroy_node, self.executor.shutdown):
            self.callback(end)

    def start(self, executable, *arguments, namespace=None, **parameters):
        """A node, by its name, a law's name or a script's path."""
        name, implied = NODES.get(executable, (executable, {}))
        command = node_command(name, namespace or self.namespace, *arguments, **implied, **parameters)
        self.children.append(self.enter_context(Child(command, self.folder)))
        return self.children[-1]

    def wait(self, condition):
        def turn():
            self.executor.spin_once(timeout_sec=0.01)

        return wait_until(condition, turn, lambda: '\n'.join(child.output for child in self.children))

    def listen(self, kind, topic, qos=100):
        """A list that grows while `wait` runs."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def publisher(self, kind, topic, qos=100):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
        return self._publishers[topic]

    def send(self, topic, message, qos=100):
        publisher = self.publisher(type(message), topic, qos)
        self.wait(publisher.get_subscription_count)
        publisher.publish(message)

    def insist(self, topic, message, condition, qos=100):
        """Send again and again until it has had its effect, as discovery may still be under way at the far end."""

        def sent():
            self.publisher(type(message), topic, qos).publish(message)
            again = time.monotonic() + 0.1
            self.wait(lambda: condition() or time.monotonic() > again)
            return condition()

        self.wait(sent)

    def aim(self, target, frame='', prefix='target'):
        kind, message = target_message(target, frame)
        self.send(f'{prefix}_{kind}', message)

    def call(self, kind, service, request):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready)
        futures = []

        def answered():  # An answer is lost if the server has yet to discover the client.
            if not futures or time.monotonic() > futures[-1][1]:
                futures.append((client.call_async(request), time.monotonic() + 1))
            return next((future.result() for future, _ in futures if future.done()), None)

        return self.wait(answered)

    def set(self, node, name, value):
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(SetParameters, f'{node}/set_parameters', request).results[0]

    def diagnosis(self, text):
        """The first diagnostic status from now on, from this namespace, whose message has this text."""
        heard = self.listen(DiagnosticArray, '/diagnostics')

        def found():
            statuses = (status for array in heard for status in array.status)
            return next((s for s in statuses if s.name.startswith(self.namespace) and text in s.message), None)

        return self.wait(found)


class Watcher:
    """The latest state that some plant has published."""

    def __init__(self, graph, arm, topic='joint_states'):
        self.graph, self.arm, self.state = graph, arm, None
        newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        graph.node.create_subscription(JointState, topic, lambda state: setattr(self, 'state', state), newest)
        graph.wait(lambda: self.state)

    @property
    def positions(self):
        return np.array([self.state.position[self.state.name.index(name)] for name in self.arm.joint_names])

    @property
    def speed(self):
        return np.abs(self.state.velocity).max()

    def at(self, target):
        distance, angle = miss(self.arm.forward_kinematics(self.positions), target)
        return distance < 1e-3 and angle < 0.5

    def reach(self, target, prefix='target'):
        kind, message = target_message(target)
        self.graph.insist(f'{prefix}_{kind}', message, lambda: self.at(target))

    def let_pass(self, seconds):
        """In the plant's time."""
        end = nanoseconds(self.state) + seconds * 1e9
        self.graph.wait(lambda: nanoseconds(self.state) >= end)


class Driver:
    """The plant's side of the topics: sends states and waits for each one's answer."""

    def __init__(self, graph, names, qos=100):
        self.graph, self.names, self.stamp = graph, names, 10**9
        self.states = graph.publisher(JointState, 'joint_states', qos)
        self.commands = graph.listen(JointState, 'joint_commands')

    def connect(self, q):
        """Repeat a first state until it is answered, and then one that flushes out the other answers."""
        self.graph.insist('joint_states', self.state(q), lambda: self.commands)
        return self.ask(q)

    def state(self, q, v=None):
        self.stamp += 10**6
        return joint_state(self.names, self.stamp, position=q, velocity=np.zeros(len(q)) if v is None else v)

    def ask(self, q, v=None):
        return self.exchange(self.state(q, v))

    def exchange(self, *messages):
        """The efforts that answer the last of these. Nothing is sent again, so an unanswered state fails the test."""
        self.commands.clear()
        for message in messages:
            self.states.publish(message)
        self.graph.wait(lambda: self.commands and nanoseconds(self.commands[-1]) == nanoseconds(messages[-1]))
        assert self.commands[-1].name == self.names
        return np.array(self.commands[-1].effort)

    def answer_becomes(self, q, expected, topic=None, message=None):
        def matches():
            if topic:
                self.graph.send(topic, message)
            return np.allclose(self.ask(q), expected, atol=1e-6)

        self.graph.wait(matches)
