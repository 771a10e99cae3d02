"""How a node starts and ends."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT
from support.processes import PATIENCE, Child, node_command, wait_until

NODES = [
    'arm_simulator',
    'joint_pd_controller',
    'osc_controller',
    'ilqr_controller',
    'point_attractor',
    'target_sequence',
]


@pytest.mark.parametrize(
    ('node', 'arguments', 'cause'),
    [
        ('arm_simulator', ['-p', 'urdf:=lost.urdf'], 'lost.urdf: no such file'),
        ('osc_controller', ['-p', 'urdf:=broken.urdf'], 'broken.urdf: is not well-formed XML'),
        ('osc_controller', ['-p', 'end_effector_frame:=tool_0'], "Did you mean 'tool0'"),
        ('joint_pd_controller', ['-p', 'kp:=[1, 2.5, 3]'], 'kp has 3 values'),
        ('joint_pd_controller', ['-p', 'kp:=-1'], 'kp must be at least 0'),
        ('joint_pd_controller', ['-p', 'kpp:=1'], "no parameter 'kpp'. Did you mean 'kp'"),
        ('osc_controller', ['-p', 'axes:=[x, y, w]'], "axes cannot be 'w'"),
        ('osc_controller', ['-p', 'forward_topic:=a b'], 'not a topic name'),
        ('osc_controller', ['-p', 'forward_topic:=a', '-p', 'forward_joints:=[elbow]'], 'must name each'),
        ('osc_controller', ['-p', 'forward_topic:=joint_commands'], 'ROS refuses'),
        ('osc_controller', ['-p', 'axes:=y', '-p', 'kv:=[]', '-p', 'kp:=[1, 2]'], 'kp has 2 values'),
        ('osc_controller', ['-p', 'kp:=1.0', '-p', 'kp:=[1, 2]'], 'kp has 2 values'),
        ('osc_controller', ['--params-file', 'scalar.yaml', '-p', 'kp:=[1, 2]'], 'kp has 2 values'),
        ('ilqr_controller', ['-p', 'mode:=fast'], 'Use: plan, mpc'),
        ('arm_simulator', ['-p', 'initial_positions:=[0, 0, 0]'], '3 values'),
        ('arm_simulator', ['-p', 'rate:=0'], 'rate must be at least'),
        ('target_sequence', ['-p', 'targets:=[1, 2]'], 'x, y and z'),
        ('point_attractor', ['--params-file', 'lost.yaml'], 'lost.yaml: cannot be read'),
        ('arm_simulator', ['--params-file', 'broken.urdf'], "broken.urdf: line 1: expected a node's name"),
    ],
)
def test_bad_input_gives_one_line_and_a_failure(ros, node, arguments, cause):
    (ros.folder / 'broken.urdf').write_text('<robot><link name="a">')
    (ros.folder / 'scalar.yaml').write_text('/**: {ros__parameters: {kp: 1.0}}')
    child = ros.start(node, '-p', 'urdf:=two_link', *arguments)
    assert child.process.wait(60) == 1
    assert cause in child.output and child.output.count('\n') == 1


def catches_signals(child):
    status = Path(f'/proc/{child.process.pid}/status').read_text()
    return int(status.partition('SigCgt:')[2].split()[0], 16) >> (signal.SIGHUP - 1) & 1


@pytest.mark.parametrize('node', NODES)
@pytest.mark.parametrize('moment', ['importing', 'waiting for a description', 'running'])
def test_a_signal_at_any_moment_ends_a_node_cleanly(ros, node, moment):
    child = ros.start(node, **({'urdf': 'arm7'} if moment == 'running' else {}))
    wait_until(lambda: catches_signals(child))
    if moment == 'waiting for a description':
        ros.wait(lambda: ros.node.count_subscribers('robot_description'))
    elif moment == 'running':
        topics = ('joint_states', 'joint_commands', 'current_pose')
        ros.wait(lambda: any(ros.node.count_subscribers(topic) for topic in topics))
    assert child.stop((signal.SIGINT, signal.SIGTERM, signal.SIGHUP)[NODES.index(node) % 3]) == 0
    assert 'Traceback' not in child.output and 'rror' not in child.output


def test_real_time_settings_that_are_not_permitted_only_warn(ros):
    command = node_command('osc_controller', ros.namespace, urdf='arm7', realtime_priority=50, cpu_affinity=[4000])
    unprivileged = ['setpriv', '--bounding-set=-sys_nice'] if os.geteuid() == 0 else []
    with Child(['prlimit', '--rtprio=0', *unprivileged, *command], ros.folder) as child:
        child.says('controlling 7 joints')
        assert 'cannot set cpu_affinity' in child.output and 'cannot set realtime_priority' in child.output


def test_cpu_affinity_is_applied(ros):
    core = max(os.sched_getaffinity(0))
    child = ros.start('arm_simulator', urdf='arm7', cpu_affinity=core)
    child.says('simulating')
    assert os.sched_getaffinity(child.process.pid) == {core}


@pytest.mark.parametrize('node', NODES)
def test_the_bundled_files_start_each_node(ros, node):
    files = [part for name in (node, 'textbook') for part in ('--params-file', ROOT / 'config' / f'{name}.yaml')]
    child = ros.start(node, *files, urdf='two_link')
    topics = ('joint_states', 'joint_commands', 'current_pose')
    ros.wait(lambda: any(ros.node.count_subscribers(topic) for topic in topics) or child.process.poll())
    assert child.stop() == 0


def test_where_the_private_api_differs_the_node_says_so_and_goes_on(ros):
    script = ros.folder / 'other_rclpy.py'
    script.write_text(
        'from robocontrol_ros.nodes import executables\n'
        'from robocontrol_ros.ros import waitset\n'
        'del waitset.WaitSets.poll\n'
        'executables.arm_simulator()\n'
    )
    child = ros.start(script, urdf='arm7')
    child.says('using its slower executor')
    assert ros.set('arm_simulator', 'rate', 100).successful


def test_the_help_of_a_users_controller_lists_all_its_parameters():
    text = subprocess.check_output([sys.executable, ROOT / 'examples' / 'custom_controller.py', '--help'], text=True)
    for name in ('urdf', 'slope', 'max_joint_speed', 'forward_topic', 'realtime_priority'):
        assert f'\n  {name}: ' in text


def test_help_that_nobody_reads_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, '-m', 'robocontrol_ros.nodes.executables', 'osc_controller', '--help']
    with open(writer, 'wb') as pipe:
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, check=False)
    assert (done.returncode, done.stderr) == (-signal.SIGPIPE, b'')


@pytest.mark.parametrize(
    ('inside', 'after', 'status'),
    [('sum(range(10**15))', 'pass', -signal.SIGALRM), ('pass', 'assert signal.alarm(0) == 0', 0)],
)
def test_an_ending_that_sticks_with_the_gil_is_cut_short_and_no_other(tmp_path, inside, after, status):
    script = 'import signal\nfrom robocontrol_ros.ros.leaving import ended_after\nsignal.signal(signal.SIGALRM, print)'
    with Child([sys.executable, '-c', f'{script}\nwith ended_after(1): {inside}\n{after}'], tmp_path) as child:
        assert child.process.wait(PATIENCE) == status, child.output


def test_setting_a_misspelt_parameter_suggests_the_name(ros):
    ros.start('osc', urdf='two_link')
    result = ros.set('osc_controller', 'max_sped', 0.1)
    assert not result.successful and "no parameter 'max_sped'. Did you mean 'max_speed'" in result.reason
    assert ros.set('osc_controller', 'max_speed', 0.1).successful
