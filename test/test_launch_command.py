"""`ros2 launch`, as a user types it."""

import shutil

import pytest

from robocontrol_ros.configuration.isolation import private_namespace
from support import needs
from support.arms import load
from support.processes import PATIENCE, Child, alive

pytestmark = [needs('ros2launch'), pytest.mark.skipif(not shutil.which('ros2'), reason='ros2 is not on PATH')]


def launch(folder, *arguments):
    command = [
        'ros2',
        'launch',
        '--noninteractive',
        'robocontrol_ros',
        'reach.launch.py',
        'rviz:=false',
        f'namespace:={private_namespace()}',
    ]
    # A terminal sends Ctrl-C to every process; --noninteractive makes launch pass on one that it alone gets.
    return Child([*command, *arguments], folder)


def test_odd_text_stays_text_and_ctrl_c_leaves_nothing(tmp_path):
    urdf = load('two_link').urdf.replace('</robot>', '<!-- a: b # c --></robot>').replace('"tool0"', '"1e3"')
    (tmp_path / 'a: #1.urdf').write_text(urdf)
    (tmp_path / 'p.yaml').write_text('osc_controller: {ros__parameters: {axes: [x, y, z], kp: [100, 150.5, 1e2]}}')
    with launch(tmp_path, 'arm:=a: #1.urdf', 'tip:=1e3', 'params:=p.yaml') as child:
        child.says('reached target 1')
        family = child.family()
        assert child.stop() == 0
    assert not any(map(alive, family)) and 'Traceback' not in child.output


@pytest.mark.parametrize(
    ('argument', 'cause'),
    [('arm:=lost.urdf', 'no such file'), ('controller:=pid', 'Use: joint_pd'), ('params:=p.yaml', 'kp has 2 values')],
)
def test_bad_input_fails_with_its_cause(tmp_path, argument, cause):
    (tmp_path / 'p.yaml').write_text('/**: {ros__parameters: {kp: [1, 2]}}')
    with launch(tmp_path, argument) as child:
        assert child.process.wait(PATIENCE) == 1
    assert cause in child.output and 'Traceback' not in child.output
