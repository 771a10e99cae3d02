"""How a controller node stops and lets go, and what it says of its surroundings.

The plant is in the test, in lockstep, and has no watchdog: like ros2_control's forward controller, it keeps a command.
"""

import signal
import time

import numpy as np
import psutil
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from numpy.testing import assert_allclose
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger

from robocontrol_ros import Plant, PlantSettings
from support.arms import home, load
from support.geared import GEARS
from support.graph import NODES, Driver, joint_state, nanoseconds, target_message
from support.runs import LAWS

ARM, HOME = load('arm7'), home('arm7')
FAR = ARM.forward_kinematics(HOME + 2.4 * np.eye(7)[0])
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
STEP = 0.008  # s


class Lockstep:
    def __init__(self, ros, executable, plant=None, **parameters):
        self.ros, self.name = ros, NODES.get(executable, ('mine',))[0]
        self.plant = Plant(ARM, PlantSettings(**{'initial_positions': HOME, 'command_timeout': 0} | (plant or {})))
        self.forwarded = ros.listen(Float64MultiArray, 'effort/commands')
        self.node = ros.start(executable, urdf='arm7', forward_topic='effort/commands', **parameters)
        self.driver = Driver(ros, ARM.joint_names)
        self.driver.connect(HOME)
        ros.wait(lambda: self.step() and self.forwarded)

    @property
    def speed(self):
        return np.abs(self.plant.velocities).max()

    def step(self, given_up=bool):
        """False if the state is left unanswered once `given_up` holds."""
        driver = self.driver
        driver.stamp += round(STEP * 1e9) - 10**6
        state = driver.state(*self.plant.measure())
        driver.commands.clear()
        driver.states.publish(state)
        self.ros.wait(lambda: driver.commands or given_up())
        if driver.commands:
            assert [nanoseconds(each) for each in driver.commands] == [nanoseconds(state)]
            self.plant.command(driver.commands[0].effort)
            for _ in range(4):
                self.plant.step(STEP / 4)
        return bool(driver.commands)

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.step()

    def speed_up(self):
        self.ros.insist('target_pose', target_message(FAR)[1], lambda: self.step() and self.speed > 0.01)
        self.ros.wait(lambda: self.step() and self.speed > 0.7)

    def run_to_the_end(self):
        self.run_until(lambda: self.node.process.poll() is not None)

    def run_until(self, given_up):
        assert not all(self.step(given_up) for _ in range(500))

    def client(self, service):
        client = self.ros.node.create_client(Trigger, f'{self.name}/{service}')
        self.ros.wait(client.service_is_ready)
        return client

    def assert_let_go_at_rest(self):
        assert self.speed < 0.02
        holding = ARM.gravity(self.plant.positions)
        self.ros.wait(
            lambda: len(self.forwarded) > 6 and all(each == self.forwarded[-1] for each in self.forwarded[-4:])
        )
        assert_allclose(self.forwarded[-1].data, holding, atol=0.05)


@pytest.mark.parametrize(
    ('law', 'name', 'plant'),
    [
        ('joint_pd', 'SIGINT', {}),
        ('osc', 'SIGHUP', {}),
        ('ilqr', 'SIGTERM', {}),
        ('mpc', 'SIGINT', {}),
        ('joint_pd', 'SIGINT', GEARS),
    ],
)
def test_a_signal_in_mid_move_stops_the_arm_first(ros, law, name, plant):
    loop = Lockstep(ros, law, plant)
    loop.speed_up()
    loop.node.process.send_signal(getattr(signal, name))
    loop.run_to_the_end()
    assert loop.node.process.returncode == 0 and 'Traceback' not in loop.node.output
    loop.assert_let_go_at_rest()


def test_a_node_whose_states_have_ceased_still_ends_and_says_so(ros):
    loop = Lockstep(ros, 'joint_pd')
    loop.speed_up()
    assert loop.node.stop() == 0 and 'not seen to come to rest' in loop.node.output


@pytest.mark.parametrize('law', LAWS)
def test_disabling_in_mid_move_stops_the_arm_first(ros, law):
    loop = Lockstep(ros, law)
    client = loop.client('disable')
    loop.speed_up()
    client.call_async(Trigger.Request())
    statuses = ros.listen(DiagnosticArray, '/diagnostics')
    loop.run_until(lambda: any('disabled' in each.status[0].message for each in statuses))
    loop.assert_let_go_at_rest()


@pytest.mark.parametrize('stock_executor', [False, True])
def test_an_arm_at_rest_is_let_go_without_more_states(ros, stock_executor):
    ros.start('osc', urdf='arm7', stock_executor=stock_executor)
    Driver(ros, ARM.joint_names).connect(HOME)
    assert ros.call(Trigger, 'osc_controller/disable', Trigger.Request()).success
    assert ros.diagnosis('waiting: it is disabled').level == DiagnosticStatus.WARN


def test_states_that_are_left_unanswered_are_not_called_incomplete(ros):
    node, driver = ros.start('joint_pd', urdf='arm7'), Driver(ros, ARM.joint_names)
    driver.connect(HOME)
    statuses = ros.listen(DiagnosticArray, '/diagnostics')

    def stale_for_long():
        driver.states.publish(driver.state(HOME if not statuses else np.zeros(7)))
        return sum('stale' in each.status[0].message for each in statuses) > 8

    ros.wait(stale_for_long)
    assert 'which no arm can do' in node.output and 'lacks' not in node.output


