import csv
import signal
import socket

import numpy as np
import psutil
import pytest
from scipy.spatial.transform import Rotation

from robocontrol_ros.cli.children import Children
from robocontrol_ros.configuration.layers import NodeSpec
from support import needs
from support.arms import load, nearby
from support.checks import assert_all_reached
from support.processes import ROBOCONTROL, Child, alive, robocontrol, wait_until
from support.runs import LAWS, miss

PNG = b'\x89PNG'


@pytest.mark.parametrize('law', LAWS)
def test_the_demo_reaches_every_target(tmp_path, law):
    done = robocontrol(tmp_path, 'reach', '--controller', law)
    assert done.returncode == 0, done.stderr
    assert_all_reached(done.stdout)
    assert done.stdout.count('\n') == 4


@pytest.mark.slow
def test_the_attractor_and_a_parameter_file_for_a_bare_node_name(tmp_path):
    text = 'arm_simulator:\r\n  ros__parameters:\r\n    urdf: two_link  # é\r\n    initial_positions: [1, 0.5]\r\n'
    (tmp_path / 'my params.yaml').write_bytes(text.encode('utf-16'))
    done = robocontrol(
        tmp_path,
        'reach',
        '--params',
        'my params.yaml',
        '--attractor',
        'exact',
        '--target',
        '-1e-1',
        0,
        1.5,
        '--log',
        'a.csv',
    )
    assert_all_reached(done.stdout)
    assert next(csv.DictReader((tmp_path / 'a.csv').read_text().splitlines()))['position:elbow'] == '0.5'


@pytest.mark.slow
@needs('matplotlib')
def test_ctrl_c_saves_what_ran_and_leaves_no_process(tmp_path):
    formula = '=cmd|$\\frac{$;@x'
    (tmp_path / 'arm.urdf').write_text(load('three_link').urdf.replace('"elbow"', f'"{formula}"'))
    with Child(
        [*ROBOCONTROL, 'reach', '--arm', 'arm.urdf', '--plot', 'run.png', '--log', 'run.csv'], tmp_path
    ) as child:
        child.says('reached target 1')
        nodes = child.family()
        listening = {link.laddr.ip for node in nodes for link in psutil.Process.net_connections(node, 'inet')}
        assert listening == {'127.0.0.1'}
        assert child.stop() == 130
    assert len(nodes) == 4 and not any(map(alive, nodes)) and 'Traceback' not in child.output
    assert (tmp_path / 'run.png').read_bytes().startswith(PNG)
    rows = list(csv.DictReader((tmp_path / 'run.csv').read_text().splitlines()))
    assert f'effort:{formula}' in rows[0] and all(name[0].isalpha() for name in rows[0])
    assert min(float(row['error']) for row in rows if row['error']) < 1e-3
    q = [float(value) for name, value in rows[-1].items() if name.startswith('position:')]
    assert np.allclose(
        [float(rows[-1][f'tip_{axis}']) for axis in 'xyz'], load('three_link').forward_kinematics(q)[:3, 3]
    )


@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_node_outlives_the_command_even_at_start_up(tmp_path, number):
    with Child([*ROBOCONTROL, 'reach'], tmp_path) as child:
        nodes = wait_until(lambda: len(child.family()) > 1 and child.family())
        child.stop(number)
    wait_until(lambda: not any(map(alive, nodes)))
    assert 'Traceback' not in child.output


def test_a_node_that_refuses_to_start_gives_its_one_line(tmp_path):
    (tmp_path / 'p.yaml').write_text('/**: {ros__parameters: {kp: [1, 2]}}')
    done = robocontrol(tmp_path, 'reach', '--params', 'p.yaml', '--controller', 'joint_pd')
    assert done.returncode == 1
    assert (
        done.stderr == 'robocontrol: error: joint_pd_controller: kp has 2 values; give one, or one for each joint (7)\n'
    )


@pytest.mark.slow
def test_a_missed_target_fails(tmp_path):
    (tmp_path / 'p.yaml').write_text('target_sequence: {ros__parameters: {timeout: 0.1}}')
    done = robocontrol(tmp_path, 'reach', '--params', 'p.yaml', '--target', 0.5, 0, 0.5)
    assert done.returncode == 1 and 'mm away after 0.1 s' in done.stderr and 'reached' not in done.stdout


@needs('viser')
def test_a_busy_port_is_refused_before_the_run(tmp_path):
    with socket.create_server(('127.0.0.1', 0)) as taken:
        done = robocontrol(tmp_path, 'reach', '--view', '--port', taken.getsockname()[1])
    assert done.returncode == 1 and 'already in use' in done.stderr and not done.stdout


@pytest.mark.slow
@pytest.mark.parametrize('more', [[], ['--attractor', 'exact'], ['--controller', 'ilqr']])
def test_a_target_may_have_an_orientation(tmp_path, more):
    pose = load('arm7').forward_kinematics(nearby('arm7'))
    turn = Rotation.from_matrix(pose[:3, :3])
    targets = '--target', 0.4, 0.1, 0.5, '--target', *pose[:3, 3], *turn.as_euler('xyz')
    done = robocontrol(tmp_path, 'reach', *targets, '--log', 'run.csv', *more)
    assert done.returncode == 0 and ['degrees' in line for line in done.stdout.splitlines()[:2]] == [False, True]
    end = load('arm7').forward_kinematics(np.genfromtxt(tmp_path / 'run.csv', delimiter=',', skip_header=1)[-1, 8:15])
    distance, degrees = miss(end, pose)
    assert distance < 1e-3 and degrees < 0.58


def test_a_controller_is_ready_only_once_it_controls():
    children, lines = Children(), []
    try:
        children.start(NodeSpec('osc_controller', {'urdf': 'two_link'}))
        wait_until(lambda: any(line.ready for line in lines), lambda: lines.extend(children.read(0.05)))
    finally:
        lines += children.stop({}, {})
    assert [line.text.partition(' from ')[0] for line in lines if line.ready] == ['controlling 2 joints']


@pytest.mark.slow
def test_an_arm_that_still_moves_at_the_end_is_brought_to_rest(tmp_path):
    (tmp_path / 'p.yaml').write_text(
        'target_sequence: {ros__parameters: {timeout: 0.5}}\n'
        'osc_controller: {ros__parameters: {max_speed: 0.05}}\n'
        'arm_simulator: {ros__parameters: {rate: 250}}'
    )
    done = robocontrol(tmp_path, 'reach', '--params', 'p.yaml', '--target', 0.5, 0, 0.5)
    assert 'mm away after 0.5 s' in done.stderr and 'letting go' not in done.stderr


@pytest.mark.slow
def test_a_simulator_that_cannot_keep_up_says_so_once(tmp_path):
    (tmp_path / 'p.yaml').write_text('arm_simulator: {ros__parameters: {real_time_factor: 100}}')
    assert robocontrol(tmp_path, 'reach', '--params', 'p.yaml').stderr.count('cannot keep up with the clock') == 1
