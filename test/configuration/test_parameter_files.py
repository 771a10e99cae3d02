import pytest

from robocontrol_ros import RobocontrolError
from robocontrol_ros.configuration.layers import Layers
from robocontrol_ros.configuration.parameter_files import parameters_for, read_parameter_file
from support import ROOT

CLEAN = """\
osc_controller:
  ros__parameters:  # é
    kp: [100, 0.5, 1e2]
    axes: [x, y]
    kv: 020
    xacro_args: []
"""
EXPECTED = {'kp': [100.0, 0.5, 100.0], 'axes': ['x', 'y'], 'kv': 20}


def read(tmp_path, data, node='/left/osc_controller'):
    (tmp_path / 'p.yaml').write_bytes(data if isinstance(data, bytes) else data.encode())
    return parameters_for(read_parameter_file(tmp_path / 'p.yaml'), node)


@pytest.mark.parametrize(
    'data',
    [
        CLEAN,
        CLEAN.encode('utf-8-sig'),
        CLEAN.encode('utf-16'),
        CLEAN.encode('latin-1'),
        CLEAN.replace('# é', '# 5\xa0kg\u200b'),
        '---\n' + CLEAN.replace('\n', '\r\n'),
        CLEAN.replace('osc_controller', '/**'),
        CLEAN.replace('osc_controller', '/*/osc_controller'),
        'left:\n' + ''.join(f'  {line}\n' for line in CLEAN.splitlines()),
        CLEAN + '/**: {ros__parameters: {kv: 1}}\n/right/osc_controller: {ros__parameters: {kv: 2}}',
        CLEAN.replace('    kv', 'osc_controller:\n  ros__parameters:\n    kv'),
        'other: {ros__parameters: &gains {kv: 20, axes: [z]}}\n' + CLEAN.replace('kv: 020', '<<: *gains'),
    ],
)
def test_a_file_however_it_was_saved_gives_the_same_values(tmp_path, data):
    assert read(tmp_path, data) == EXPECTED


@pytest.mark.parametrize('data', ['', '# nothing yet\n', 'osc_controller:\n  ros__parameters:\n'])
def test_an_empty_file_sets_nothing(tmp_path, data):
    assert read(tmp_path, data) == {}


@pytest.mark.parametrize(
    ('data', 'cause'),
    [
        ('kp: 100', "line 1: expected a node's name"),
        (CLEAN.replace('ros__', 'ros_'), "then 'ros__parameters:'"),
        (CLEAN.replace('    kv', '\tkv'), 'line 5: is not valid YAML'),
        (CLEAN.replace('020', ''), 'line 5: kv needs a value'),
        (CLEAN.replace('020', '[[1]]'), 'kv needs a value'),
        (CLEAN.replace('020', '!!python/name:os.system'), 'not valid YAML'),
        (CLEAN.replace('osc_controller', 'osc controller'), 'not the name of a node'),
        ('a: &a {b: *a}', 'nested deeper'),
        ('a: &a {<<: *a}', 'not valid YAML'),
        ('[' * 5000, 'not valid YAML'),
    ],
    ids=range(10),
)
def test_a_bad_file_gets_one_line_with_its_name(tmp_path, data, cause):
    with pytest.raises(RobocontrolError, match=f'^[^\n]*p.yaml: [^\n]*{cause}[^\n]*$'):
        read(tmp_path, data)


@pytest.mark.parametrize(
    ('clean', 'pasted', 'cause'),
    [
        ('kv: 020', 'kv:\xa0020', r'line 5: .*U\+00A0 \(no-break space\)'),
        ('    axes', '\xa0\xa0\xa0\xa0axes', 'line 4: .*no-break space'),
        ('x, y', 'x,\u2009y', 'line 4: .*thin space'),
        ('020', '020\u200b', 'line 5: .*zero width space'),
        ('  # é', '\u3000# é', 'line 2: .*ideographic space'),
        ('    kv', '\ufeff    kv', 'line 5: .*zero width no-break space'),
    ],
)
def test_a_character_that_only_looks_like_a_space_is_named_with_its_line(tmp_path, clean, pasted, cause):
    with pytest.raises(RobocontrolError, match=cause):
        read(tmp_path, CLEAN.replace(clean, pasted))


def test_such_a_character_in_a_comment_is_not_blamed_for_another_fault(tmp_path):
    with pytest.raises(RobocontrolError, match='line 4'):
        read(tmp_path, '/**:\n  ros__parameters:\n    kp: 9.0 # 5\xa0mm\n\tkv: 1\n')


def test_such_a_character_may_be_part_of_a_value(tmp_path):
    text = '/**: {ros__parameters: {urdf: my\xa0arm.urdf, output: "\xa0"}}'
    assert read(tmp_path, text) == {'urdf': 'my\xa0arm.urdf', 'output': '\xa0'}


@pytest.mark.parametrize('name', ['franka_fr3', 'universal_robots'])
@pytest.mark.parametrize('controller', ['joint_pd', 'osc', 'ilqr', 'impedance'])
def test_the_vendors_files_leave_gravity_to_the_robot_and_wait_to_be_enabled(name, controller):
    values = Layers(str(ROOT / 'config' / f'{name}.yaml')).controller(controller).parameters
    assert (values['compensate_gravity'], values['start_enabled']) == (False, False) and values['fallback_controller']