def test_a_stop_holds_the_arm_and_ignores_targets_until_it_is_enabled(ros):
    loop = Lockstep(ros, 'osc')
    client = loop.client('stop')
    loop.speed_up()
    client.call_async(Trigger.Request())
    ros.wait(lambda: loop.step() and loop.speed < 1e-3)
    held = loop.plant.positions.copy()
    assert np.abs(held - HOME).max() < 1
    ros.insist('target_pose', target_message(FAR)[1], lambda: loop.step() and 'until ~/enable' in loop.node.output)
    loop.run(0.5)
    assert_allclose(loop.plant.positions, held, atol=1e-3)
    values = {pair.key: pair.value for pair in ros.diagnosis('holding:').values}
    assert values == {'state': 'holding', 'reason': 'it was asked to stop'}
    assert ros.call(Trigger, 'osc_controller/enable', Trigger.Request()).success
    loop.speed_up()


FAULTY = {
    'law': """
class Mine(JointPd):
    def torque(self, state):
        return super().torque(state) * (1 / int(abs(state.velocities).max() < 1))
""",
    'planner': """
class Mine(Ilqr):
    def __init__(self, arm, settings):
        super().__init__(arm, replace(settings, mode='mpc'), background=True)

recede = HorizonPlanner.recede
HorizonPlanner.recede = lambda self, t, x, *more: 1 / int(abs(x[7:]).max() < 1) and recede(self, t, x, *more)
""",
    'constraint': """
class Faulty(Constraint):
    tripped = False

    def bounds(self, state):
        self.tripped = self.tripped or abs(state.velocities).max() > 1
        1 / (not self.tripped)

class Mine(JointPd):
    def prepare(self):
        self.constraints.append(Faulty())
""",
}


@pytest.mark.parametrize('part', FAULTY)
def test_an_exception_stops_the_arm_before_it_ends_the_node(ros, part):
    script = ros.folder / 'mine.py'
    script.write_text(
        'from dataclasses import replace\n'
        'from robocontrol_ros import Constraint, Ilqr, JointPd, run_controller\n'
        'from robocontrol_ros.planning.horizon import HorizonPlanner\n'
        f'{FAULTY[part]}\nrun_controller(Mine, "mine")\n'
    )
    loop = Lockstep(ros, script)
    loop.speed_up()
    loop.run_to_the_end()
    assert loop.node.process.returncode == 1 and 'ZeroDivisionError' in loop.node.output
    loop.assert_let_go_at_rest()


def test_states_are_answered_while_a_reply_waits_for_its_reader(ros):
    """This client's reader can never match, so each reply waits out Fast DDS's 100 ms, on a thread of its own."""
    process, driver = psutil.Process(ros.start('joint_pd', urdf='arm7').process.pid), Driver(ros, ARM.joint_names)
    driver.connect(HOME)
    unmatched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    client = ros.node.create_client(SetParameters, 'joint_pd_controller/set_parameters', qos_profile=unmatched)
    request = SetParameters.Request(parameters=[Parameter('kp', value=50.0).to_parameter_msg()])

    def threads():
        return {thread.id for thread in process.threads()}

    def answered_meanwhile():
        before = threads()
        client.call_async(request)
        driver.ask(HOME)
        replying = threads() - before
        for _ in range(5):
            driver.ask(HOME)
        return replying & threads()

    ros.wait(answered_meanwhile)
    asked = GetParameters.Request(names=['kp'])
    assert ros.call(GetParameters, 'joint_pd_controller/get_parameters', asked).values[0].double_value == 50


@pytest.mark.slow
def test_a_disabled_controller_that_stands_by_is_no_rival(ros):
    active, spare = ros.start('osc', urdf='arm7'), ros.start('joint_pd', urdf='arm7', start_enabled=False)
    statuses = ros.listen(DiagnosticArray, '/diagnostics')
    ros.wait(lambda: ros.node.count_publishers('joint_commands') == 2)
    ros.wait(lambda: all(sum(name in each.status[0].name for each in statuses) > 10 for name in ('osc', 'joint_pd')))
    assert 'another controller' not in active.output + spare.output
    ros.call(Trigger, 'joint_pd_controller/enable', Trigger.Request())
    active.says('another controller')


def test_a_forward_topic_that_nobody_hears_is_an_error(ros):
    ros.start('osc', urdf='arm7', forward_topic='effort/commands')
    assert ros.diagnosis('nobody subscribes to forward_topic').level == DiagnosticStatus.ERROR
    ros.listen(Float64MultiArray, 'effort/commands')
    statuses = ros.listen(DiagnosticArray, '/diagnostics')
    ros.wait(lambda: any('nobody' not in each.status[0].message for each in statuses))


def test_a_description_that_changes_is_warned_of(ros):
    publisher = ros.publisher(String, 'robot_description', LATCHED)
    publisher.publish(String(data=ARM.urdf))
    node = ros.start('osc')
    node.says('controlling')
    ros.insist('robot_description', String(data=ARM.urdf.replace('120', '100')), lambda: 'has changed' in node.output)
    statuses = ros.listen(DiagnosticArray, '/diagnostics')
    repainted = String(data=ARM.urdf.replace('0.92 0.93 0.95', '1 0 0').replace('</robot>', '<!-- red -->\n</robot>'))
    ros.insist(
        'robot_description', repainted, lambda: any('changed' not in each.status[0].message for each in statuses)
    )


def test_a_second_publisher_is_named_in_the_log(ros):
    node, driver = ros.start('joint_pd', urdf='arm7'), Driver(ros, ARM.joint_names)
    driver.connect(HOME)
    zeros = joint_state(ARM.joint_names, time.time_ns(), position=np.zeros(7))

    def named():
        driver.exchange(driver.state(HOME), zeros, *(driver.state(HOME) for _ in range(4)))
        assert_allclose([each.effort for each in driver.commands], [ARM.gravity(HOME)] * len(driver.commands))
        return 'second publisher' in node.output

    ros.wait(named)
