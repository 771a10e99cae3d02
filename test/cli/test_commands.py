"""The commands that need no ROS, and what every command refuses before it starts."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from robocontrol_ros.simulation.comparison import measure
from robocontrol_ros.simulation.recording import Recording
from support import ROOT, needs, needs_peers
from support.arms import joint, load, real_path, robot
from support.geared import FILE
from support.processes import robocontrol


@pytest.mark.parametrize('command', [[], ['reach'], ['check'], ['plan'], ['compare'], ['identify']])
def test_help_explains_every_flag(tmp_path, command):
    from robocontrol_ros.cli.arguments import build_parser

    parser = build_parser()
    parser = parser._subparsers._group_actions[0].choices[command[0]] if command else parser
    assert parser.description and all(action.help or action.choices for action in parser._actions)
    assert robocontrol(tmp_path, *command, '--help').stdout.startswith('usage: robocontrol')


def test_the_version_is_that_of_the_package(tmp_path):
    (stated,) = re.findall(r"version='(.*?)'", (ROOT / 'setup.py').read_text(encoding='utf-8'))
    done = robocontrol(tmp_path, '--version')
    assert (done.returncode, done.stdout) == (0, f'robocontrol_ros {stated}\n')


def test_check_gives_the_same_text_for_the_same_arm(tmp_path):
    (tmp_path / 'copy.urdf').write_text(load('rpp').urdf, encoding='utf-16')
    bundled, copy = robocontrol(tmp_path, 'check', 'rpp'), robocontrol(tmp_path, 'check', 'copy.urdf')
    assert bundled.returncode == 0 and bundled.stdout == copy.stdout.replace('copy.urdf', 'rpp')
    assert 'extend prismatic -0.02 0.6 200 1 0 0 boom 2.5' in ' '.join(bundled.stdout.split())


@pytest.mark.slow
@needs_peers
def test_check_warns_of_a_joint_too_weak_for_its_arm(tmp_path):
    done = robocontrol(tmp_path, 'check', real_path('baxter'), '--tip', 'left_gripper')
    assert 'left_s1 cannot hold the arm' in done.stdout


@pytest.mark.slow
def test_identify_writes_a_file_with_which_the_geared_arm_arrives(tmp_path):
    (tmp_path / 'gears.yaml').write_text('mine')
    done = robocontrol(tmp_path, 'identify', '--params', FILE, '-o', 'gears.yaml')
    assert done.returncode == 0 and 'gears.yaml exists' in done.stderr and 'held out' in done.stdout
    assert (tmp_path / 'gears.1.yaml').read_text() == 'mine'
    assert (tmp_path / 'gears.png').read_bytes().startswith(b'\x89PNG')
    (tmp_path / 'both.yaml').write_text(FILE.read_text() + (tmp_path / 'gears.yaml').read_text())
    compared = robocontrol(tmp_path, 'compare', '--params', 'both.yaml', '--controller', 'osc', '--json')
    assert json.loads(compared.stdout)['controllers']['osc']['final_error'] < 5e-4


@pytest.mark.slow
def test_identify_warns_if_the_speed_cap_leaves_it_too_slow(tmp_path):
    (tmp_path / 'slow.yaml').write_text('/**: {ros__parameters: {max_joint_speed: 0.1}}')
    done = robocontrol(tmp_path, 'identify', '--params', FILE, '--params', 'slow.yaml')
    assert done.returncode == 0 and (tmp_path / 'identified.yaml').exists()
    assert 'warning: joint1' in done.stderr and 'too slowly' in done.stderr and 'max_joint_speed' in done.stderr


def test_identify_names_a_stuck_joint_and_writes_nothing(tmp_path):
    (tmp_path / 'stuck.yaml').write_text('arm_simulator: {ros__parameters: {joint_friction: [1, 100], rate: 250}}')
    done = robocontrol(tmp_path, 'identify', '--arm', 'two_link', '--params', 'stuck.yaml')
    assert done.returncode == 1 and 'elbow (up to' in done.stderr and not list(tmp_path.glob('identified*'))


def test_plan_prints_and_saves(tmp_path):
    done = robocontrol(tmp_path, 'plan', '--arm', 'two_link', '--start', 0.5, 1, '--target', 1, 0, '-.5', '-o', 'p.csv')
    assert done.returncode == 0 and done.stdout.startswith('converged')
    end = np.genfromtxt(tmp_path / 'p.csv', delimiter=',', skip_header=1)[-1, 1:3]
    assert load('two_link').forward_kinematics(end)[:3, 3] == pytest.approx((1, 0, -0.5), abs=1e-3)


@pytest.mark.slow
def test_an_orientation_may_be_angles_or_a_quaternion(tmp_path):
    down = [np.pi, 0, 0], [1, 0, 0, 0], ['--rpy', np.pi, 0, 0]
    for orientation in down:
        assert robocontrol(tmp_path, 'plan', '--target', 0.4, 0, 0.4, *orientation, '-o', 'p.csv').returncode == 0
        end = load('arm7').forward_kinematics(np.genfromtxt(tmp_path / 'p.csv', delimiter=',', skip_header=1)[-1, 1:8])
        assert end[:3].ravel() == pytest.approx([1, 0, 0, 0.4, 0, -1, 0, 0, 0, 0, -1, 0.4], abs=2e-3)


def test_compare_waits_for_a_turn_on_the_spot(tmp_path):
    targets = '--target', 0.4, 0, 0.4, np.pi, 0, 0, '--target', 0.4, 0, 0.4, np.pi, 0, 1
    found = json.loads(robocontrol(tmp_path, 'compare', '--controller', 'osc', '--json', *targets).stdout)
    assert found['controllers']['osc']['moves'][1]['settling_time'] > 1 / 2.5  # at the most speed of a joint
    assert np.abs(found['orientations'][0]) == pytest.approx([1, 0, 0, 0])


def test_a_failed_plan_leaves_the_old_file(tmp_path):
    (tmp_path / 'p.csv').write_text('old')
    done = robocontrol(tmp_path, 'plan', '--steps', 5, '-o', 'p.csv')
    assert done.returncode == 1 and 'target missed' in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ['old']


@pytest.mark.slow
@needs('matplotlib')
def test_compare_gives_a_table_a_plot_and_json(tmp_path):
    table = robocontrol(tmp_path, 'compare', '--arm', 'three_link', '--plot', 'c.png')
    assert [line.split()[0] for line in table.stdout.splitlines()[2:]] == [
        'joint_pd',
        'osc',
        'ilqr',
        'mpc',
        'impedance',
    ]
    assert (tmp_path / 'c.png').read_bytes().startswith(b'\x89PNG')
    found = json.loads(robocontrol(tmp_path, 'compare', '--json').stdout)['controllers']
    assert found['osc']['straightness'] > 0.99 > found['joint_pd']['straightness']
    assert all(len(each['moves']) == 4 and each['final_error'] < 1e-3 for each in found.values())


def test_any_nodes_section_may_name_the_arm_and_an_unused_one_is_reported(tmp_path):
    text = 'osc_controller: {ros__parameters: {urdf: rpp}}\n/left/osc_controller: {ros__parameters: {kp: 1}}'
    (tmp_path / 'p.yaml').write_text(text)
    done = robocontrol(tmp_path, 'compare', '--controller', 'osc', '--params', 'p.yaml', '--json')
    assert json.loads(done.stdout)['arm'] == 'rpp' and '/left/osc_controller is for another namespace' in done.stderr


def test_the_figures_of_a_known_move():
    arm, slide = (
        load('rpp'),
        np.concatenate([np.linspace(0, 0.25, 251), np.linspace(0.249, 0.2, 50), np.full(100, 0.2)]),
    )
    q, times = np.outer(slide, (0, 1, 0)), 0.01 * np.arange(len(slide))
    figures = measure(
        Recording(arm, times, q, 0 * q, np.tile((0, 50, 0), (len(q), 1)), np.tile((0, 0.7, 0.8), (len(q), 1))), 5e-4
    )
    expected = {'settling_time': 3, 'final_error': 0, 'overshoot': 0.05, 'straightness': 0.2 / 0.3, 'peak_torque': 50}
    assert figures == pytest.approx(expected | {'peak_torque_share': 0.25, 'effort': 2500 * 4.01, 'compute_time': 0})


@pytest.mark.slow
@pytest.mark.parametrize(
    ('arguments', 'cause'),
    [
        (['reach', '--arm', 'lost.urdf'], 'no such file'),
        (['reach', '--tip', 'tool'], "Did you mean 'tool0'"),
        (['reach', '--controller', 'pid'], 'invalid choice'),
        (['reach', '--target', '1', '2'], 'expected 3 arguments'),
        (['reach', '--target', *'0000000'], 'no rotation'),
        (['compare', '--arm', 'two_link', '--target', *'101100'], 'degrees'),
        (['plan', '--target', *'000000', '--rpy', '0', '0', '0'], 'a point alone'),
        (['reach', '--target', 'nan', '0', '0'], 'invalid number'),
        (['reach', '--target', '5', '0', '0'], 'unreachable'),
        (['reach', '--plot', 'lost/run.png'], 'lost/run.png: cannot be written'),
        (['reach', '--plot', 'run.txt'], 'must end in'),
        (['reach', '--log', 'folder/'], 'not an ordinary file'),
        (['reach', '--log', '.'], 'not an ordinary file'),
        (['reach', '--params', 'lost.yaml'], 'lost.yaml: cannot be read'),
        (['reach', '--params', 'typo.yaml'], "typo.yaml: there is no parameter 'max_sped'. Did you mean 'max_speed'"),
        (['compare', '--params', 'node.yaml'], "no node 'osc_controler'. Did you mean 'osc_controller'"),
        (['reach', '--arm', 'bare.urdf'], 'lack mass or inertia: l1'),
        (['check', 'bare.urdf'], 'lack mass or inertia: l1'),
        (['check', 'arm7', '--xacro-arg', 'a=b'], 'NAME:=VALUE'),
        (['plan', '--steps', '100001'], 'limit of 100000'),
        (['plan', '--start', '1'], '--start has 1 values'),
        (['plan', '--arm', 'arm.urdf', '-o', 'arm.urdf'], 'already uses that file'),
    ],
)
def test_bad_input_gives_one_line_and_a_failure(tmp_path, arguments, cause):
    (tmp_path / 'typo.yaml').write_text('/**: {ros__parameters: {max_sped: 1}}')
    (tmp_path / 'node.yaml').write_text('osc_controler: {ros__parameters: {kp: 1}}')
    (tmp_path / 'bare.urdf').write_text(robot('<link name="l1"/>', joint('j', 'l0', 'l1')))
    (tmp_path / 'arm.urdf').write_text(load('rpp').urdf)
    done = robocontrol(tmp_path, *arguments)
    assert done.returncode and cause in done.stderr and done.stderr.count('\n') == 1


@pytest.mark.parametrize(
    ('module', 'arguments', 'advice'),
    [('rclpy', ['reach'], '.[standalone]'), ('nengo', ['reach', '--attractor', 'spiking'], 'pip install ".[')],
)
def test_a_missing_extra_says_how_to_install_it(tmp_path, module, arguments, advice):
    script = f'import sys; sys.modules[{module!r}] = None; from robocontrol_ros.cli.main import main; sys.exit(main())'
    done = subprocess.run(
        [sys.executable, '-c', script, *arguments], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 1 and advice in done.stderr and done.stderr.count('\n') == 1


@pytest.mark.slow
def test_plan_and_compare_take_an_objective(tmp_path):
    move = '--arm', 'three_link', '--target', '0.7', '0', '0.1'
    printed = [
        robocontrol(
            tmp_path, 'plan', *move, '--start', '0.8', '0.8', '0.8', '--steps', '150', '--objective', name
        ).stdout
        for name in ('smooth', 'effort', 'straight')
    ]
    efforts, chords = (
        [float(text.split(label)[1].split()[0]) for text in printed] for label in ('effort  ', 'chord/path')
    )
    assert efforts[1] < efforts[0] and chords[2] > 0.999 > chords[0]
    found = [
        json.loads(robocontrol(tmp_path, 'compare', '--controller', 'ilqr', '--json', *more).stdout)['controllers'][
            'ilqr'
        ]
        for more in ([], ['--objective', 'straight'])
    ]
    assert found[1]['moves'][1]['straightness'] > 0.99 > found[0]['moves'][1]['straightness']


@pytest.mark.parametrize('module', ['cli.arguments', 'nodes.executables'])
def test_the_entry_points_know_the_controllers_without_numpy(module):
    script = f'import sys, robocontrol_ros.{module}; print("numpy" in sys.modules)'
    assert subprocess.check_output([sys.executable, '-c', script]) == b'False\n'
