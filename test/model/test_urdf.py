import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from robocontrol_ros import Arm, JointPd, RobocontrolError
from robocontrol_ros.model.report import report
from support import needs_peers
from support.arms import joint, link, load, real_path, robot, snake

CLEAN = robot(link('l1', 0.5), joint('épaule', 'l0', 'l1', xyz=(0.001, 0.5, 1)), link('l2'), joint('j1', 'l1', 'l2'))


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{CLEAN}'


def read(tmp_path, data, name='my arm.urdf', **options):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return Arm.from_urdf(tmp_path / name, **options)


SAME = {
    'bom': declared('UTF-8').encode('utf-8-sig'),
    'utf-16': declared('UTF-16').encode('utf-16'),
    'utf-16 declared as utf-8': declared('UTF-8').encode('utf-16'),
    'utf-16 without a mark': CLEAN.encode('utf-16-be'),
    'utf-32': CLEAN.encode('utf-32'),
    'latin-1': declared('ISO-8859-1').encode('latin-1'),
    'latin-1 declared as utf-8': declared('UTF-8').encode('latin-1'),
    'utf-8 declared as latin-1': declared('ISO-8859-1'),
    'crlf': declared('UTF-8').replace('\n', '\r\n'),
    'blank line first': '\n  \n' + declared('UTF-8'),
    'doctype': '<!DOCTYPE robot>' + CLEAN,
    'spelling of numbers': CLEAN.replace('0.001 0.5 1.0', ' 1E-3\t.5\n+1 '),
    'long axis': CLEAN.replace('0.0 1.0 0.0', '0 7 0'),
    'joints first': robot(
        *reversed(re.findall('<link .*?</link>|<joint .*?</joint>', CLEAN.replace('<link name="l0"/>', '')))
    ),
    'foreign blocks': CLEAN.replace(
        '</robot>',
        '<gazebo><joint name="g" type="ball"/><plugin x="${y}"/></gazebo>'
        '<transmission><joint name="j1"/></transmission>'
        '<ros2_control><joint name="j1"><command_interface name="effort"/></joint></ros2_control></robot>',
    ),
    'lost meshes and bad looks': CLEAN.replace(
        '</inertial>',
        '</inertial><visual><geometry><mesh filename="package://lost/a.stl"/></geometry></visual>'
        '<visual><geometry><box size="1,2"/></geometry></visual>',
    ),
}


@pytest.mark.parametrize('form', SAME)
def test_a_file_however_it_was_saved_reads_as_the_clean_one(tmp_path, form):
    arm, clean = read(tmp_path, SAME[form]), Arm.from_string(CLEAN)
    assert arm.joint_names == ['épaule', 'j1']
    assert report(arm) == report(clean)
    assert_allclose(arm.inverse_dynamics((1, 2), (3, 4), (5, 6)), clean.inverse_dynamics((1, 2), (3, 4), (5, 6)))


def test_missing_origin_and_axis_take_the_defaults():
    arm = Arm.from_string(
        robot(link('l1'), '<joint name="j" type="continuous"><parent link="l0"/><child link="l1"/></joint>')
    )
    assert_allclose(arm.forward_kinematics([np.pi / 2])[:3], [[1, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0]], atol=1e-15)


def test_rpy_on_an_inertial_origin_turns_the_inertia():
    body = link('l1', centre=(0, 0, 0), moments=(2, 3, 4), rpy=(np.pi / 2, 0, 0))
    assert_allclose(Arm.from_string(robot(body, joint('j', 'l0', 'l1'))).mass_matrix([0]), [[4]])


def test_zero_limits_are_not_stated():
    arm = Arm.from_string(robot(link('l1'), joint('j', 'l0', 'l1', limit=(0, 0, 0, 0))))
    assert np.isinf([arm.effort_limits, arm.velocity_limits, arm.lower_limits, arm.upper_limits]).all()
    assert [warning.split()[2] for warning in arm.warnings] == ['effort', 'velocity', 'position']


