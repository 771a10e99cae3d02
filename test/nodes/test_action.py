"""`~/follow_joint_trajectory`, with a real client."""

import signal
from importlib.util import find_spec

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from std_srvs.srv import Trigger

from support import needs
from support.actions import Client, duration, move
from support.arms import home, load, nearby
from support.graph import NODES, Watcher, nanoseconds
from support.processes import alive, wait_until

ARM, START, GOAL = load('arm7'), home('arm7'), nearby('arm7')
SUCCEEDED, CANCELED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_CANCELED, GoalStatus.STATUS_ABORTED


def cell(ros, law='joint_pd', **both):
    ros.start('arm_simulator', urdf='arm7', initial_positions=START, **both)
    node, poses = ros.start(law, urdf='arm7', **both), ros.listen(PoseStamped, 'current_pose')
    ros.wait(lambda: poses)
    return node, Client(ros, NODES[law][0]), Watcher(ros, ARM)


def reach(seconds, start=START, end=GOAL):
    return move(ARM.joint_names, start, end, seconds)


@needs('control_msgs')
@pytest.mark.parametrize(('law', 'interface'), [('osc', 'effort'), ('mpc', 'effort'), ('joint_pd', 'position')])
def test_a_goal_is_executed_with_feedback_whatever_the_order_of_its_joints(ros, law, interface):
    _, client, watcher = cell(ros, law, forward_interface=interface)
    assert client.result(client.send(move(ARM.joint_names[::-1], START[::-1], GOAL[::-1], 2))) == (SUCCEEDED, 0, '')
    assert watcher.positions == pytest.approx(GOAL, abs=0.01)
    middle = client.feedback[len(client.feedback) // 2]
    s = (middle.desired.time_from_start.sec + 1e-9 * middle.desired.time_from_start.nanosec) / 2
    assert middle.joint_names == ARM.joint_names and len(client.feedback) > 20
    assert middle.desired.positions == pytest.approx(START + (3 * s**2 - 2 * s**3) * (GOAL - START), abs=1e-3)
    assert np.subtract(middle.desired.positions, middle.actual.positions) == pytest.approx(middle.error.positions)


@needs('control_msgs')
def test_cancel_stops_the_arm_and_a_new_goal_preempts_the_old(ros):
    _, client, watcher = cell(ros)
    handle = client.send(reach(20))
    watcher.let_pass(1)
    assert client.done(handle.cancel_goal_async()).goals_canceling
    assert client.result(handle)[:2] == (CANCELED, 0)
    ros.wait(lambda: watcher.speed < 1e-3)

    first = client.send(reach(20, watcher.positions))
    second = client.send(reach(1, watcher.positions, START - 0.1))
    assert client.result(first) == (ABORTED, -1, 'preempted by a new goal')
    assert client.result(second)[0] == SUCCEEDED and watcher.positions == pytest.approx(START - 0.1, abs=0.01)


@needs('control_msgs')
def test_bad_goals_are_rejected_with_the_reason_and_leave_the_active_one_alone(ros):
    node, client, watcher = cell(ros)
    active = client.send(reach(60))
    faults = {
        'must name each of': lambda t: t.joint_names.__setitem__(0, 'elbo'),
        'it has no points': lambda t: t.points.clear(),
        'point 3 (counting from 0) has 6 positions': lambda t: t.points[3].positions.pop(),
        'point 2 (counting from 0) is no later': lambda t: setattr(t.points[2], 'time_from_start', duration(0)),
        'still moving': lambda t: t.points.pop(),
        'have efforts': lambda t: setattr(t.points[1], 'effort', [0.0] * 7),
        'is NaN': lambda t: t.points[1].positions.__setitem__(0, np.nan),
        's ago': lambda t: setattr(t.header.stamp, 'sec', nanoseconds(watcher.state) // 10**9 - 5),
    }
    for reason, spoil in faults.items():
        spoil(trajectory := reach(1))
        assert not client.send(trajectory).accepted
        node.says(reason)
    assert not client.send(move(ARM.joint_names[1:], START[1:], GOAL[1:], 1)).accepted
    ros.call(Trigger, 'joint_pd_controller/disable', Trigger.Request())
    assert client.result(active)[:2] == (ABORTED, -1) and not client.send(reach(1)).accepted


@needs('control_msgs')
def test_a_trajectory_that_is_too_fast_breaks_its_tolerances(ros):
    from control_msgs.msg import JointTolerance

    node, client, watcher = cell(ros)
    tight = [JointTolerance(name=name, position=0.01) for name in ARM.joint_names]
    assert client.result(client.send(reach(0.1), path_tolerance=tight))[:2] == (ABORTED, -4)
    late = client.send(reach(0.05, watcher.positions), goal_tolerance=tight, goal_time_tolerance=duration(0.01))
    assert client.result(late)[:2] == (ABORTED, -5)
    tight[0].name = 'elbo'
    assert client.result(client.send(reach(0.1, watcher.positions), path_tolerance=tight))[0] == SUCCEEDED
    node.says('gets the default tolerances')


@needs('control_msgs')
@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGKILL])
def test_the_client_is_told_when_the_node_ends_and_no_process_is_left(ros, number):
    node, client, watcher = cell(ros)
    result, family = client.send(reach(20)).get_result_async(), node.family()
    watcher.let_pass(0.5)
    node.stop(number)
    assert client.done(result).status == ABORTED
    wait_until(lambda: not any(map(alive, family)))
    assert family and 'Traceback' not in node.output


@pytest.mark.skipif(bool(find_spec('control_msgs')), reason='control_msgs is installed')
def test_without_control_msgs_the_node_says_that_it_has_no_action(ros):
    node = ros.start('joint_pd', urdf='arm7')
    node.says('controlling')
    assert 'control_msgs is not installed' in node.output
