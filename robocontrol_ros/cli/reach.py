"""robocontrol reach."""

import logging
import os
import sys
from argparse import Namespace
from importlib.util import find_spec

from robocontrol_ros.cli.children import Children, Line
from robocontrol_ros.cli.inputs import check_outputs, load_demo, load_sequence
from robocontrol_ros.cli.main import INTERRUPTED
from robocontrol_ros.configuration.controllers import CONTROLLERS
from robocontrol_ros.configuration.demo import Demo
from robocontrol_ros.configuration.layers import NodeSpec
from robocontrol_ros.configuration.options import ViewerSettings
from robocontrol_ros.display.ports import check_port
from robocontrol_ros.errors import InputError
from robocontrol_ros.ros.program import missing_module
from robocontrol_ros.ros.signals import on_ending_signals

SIMULATOR, SEQUENCE, RECORDER, VIEWER = 'arm_simulator', 'target_sequence', 'recorder', 'arm_viewer'
_SAVING_TIME = 600.0  # s


def run(options: Namespace) -> int:
    demo = load_demo(options, options.attractor or '')
    check_outputs(demo.arm, options.params, options.plot, options.log)
    _, settings = load_sequence(options, demo)
    for module in ['rclpy'] + ['viser', 'trimesh'] * options.view + ['nengo'] * (options.attractor == 'spiking'):
        if find_spec(module) is None:
            raise InputError(missing_module(module))
    # Nothing outside could call the service that enables it.
    nodes = demo.core(options.controller, start_enabled=True) + _watchers(options, demo)
    sequence = demo.sender(SEQUENCE, targets=settings.targets, orientations=settings.orientations)
    return _Run(options.view).of(nodes, sequence, CONTROLLERS[options.controller].node)


def _watchers(options: Namespace, demo: Demo) -> list[NodeSpec]:
    nodes = []
    address = {name: value for name in ('host', 'port') if (value := getattr(options, name)) is not None}
    if options.view:
        nodes.append(demo.sender(VIEWER, **address))
        settings = ViewerSettings.pick(nodes[-1].parameters)
        check_port(settings.host, settings.port)
    elif address:
        raise InputError('--host and --port need --view')
    if options.plot or options.log:
        files = {
            name: os.path.abspath(os.path.expanduser(path))
            for name in ('plot', 'log')
            if (path := getattr(options, name))
        }
        nodes.append(demo.sender(RECORDER, title=f'{demo.arm.name} under {options.controller}', **files))
    return nodes


class _Run:
    """Relays what the nodes say, and of their errors only the first: the rest mostly follow from it."""

    def __init__(self, stay: bool) -> None:
        self._stay = stay
        self._interrupted = False
        self._error = ''
        self._last_words: dict[str, str] = {}
        self._unready: set[str] = set()
        self._warned: set[Line] = set()

    def of(self, nodes: list[NodeSpec], sequence: NodeSpec, controller: str) -> int:
        on_ending_signals(self._interrupt)
        children = Children()
        try:
            finished = self._supervise(children, nodes, sequence)
        finally:
            # The controller needs states to bring the arm to rest.
            lines = list(children.stop({RECORDER: _SAVING_TIME}, outlasts={SIMULATOR: controller}))
        for line in lines:
            self._relay(line)
        if children.ended().get(RECORDER) and not self._interrupted:
            self._fail(RECORDER, children.ended()[RECORDER])
        if self._error:
            raise InputError(self._error)
        if not finished:
            print('robocontrol: interrupted', file=sys.stderr)
        return 0 if finished else INTERRUPTED

    def _supervise(self, children: Children, nodes: list[NodeSpec], sequence: NodeSpec) -> bool:
        self._unready = {node.name for node in nodes}
        for node in nodes:
            children.start(node, '_recorder' if node.name == RECORDER else '')
        finished = False
        while not self._interrupted:
            for line in children.read(0.05):
                self._relay(line)
            if not self._unready and SEQUENCE not in children.processes:
                children.start(sequence)
            for name, status in children.ended().items():
                if name != SEQUENCE or status:
                    self._fail(name, status)
                    return False
                if not self._stay:
                    return True
                if not finished:
                    print('drag the target in the view; Ctrl-C ends')
                finished = True
        return finished

    def _relay(self, line: Line) -> None:
        if line.ready:
            self._unready.discard(line.node)
        if line.severity == 'INFO':
            if line.node in (SEQUENCE, VIEWER) or line.text.startswith('saved'):
                print(line.text)
        elif line.severity == 'WARN':
            if line not in self._warned:
                print(f'{line.node}: warning: {line.text}', file=sys.stderr)
            if line.node == SIMULATOR:  # Its warnings are of the machine. A controller's may be of a new target.
                self._warned.add(line)
        elif line.severity == 'ERROR' and line.node == SEQUENCE:
            self._error = self._error or line.text
            print(line.text.partition(':')[0])
        elif line.text.startswith(f'{line.node}: error: '):
            self._error = self._error or line.text.replace(': error', '', 1)
        elif line.text.startswith(f'{line.node}: '):  # a progress note
            logging.getLogger(__name__).info(line.text)
        else:
            self._last_words[line.node] = line.text

    def _fail(self, node: str, status: int) -> None:
        words = f': {self._last_words[node]}' if node in self._last_words else ''
        self._error = self._error or f'{node} ended with status {status}{words}'

    def _interrupt(self, *_: object) -> None:
        self._interrupted = True
