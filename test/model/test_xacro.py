"""Xacro files, their arguments, and the packages that they refer to."""

import pytest

from robocontrol_ros import Arm, RobocontrolError
from robocontrol_ros.model.packages import find_mesh
from support import needs
from support.arms import joint, link
from support.processes import robocontrol

pytestmark = needs('xacro')


def xacro(body, name='made_up'):
    return f'<robot name="{name}" xmlns:xacro="http://www.ros.org/wiki/xacro">{body}</robot>'


ONE = (link('l1') + joint('j0', 'l0', 'l1')).replace('0.2 0.0 0.0', '${2 * length} 0 0')
PART = xacro(f'<xacro:macro name="part" params="length">{ONE}</xacro:macro>')
BODY = '<xacro:include filename="$(find my_parts)/part.xacro"/><link name="l0"/><xacro:part length="$(arg length)"/>'
MAIN = xacro(BODY)
WITH_DEFAULT = '<xacro:arg name="length" default="0.25"/>' + BODY


def write(path, text, encoding='utf-8'):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding=encoding)
    return path


def package(folder, name='my_parts'):
    write(folder / 'package.xml', f'<package><!-- <name>old</name> --><name> {name} </name></package>')
    return write(folder / 'part.xacro', PART)


def read(tmp_path, text, name='my arm.urdf', **arguments):
    return Arm.from_urdf(write(tmp_path / name, text), xacro_args=arguments)


def length(arm):
    return pytest.approx(arm.forward_kinematics([0])[0, 3] / 2)


@pytest.fixture
def parts(tmp_path):
    return write(tmp_path / 'my_parts' / 'part.xacro', PART, 'utf-16')


def test_arguments_and_packages_are_expanded(tmp_path, parts):
    arm = read(tmp_path, '\n<?xml version="1.0"?>' + MAIN, 'arm.urdf.xacro', length=0.35)
    assert length(arm) == 0.35 and arm.warnings == []


@pytest.mark.parametrize('folder', ['Parts-main', 'a_repository/parts', 'my_parts/my_parts', 'robot'])
def test_a_package_is_found_by_the_name_in_its_manifest(tmp_path, folder):
    part = package(tmp_path / folder)
    arm = read(tmp_path, MAIN, 'robot/urdf/arm.xacro', length=0.3)
    assert length(arm) == 0.3 and find_mesh('package://my_parts/part.xacro', arm.path) == part


@pytest.mark.parametrize(
    ('wanted', 'spare', 'ignored'),
    [('my_parts', 'my-parts-old', False), ('my_parts', 'robot/copy', False), ('b', 'a', True)],
)
def test_a_spare_copy_of_a_package_is_passed_over(tmp_path, wanted, spare, ignored):
    part = package(tmp_path / wanted)
    package(tmp_path / spare)
    if ignored:
        (tmp_path / spare / 'COLCON_IGNORE').touch()
    assert find_mesh('package://my_parts/part.xacro', tmp_path / 'robot/urdf/arm.xacro') == part


def test_one_folder_of_a_package_serves_by_itself(tmp_path):
    part = write(tmp_path / 'arms' / 'part.xacro', PART)
    arm = read(tmp_path, MAIN.replace('my_parts)', 'whole)/arms'), 'arms/urdf/arm.xacro', length=0.3)
    assert length(arm) == 0.3 and find_mesh('package://whole/arms/part.xacro', arm.path) == part
    assert find_mesh('package://whole/part.xacro', arm.path) is None


@pytest.mark.parametrize('entry', ['ws', 'ws/src/a/b/Parts'])
def test_the_package_path_may_be_relative(tmp_path, monkeypatch, entry):
    package(tmp_path / 'ws/src/a/b/Parts')
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv('ROS_PACKAGE_PATH', f'lost:{entry}')
    assert length(read(tmp_path, MAIN, length=0.3)) == 0.3


@pytest.mark.slow
@needs('rclpy')
def test_the_demos_nodes_find_the_same_packages(tmp_path, monkeypatch):
    package(tmp_path / 'ws/src/a/b/Parts')
    write(tmp_path / 'arm.xacro', xacro(WITH_DEFAULT))
    monkeypatch.setenv('ROS_PACKAGE_PATH', 'ws')
    assert robocontrol(tmp_path, 'reach', '--arm', 'arm.xacro', '--target', 0.5, 0, 0).returncode == 0