@pytest.mark.parametrize('bare', ['<link name="l2"/>', link('l2', centre=(0, 0.1, 0), moments=(0, 0, 0))])
def test_without_inertia_kinematics_work_and_control_refuses(bare):
    arm = Arm.from_string(robot(link('l1'), joint('j0', 'l0', 'l1'), bare, joint('j1', 'l1', 'l2')))
    assert_allclose(arm.forward_kinematics((0, 0))[:3, 3], (0.4, 0, 0))
    with pytest.raises(RobocontrolError, match=r'singular.* Give each link that moves an <inertial>.*inertia: l2$'):
        JointPd(arm)


def with_finger(finger_moment=1e-5, own_moment=0.01, more=''):
    finger = link('finger', 0.025, moments=(1e-5, finger_moment, 1e-5)) + joint('grip', 'l1', 'finger', more=more)
    return Arm.from_string(robot(link('l1', moments=(0.01, own_moment, 0.01)), joint('j', 'l0', 'l1'), finger), 'l1')


@pytest.mark.parametrize(('moments', 'name'), [((-2e-5, 0.01), 'finger'), ((1e-5, -1e-5), 'l1')])
def test_a_negative_moment_that_hardly_matters_is_zero_with_a_warning(moments, name):
    arm = with_finger(*moments)
    assert arm.warnings == [f'{name}: a moment of inertia is negative, and is taken as 0']
    assert arm.mass_matrix([0])[0, 0] == pytest.approx(max(moments) + 1 * 0.1**2 + 0.025 * 0.3**2)


def test_a_large_negative_moment_on_the_chain_is_refused():
    with pytest.raises(RobocontrolError, match=r"link 'l1' .* -0\.01, which is negative"):
        with_finger(own_moment=-0.01)


def test_a_side_link_that_follows_the_chain_gets_a_warning():
    (warning,) = with_finger(more='<mimic joint="j"/>').warnings
    assert warning.startswith('grip: it mimics a joint of the chain')


@needs_peers
def test_only_the_chain_to_the_tip_is_controlled():
    assert load('panda').joint_names == [f'panda_joint{i}' for i in range(1, 8)]
    assert load('baxter').joint_names == [f'left_{name}' for name in ('s0', 's1', 'e0', 'e1', 'w0', 'w1', 'w2')]


@needs_peers
def test_every_file_of_example_robot_data_loads_or_says_why_not():
    refused = {}
    for path in real_path('panda').parents[2].rglob('*.urdf'):
        try:
            Arm.from_urdf(path, '?')
        except RobocontrolError as error:
            if "no link '?'" not in str(error):
                refused[path.name] = str(error).partition(': ')[2]
    assert refused.pop('ur3.urdf') == 'has no links'
    assert "missing link 'Z_propeller'" in refused.pop('falcon.urdf')
    assert not refused


ONE = link('l1') + joint('j0', 'l0', 'l1')
BAD = {
    r"joint 'épaule', line 2: <origin> xyz='0,5 0 0' .*decimal point": CLEAN.replace('0.001 0.5 1.0', '0,5 0 0'),
    "'nan 0 0' is not 3 finite numbers": CLEAN.replace('0.001 0.5 1.0', 'nan 0 0'),
    "link 'l1', .*<mass> value=-1 is negative": robot(link('l1', -1), joint('j', 'l0', 'l1')),
    "'j1' .* is a mimic of 'j0'": robot(ONE, link('l2'), joint('j1', 'l1', 'l2', more='<mimic joint="j0"/>')),
    "'j' .* is floating": robot(link('l1'), joint('j', 'l0', 'l1', 'floating')),
    "'j' .* is planar": robot(link('l1'), joint('j', 'l0', 'l1', 'planar')),
    "type 'hinge'": robot(link('l1'), joint('j', 'l0', 'l1', 'hinge')),
    "loop: link 'l1'": robot(ONE, link('l2'), joint('j1', 'l1', 'l2'), joint('j2', 'l2', 'l1')),
    'loop: .*: back, j0': robot(ONE, joint('back', 'l1', 'l0')),
    '2 root links.*: l0, stray': robot(ONE, link('stray')),
    "missing link 'l_1'. Did you mean 'l1'": robot(link('l1'), joint('j', 'l0', 'l_1')),
    "two links are named 'l1'": robot(ONE, link('l1')),
    'several leaves: l1, l2': robot(ONE, link('l2'), joint('j1', 'l0', 'l2')),
    'no movable joint': robot(link('l1'), joint('j', 'l0', 'l1', 'fixed')),
    '<axis> is zero': robot(link('l1'), joint('j', 'l0', 'l1', axis=(0, 0, 0))),
    'lower=1 above upper=-1': robot(link('l1'), joint('j', 'l0', 'l1', limit=(1, -1, 1, 1))),
    'not well-formed XML: .*line': CLEAN[:-20],
    'not well-formed XML: no element': '',
    'not a URDF': '<sdf/>',
}


