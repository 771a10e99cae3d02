"""The simulator on one host and the controller on another: two network namespaces that the test makes."""

import os
import secrets
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from support.checks import REACHED
from support.processes import Child, node_command, wait_until

ADDRESSES = ('10.213.0.1', '10.213.0.2')


def run(*command, text=None):
    subprocess.run(command, input=text, text=True, check=True, capture_output=True)


@pytest.fixture
def hosts():
    if os.geteuid() or not (shutil.which('ip') and shutil.which('nft')):
        pytest.skip('needs root, iproute2 and nftables')
    names = [f'robocontrol-{secrets.token_hex(4)}' for _ in ADDRESSES]
    with ExitStack() as stack:
        for name in names:
            try:
                run('ip', 'netns', 'add', name)
            except subprocess.CalledProcessError as error:
                pytest.skip(f'cannot make a network namespace: {error.stderr}')
            stack.callback(run, 'ip', 'netns', 'delete', name)
        run('ip', 'link', 'add', 'wire', 'netns', names[0], 'type', 'veth', 'peer', 'wire', 'netns', names[1])
        for name, address in zip(names, ADDRESSES):
            run('ip', '-n', name, 'address', 'add', f'{address}/24', 'dev', 'wire')
            for device in ('lo', 'wire'):
                run('ip', '-n', name, 'link', 'set', device, 'up')
        for name in names:  # DDS lists the interfaces once, at start, and skips any that has no carrier yet.
            wait_until(
                lambda name=name: b'state UP' in subprocess.check_output(['ip', '-n', name, 'link', 'show', 'wire'])
            )
        yield names


def lose(hosts, percent):
    rule = (
        f'iifname "wire" numgen random mod 100 < {percent} drop'
        if 0 < percent < 100
        else 'iifname "wire" drop' * bool(percent)
    )
    for name in hosts:
        rules = (
            f'flush ruleset\ntable inet faults {{\nchain in {{\ntype filter hook input priority 0;\n{rule}\n}}\n}}\n'
        )
        run('ip', 'netns', 'exec', name, 'nft', '-f', '-', text=rules)


@pytest.mark.slow
@pytest.mark.parametrize('controller', ['osc_controller', 'ilqr_controller'])
def test_control_survives_packet_loss_and_a_partition(hosts, tmp_path, controller):
    # Ordinary multicast discovery, which cannot leave the namespaces. No shared memory: it would go round the faults.
    environment = {name: value for name, value in os.environ.items() if not name.endswith('PROFILES_FILE')}
    environment['FASTDDS_BUILTIN_TRANSPORTS'] = 'UDPv4'
    with ExitStack() as stack:

        def start(host, node, **parameters):
            command = ['ip', 'netns', 'exec', hosts[host], *node_command(node, '/arm', **parameters)]
            return stack.enter_context(Child(command, tmp_path, env=environment))

        def reaches(count):
            wait_until(lambda: len(REACHED.findall(sequence.output)) >= count, explain=lambda: sequence.output)

        start(0, 'arm_simulator', urdf='arm7')
        start(1, controller)
        sequence = start(0, 'target_sequence', repeat=True, targets=[0.5, 0.2, 0.6, 0.5, -0.2, 0.6])
        reaches(1)
        lose(hosts, 5)
        reaches(3)
        lose(hosts, 100)
        with pytest.raises(subprocess.TimeoutExpired):  # The partition lasts two seconds, and ends nothing.
            sequence.process.wait(2)
        before = len(REACHED.findall(sequence.output))
        lose(hosts, 0)
        reaches(before + 2)
        assert 'missed' not in sequence.output
