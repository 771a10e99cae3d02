"""What `robocontrol check` advises, and that following the advice works."""

import os
import shlex
import subprocess
from itertools import pairwise

import pytest
import yaml

from robocontrol_ros import Arm
from robocontrol_ros.configuration.demo import Demo
from robocontrol_ros.model.limbs import limbs_of
from robocontrol_ros.model.report import report
from robocontrol_ros.model.urdf import parse_urdf
from support import needs, needs_peers
from support.arms import joint, link, load, real_path, robot
from support.processes import ROBOCONTROL, robocontrol


def limb(name, parent, count=4, mass=1.0, effort=50):
    """Its links are name1, name2 and so on."""
    links = [parent, *(f'{name}{i + 1}' for i in range(count))]
    return ''.join(
        link(child, mass) + joint(f'to_{child}', above, child, axis=(0, i > 0, i == 0), limit=(-2, 2, effort, 3))
        for i, (above, child) in enumerate(pairwise(links))
    )


def fixed(name, parent):
    return f'<link name="{name}"/>' + joint(f'to_{name}', parent, name, 'fixed', (0.05, 0, 0))


def commands(done):
    return [shlex.split(line)[1:] for line in done.stdout.splitlines() if line.startswith('robocontrol ')]


def check(folder, urdf, *more, name='my arm.urdf'):
    (folder / name).write_text(urdf)
    return robocontrol(folder, 'check', *more, '--', name)


def settings(done):
    return yaml.safe_load('/**:' + done.stdout.split('/**:')[1].split('\n\n')[0])['/**']['ros__parameters']


ARM = limb('a', 'l0')
FINGERS = limb('p', 'a4', 1, 0.02) + limb('q', 'a4', 1, 0.02)
HUMANOID = robot(limb('waist', 'l0', 1), limb('left', 'waist1'), limb('right', 'waist1'), limb('head', 'waist1', 2))


@pytest.mark.slow
@needs('rclpy')
def test_the_last_line_is_a_command_that_moves_the_arm(tmp_path):
    done = check(tmp_path, robot(ARM, FINGERS, fixed('camera', 'a4'), fixed('tool0', 'a4')), name="-Ann's $arm.urdf")
    assert done.returncode == 1 and "several leaves: camera, p1, q1, tool0. The likely one is 'tool0'" in done.stderr
    assert done.stdout.splitlines()[-1].startswith('robocontrol reach')
    assert robocontrol(tmp_path, *commands(done)[0]).stdout.count('reached target') == 4


@pytest.mark.parametrize('name', ["Ann's\xa0arm.urdf", os.fsdecode(b'caf\xe9.urdf'), 'a\n$(b)\\.urdf'])
def test_a_shell_gets_back_a_name_that_cannot_be_shown(tmp_path, name):
    line = check(tmp_path, robot(ARM), name=name).stdout.splitlines()[-1]
    heard = subprocess.check_output(['bash', '-c', f'robocontrol() {{ printf %s "$3"; }}; {line}'])
    assert line.isprintable() and heard == os.fsencode(name)


def test_a_robot_with_several_limbs_gets_a_command_for_each(tmp_path):
    left, right = commands(check(tmp_path, HUMANOID))
    assert right == ['check', 'my arm.urdf', '--tip', 'right4', '--base-frame', 'waist1']
    done = robocontrol(tmp_path, *left)
    assert done.returncode == 0 and settings(done) == {'end_effector_frame': 'left4', 'base_frame': 'waist1'}
    assert commands(done) == [['reach', '--arm', *left[1:]]]


def test_a_chain_through_a_torso_is_told_of_base_frame(tmp_path):
    assert 'add --base-frame waist1.' in check(tmp_path, HUMANOID, '--tip', 'left4').stdout


@pytest.mark.parametrize('kind', ['planar', 'floating'])
def test_an_arm_on_a_mobile_base_is_given_its_base_frame(tmp_path, kind):
    done = check(tmp_path, robot(link('cart'), joint('drive', 'l0', 'cart', kind), limb('a', 'cart')))
    assert "set base_frame to 'cart'" in done.stderr and commands(done)[0][-2:] == ['--base-frame', 'cart']


def test_a_tip_on_the_arm_is_kept_when_only_the_base_frame_is_missing(tmp_path):
    urdf = robot(link('cart'), joint('drive', 'l0', 'cart', 'floating'), limb('a', 'cart'))
    assert settings(check(tmp_path, urdf, '--tip', 'a3')) == {'end_effector_frame': 'a3', 'base_frame': 'cart'}