@pytest.mark.parametrize('cause', BAD)
def test_a_bad_file_gets_one_line_with_its_name_and_the_cause(tmp_path, cause):
    with pytest.raises(RobocontrolError, match=f'^[^\n]*my arm.urdf: [^\n]*{cause}[^\n]*$'):
        read(tmp_path, BAD[cause])


def test_wrong_names_get_the_right_ones():
    with pytest.raises(RobocontrolError, match=r"no link 'tool_0'\. Did you mean 'tool0'\? Leaves: tool0"):
        Arm.from_urdf('arm7', 'tool_0')
    with pytest.raises(RobocontrolError, match=r"no such file\. Did you mean 'two_link'"):
        Arm.from_urdf('twolink')


OVERSIZED = {
    'limit of 16 MB': lambda: CLEAN + ' ' * 2**24,
    'limit of 5000': lambda: robot(*(f'<link name="a{i}"/>' for i in range(5000))),
    'limit of 128': lambda: snake(129),
    'limit of 200': lambda: robot('<a>' * 200 + '</a>' * 200),
    'limit of 250000': lambda: robot('<a/>' * 4_000_000),
    'entities': lambda: '<!DOCTYPE r [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><robot name="&b;"/>',
}


@pytest.mark.slow
@pytest.mark.parametrize('cause', OVERSIZED)
def test_stated_limits_are_refused_under_a_memory_cap(tmp_path, cause):
    (tmp_path / 'big.urdf').write_text(OVERSIZED[cause](), encoding='utf-8')
    command = ['bash', '-c', 'ulimit -v 700000; exec "$0" -m robocontrol_ros.cli.main check big.urdf', sys.executable]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert cause in done.stderr and done.stderr.count('\n') == 1


def test_a_file_at_the_limits_loads():
    fixed = [
        f'<link name="f{i}"/>' + joint(f'k{i}', f'f{i - 1}' if i else 'l128', f'f{i}', 'fixed') for i in range(4871)
    ]
    arm = Arm.from_string(snake(128).replace('</robot>', ''.join(fixed) + '<a>' * 199 + '</a>' * 199 + '</robot>'))
    assert arm.forward_kinematics(np.zeros(128))[0, 3] == pytest.approx(2 + 0.2 * 4871)


TOKENS = re.split(r'("[^"]*"|<[^ >]+)', CLEAN)
ODD = st.sampled_from(
    [
        '""',
        '"0"',
        '"-1"',
        '"1e308"',
        '"1e11 1e11 1e11"',
        '"inf"',
        '"l0"',
        '"l2"',
        '"fixed"',
        '"0 0 0"',
        '<joint',
        '<link',
        '',
    ]
)


@settings(max_examples=400)
@given(
    st.dictionaries(st.sampled_from(range(1, len(TOKENS), 2)), ODD | st.text(max_size=6).map('"{}"'.format), max_size=3)
)
def test_a_damaged_urdf_raises_only_our_own_errors(changes):
    try:
        arm = Arm.from_string(''.join(changes.get(i, token) for i, token in enumerate(TOKENS)))
        report(arm)
        torque = JointPd(arm).step(np.zeros(len(arm)), np.zeros(len(arm)), 1e-3)
    except RobocontrolError as error:
        assert '\n' not in str(error)
    else:
        assert np.isfinite(torque).all()


@given(
    st.binary(max_size=60), st.sampled_from([b'', b'\xff\xfe', b'\xef\xbb\xbf', b'<?xml encoding="zlib"?>', b'<robot>'])
)
def test_any_bytes_raise_only_our_own_errors(tmp_path, data, start):
    with pytest.raises(RobocontrolError):
        read(tmp_path, start + data)
