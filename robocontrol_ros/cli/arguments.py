"""The command line. It imports nothing heavy, so that --help is quick."""

import argparse
import math
import re
from typing import Any, NoReturn
from xml.etree import ElementTree

from robocontrol_ros.configuration.controllers import CONTROLLERS
from robocontrol_ros.errors import printable
from robocontrol_ros.files import share_directory

OBJECTIVES = ('smooth', 'effort', 'straight')


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r'-\.?\d')  # Before Python 3.13, -1e-3 is taken for a flag.

    def error(self, message: str) -> NoReturn:
        self.exit(2, f'{self.prog}: error: {printable(message)} (see {self.prog} --help)\n')


class _Target(argparse.Action):
    """Each use adds a point, or a point and an orientation."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        if len(values) not in (3, 6, 7):
            wanted = 'expected 3 arguments for a point, 6 with roll, pitch and yaw, or 7 with a quaternion'
            raise argparse.ArgumentError(self, f'{wanted}, but got {len(values)}')
        namespace.target = [*(namespace.target or ()), values]


def number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog='robocontrol', description='Torque control of any URDF arm. All units are SI.')
    version = ElementTree.parse(share_directory() / 'package.xml').findtext('version')
    parser.add_argument('--version', action='version', version=f'robocontrol_ros {version}')
    commands = parser.add_subparsers(dest='command', required=True, metavar='COMMAND')

    def command(name: str, summary: str, more: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=f'{summary[0].upper()}{summary[1:]}. {more}')

    reach = command(
        'reach',
        'move a simulated arm through targets, over ROS 2',
        'The nodes run as separate processes, on loopback and in a domain of their own, so they cannot reach a real '
        'robot. Exits 0 if every target is reached.',
    )
    _add_arm(reach)
    reach.add_argument('--controller', choices=CONTROLLERS, default='osc', help='the control law (default: osc)')
    reach.add_argument('--attractor', choices=('exact', 'spiking'), help='smooth each target with a point attractor')
    _add_run(reach)
    reach.add_argument('--log', metavar='CSV', help='save every state of the run')
    reach.add_argument('--view', action='store_true', help='serve a browser view, and keep running until Ctrl-C')
    reach.add_argument('--host', help="the view's address (default: 127.0.0.1); whoever reaches it can move the arm")
    reach.add_argument('--port', type=int, help="the view's port (default: 8080)")

    check = command(
        'check',
        "print an arm's chain, limits and masses, what would stop control, and what to do next",
        'Exits 0 if the arm can be controlled. Needs no ROS.',
    )
    check.add_argument('arm', metavar='FILE', help='a URDF or xacro file, or the name of a bundled arm')
    _add_chain(check)

    plan = command('plan', 'plan a reach with iLQR', 'Exits 0, and saves the plan, only if it converges. Needs no ROS.')
    _add_arm(plan)
    plan.add_argument(
        '--start', nargs='+', type=number, metavar='Q', help='joint positions (default: zero, within limits)'
    )
    goal = plan.add_mutually_exclusive_group()
    _add_target(goal, 'default: a point that suits the arm')
    goal.add_argument('--joints', nargs='+', type=number, metavar='Q', help='a goal for the joints instead')
    plan.add_argument(
        '--rpy', nargs=3, type=number, metavar=('R', 'P', 'Y'), help='the orientation of a --target that is a point'
    )
    _add_objective(plan)
    plan.add_argument('--steps', type=int, help='length of the plan (default: what the limits allow)')
    plan.add_argument('--dt', type=number, default=0.01, help='seconds in a step (default: 0.01)')
    plan.add_argument('--no-limits', action='store_true', help="ignore the URDF's effort, position and speed limits")
    plan.add_argument('--time-budget', type=number, metavar='SECONDS', help='give up after this long')
    plan.add_argument('-o', '--output', metavar='CSV', help='save times, positions, velocities and torques')

    compare = command(
        'compare',
        'run every controller on the same arm and targets',
        'Prints settling time, final error, overshoot, straightness, peak torque, effort and compute '
        'time. Needs no ROS.',
    )
    _add_arm(compare)
    compare.add_argument('--controller', choices=CONTROLLERS, action='append', help='only this one; may be repeated')
    _add_objective(compare)
    _add_run(compare)
    compare.add_argument(
        '--json', action='store_true', help='print JSON in SI units, with each move, instead of the table'
    )

    identify = command(
        'identify',
        "find a simulated arm's armature, friction and damping, as arm_identifier does a real one's",
        'Give the simulator gears with --params, such as config/geared_arm7.yaml. Needs no ROS.',
    )
    _add_arm(identify)
    identify.add_argument('--params', metavar='YAML', help='a ROS parameter file, laid over the defaults')
    identify.add_argument(
        '-o', '--output', metavar='YAML', default='identified.yaml', help='the file to write (default: identified.yaml)'
    )
    identify.add_argument('--plot', metavar='PNG', help='the picture of the fit (default: beside that file)')
    return parser


def _add_arm(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        '--arm', metavar='NAME|FILE', help='arm7 (the default), two_link, three_link, rpp, or a URDF or xacro file'
    )
    _add_chain(parser)


def _add_chain(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('--tip', metavar='LINK', help='the link to control (default: the only leaf)')
    parser.add_argument('--base-frame', metavar='LINK', help='the link where the chain starts (default: the root)')
    parser.add_argument('--xacro-arg', action='append', metavar='NAME:=VALUE', help='for a xacro file; may be repeated')


def _add_objective(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        '--objective',
        choices=OBJECTIVES,
        help="what iLQR takes for a good move: the least acceleration (the default) or torque, or the tip's line",
    )


def _add_target(parser: Any, more: str) -> None:
    parser.add_argument(
        '--target',
        nargs='+',
        type=number,
        action=_Target,
        metavar=('X Y Z', 'ROLL PITCH YAW'),
        help=f"the tip's goal in the root frame; a quaternion X Y Z W may take the angles' place ({more})",
    )


def _add_run(parser: argparse.ArgumentParser) -> None:
    _add_target(parser, 'may be repeated; default: four points that suit the arm')
    parser.add_argument('--params', metavar='YAML', help='a ROS parameter file, laid over the defaults')
    parser.add_argument('--plot', metavar='PNG', help='save a picture of the run; .pdf, .svg and .jpg work too')
