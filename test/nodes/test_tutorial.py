"""The tutorial's commands, as they stand on its page, in a namespace of the test's own."""

import re
import shlex
import shutil

import numpy as np
import pytest

from support import ROOT, needs
from support.arms import load
from support.graph import Watcher
from support.manual import commands, furnish
from support.processes import PATIENCE, Child, node_command, wait_until

PAGE = ROOT / 'docs' / 'tutorial.md'
FROM_THE_SHELL, FROM_PYTHON = np.array([0.5, 0.2, 0.5]), np.array([0.4, -0.3, 0.6])


def typed(program):
    return shlex.split(commands(PAGE, program)[0])


def run_the_client(ros, watcher, environment):
    assert not watcher.at(FROM_PYTHON)
    command = [*typed('python3'), '--ros-args', '-r', f'__ns:={ros.namespace}']
    with Child(command, ros.folder, env=environment) as client:
        assert client.process.wait(PATIENCE) == 0 and 'arrived' in client.output, client.output
    ros.wait(lambda: watcher.at(FROM_PYTHON))


@pytest.mark.slow
def test_the_client_moves_an_arm_whose_nodes_were_started_by_hand(ros):
    environment = furnish(ros.folder, PAGE)
    for executable in ('arm_simulator', 'osc_controller'):
        _, flag, *arguments, background = typed(executable)
        assert (flag, background) == ('--ros-args', '&')
        ros.enter_context(Child(node_command(executable, ros.namespace, *arguments), ros.folder))
    run_the_client(ros, Watcher(ros, load('arm7')), environment)


@pytest.mark.slow
@needs('ros2launch', 'ros2topic', 'ros2param', 'ros2run')
@pytest.mark.skipif(not shutil.which('ros2'), reason='ros2 is not on PATH')
def test_the_five_steps_in_a_workspace(ros):
    environment = furnish(ros.folder, PAGE)

    def output_of(program, *more):
        """Empty if the command fails."""
        words = [re.sub('^/', f'{ros.namespace}/', word) for word in typed(program)]
        with Child([*words, *more], ros.folder) as child:
            return child.output if child.process.wait(PATIENCE) == 0 else ''

    launch = [*typed('ros2 launch'), 'rviz:=false', f'namespace:={ros.namespace}', '--noninteractive']
    with Child(launch, ros.folder) as demo:
        try:
            demo.says('reached target 4 of 4')
            watcher = Watcher(ros, load('arm7'))
            assert output_of('ros2 topic pub')
            ros.wait(lambda: watcher.at(FROM_THE_SHELL))
            # The daemon would outlive the test. Without it, `ros2 param` may give up before it has found the node.
            echoed = re.findall(r'^[xyz]: (.*)', output_of('ros2 topic echo', '--no-daemon'), re.MULTILINE)
            assert np.array(echoed, float) == pytest.approx(FROM_THE_SHELL, abs=1e-3)
            run_the_client(ros, watcher, environment)
            wait_until(lambda: 'successful' in output_of('ros2 param set', '--no-daemon', '--spin-time', '3'))
        finally:
            status = demo.stop()
    assert status == 0
    assert 'reached target 2 of 2' in output_of('ros2 run') and (ros.folder / 'run.png').stat().st_size