@pytest.mark.parametrize(
    ('offered', 'interface'), [(['position', 'velocity'], 'position'), (['velocity'], 'velocity'), (['effort'], None)]
)
def test_a_driver_without_an_effort_command_needs_forward_interface(tmp_path, offered, interface):
    tags = ''.join(f'<command_interface name="{name}"/>' for name in offered)
    joints = ''.join(f'<joint name="to_a{i}">{tags}<state_interface name="effort"/></joint>' for i in (1, 2, 3, 4))
    done = check(tmp_path, robot(ARM, f'<ros2_control name="r">{joints}</ros2_control>'))
    assert settings(done).get('forward_interface') == interface
    assert ('Nothing stops control' in done.stdout) == (interface is None)
    (tmp_path / 'p.yaml').write_text(yaml.safe_dump({'/**': {'ros__parameters': settings(done)}}))
    demo = Demo({'urdf': str(tmp_path / 'my arm.urdf')}, str(tmp_path / 'p.yaml'))
    assert demo.controller('osc').parameters['forward_interface'] == (interface or 'effort')


def test_a_jaw_as_the_only_leaf_gets_a_warning_and_is_left_out_of_the_command(tmp_path):
    done = check(tmp_path, robot(ARM, limb('moving_jaw', 'a4', 1, 0.02)))
    assert "Warning: to_moving_jaw1: it looks like a gripper's jaw" in done.stdout
    assert commands(done)[0][-2:] == ['--tip', 'a4']


def test_a_jaw_that_is_left_out_has_no_say_in_forward_interface(tmp_path):
    offered = {f'to_a{i}': 'effort' for i in (1, 2, 3, 4)} | {'to_jaw1': 'position'}
    joints = ''.join(f'<joint name="{j}"><command_interface name="{kind}"/></joint>' for j, kind in offered.items())
    done = check(tmp_path, robot(ARM, limb('jaw', 'a4', 1, 0.02), f'<ros2_control name="r">{joints}</ros2_control>'))
    assert 'Nothing stops control' in done.stdout and settings(done) == {'end_effector_frame': 'a4'}


@pytest.mark.parametrize(
    ('before', 'name', 'kind', 'warned'),
    [
        (2, 'gripper', 'revolute', True),
        (6, 'joint7', 'prismatic', True),
        (4, 'gripper_roll', 'revolute', False),
        (2, 'quill', 'prismatic', False),
    ],
)
def test_a_jaw_is_known_by_its_name_or_as_a_short_slide_on_a_whole_arm(before, name, kind, warned):
    last = link('end', 0.02) + joint(name, f'a{before}', 'end', kind, limit=(0, 0.04, 10, 1))
    assert bool(Arm.from_string(robot(limb('a', 'l0', before), last)).warnings) == warned


@pytest.mark.parametrize(('effort', 'warned'), [(1000, True), (10, False)])
def test_an_effort_limit_far_beyond_the_arms_size_gets_a_warning(effort, warned):
    assert ('looks made up' in report(Arm.from_string(robot(limb('a', 'l0', 4, 0.125, effort))))) == warned


def test_a_part_with_a_mesh_and_no_mass_gets_a_warning():
    shape = '<link name="tool"><visual><geometry><mesh filename="tool.stl"/></geometry></visual></link>'
    urdf = robot(ARM, fixed('tool', 'a4').replace('<link name="tool"/>', shape))
    assert 'tool: it has a mesh but no mass' in report(Arm.from_string(urdf))


@needs_peers
@pytest.mark.parametrize(
    ('name', 'tips'),
    [
        ('ur5_robot', ['tool0']),
        ('panda', ['panda_hand_tcp']),
        ('kinova', ['j2s6s200_end_effector']),
        ('so101', ['gripper_frame_link']),
        ('so100', ['gripper']),
        ('z1', ['link06']),
        ('baxter', ['left_hand_link', 'right_hand_link']),
    ],
)
def test_the_likely_tips_of_real_robots(name, tips):
    description = parse_urdf(real_path(name).read_text(encoding='utf-8'))
    assert sorted(limb.tip for limb in limbs_of(description, description.root)) == tips
    assert 'jaw' not in ' '.join(load(name).warnings)
    assert ('made up' in report(load(name))) == (name == 'so100')  # 35 N·m, for hobby servos


@pytest.mark.slow
@pytest.mark.parametrize('terminal', [True, False])
def test_only_a_terminal_is_told_that_spheres_are_being_fitted(tmp_path, terminal):
    reader, writer = os.openpty() if terminal else os.pipe()
    with open(reader, 'rb', buffering=0) as heard, open(writer, 'wb', buffering=0) as stderr:
        empty_cache = os.environ | {'XDG_CACHE_HOME': str(tmp_path)}
        subprocess.run([*ROBOCONTROL, 'check', 'arm7'], stderr=stderr, env=empty_cache, check=True)
        stderr.write(b'end')
        assert heard.read(1000).startswith(b'robocontrol: covering the links' if terminal else b'end')