def test_a_missing_package_is_named_once_and_plainly(tmp_path):
    with pytest.raises(RobocontrolError, match=r'arm.urdf: xacro: \$\(find no_parts\): no such package') as caught:
        read(tmp_path, MAIN.replace('my_parts', 'no_parts'))
    assert str(caught.value).count('no_parts') == 1 and 'Error' not in str(caught.value)


def test_a_macro_that_calls_itself_is_refused(tmp_path):
    with pytest.raises(RobocontrolError, match=r'xacro: .*recursion'):
        read(tmp_path, xacro('<xacro:macro name="a"><xacro:a/></xacro:macro><xacro:a/>'))


def test_text_is_never_expanded():
    with pytest.raises(RobocontrolError, match='expanded only in files'):
        Arm.from_string(MAIN)


def test_a_missing_argument_is_named_with_the_others_and_how_to_give_them(tmp_path, parts):
    listed = "needs a value for length.* --xacro-arg NAME:=VALUE.* prefix:=left_, side:='', length$"
    declared = '<xacro:arg name="prefix" default="left_"/><xacro:arg name="side" default=""/>'
    with pytest.raises(RobocontrolError, match=listed):
        read(tmp_path, xacro(declared + BODY))


def test_the_robots_name_may_use_an_argument_that_is_declared_after_it(tmp_path, parts):
    text = xacro('<xacro:arg name="name" default="mine"/>' + WITH_DEFAULT, '$(arg name)')
    assert read(tmp_path, text).name == 'mine'


def test_a_misspelt_argument_is_refused_and_a_spare_one_gets_a_warning(tmp_path, parts):
    with pytest.raises(RobocontrolError, match=r"no argument 'lenght'. Did you mean 'length'.*length:=0.25"):
        read(tmp_path, xacro(WITH_DEFAULT), lenght=1)
    (warning,) = read(tmp_path, xacro(WITH_DEFAULT), use_gazebo=1).warnings
    assert "no argument 'use_gazebo'" in warning and 'length:=0.25' in warning


@pytest.mark.parametrize(
    'include',
    [
        '<xacro:if value="$(arg hand)"><xacro:include filename="true.xacro"/></xacro:if>',
        '<xacro:include filename="$(arg hand).xacro"/>',
    ],
)
def test_an_argument_of_a_file_that_was_left_out_is_not_refused(tmp_path, parts, include):
    write(tmp_path / 'true.xacro', xacro('<xacro:arg name="lengths" default="1"/>'))
    write(tmp_path / 'false.xacro', xacro(''))
    (warning,) = read(tmp_path, xacro(WITH_DEFAULT + include), hand='false', lengths=2).warnings
    assert "no argument 'lengths'. Did you mean 'length'?" in warning


def test_an_argument_may_be_a_bare_name_in_an_expression(tmp_path, parts):
    arm = read(tmp_path, MAIN.replace('$(arg length)', '$(eval span / 2)'), span=0.6)
    assert length(arm) == 0.3 and arm.warnings == []


@pytest.mark.parametrize('default', ['', 'NONE'])
def test_an_argument_that_picks_a_file_gets_the_values_that_it_can_have(tmp_path, parts, default):
    for size, value in (('small', 0.1), ('large', 0.4)):
        write(tmp_path / 'my_parts' / f'{size}_arm' / f'{size}.yaml', f'length: {value}')
    (tmp_path / 'my_parts' / 'empty_arm').mkdir()
    text = xacro(
        f'<xacro:arg name="prefix" default=""/><xacro:arg name="size" default="{default}"/>'
        '<xacro:property name="file" value="$(find my_parts)/$(arg size)_arm/$(arg size).yaml"/>'
        + BODY.replace('$(arg length)', "${xacro.load_yaml(file)['length']}")
    )
    with pytest.raises(RobocontrolError, match=r'--xacro-arg size:=VALUE, where VALUE is one of: large, small\.'):
        read(tmp_path, text)
    assert length(read(tmp_path, text, size='large')) == 0.4


def test_a_macro_is_shown_with_the_parameters_that_have_no_default(tmp_path):
    with pytest.raises(RobocontrolError, match=r'macros: arm\(prefix, \*origin, last\)'):
        read(tmp_path, xacro("""<xacro:macro name="arm" params="prefix *origin a:='x y z' b:=^ c:=${1 + 2} last"/>"""))


def test_a_file_of_macros_names_them_and_the_files_that_use_it(tmp_path):
    part = package(tmp_path)
    write(tmp_path / 'robots' / 'whole.urdf.xacro', MAIN)
    with pytest.raises(RobocontrolError, match=r'only defines macros: part\(length\).* robots/whole.urdf.xacro'):
        Arm.from_urdf(part)
