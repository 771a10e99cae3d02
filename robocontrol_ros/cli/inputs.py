"""From the flags that several commands share to checked inputs."""

import os
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from robocontrol_ros.configuration.demo import DEFAULT_ARM, Demo
from robocontrol_ros.configuration.options import ArmSettings, SequenceSettings
from robocontrol_ros.errors import InputError, listing, printable
from robocontrol_ros.files import check_writable
from robocontrol_ros.geometry import to_quaternion
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.ik import shortfall
from robocontrol_ros.model.source import split_xacro_args
from robocontrol_ros.model.targets import TipTarget

_PICTURES = ('.png', '.pdf', '.svg', '.jpg', '.jpeg')


def warn(text: str) -> None:
    print(f'robocontrol: warning: {printable(text)}', file=sys.stderr)


def load_arm(options: Namespace) -> Arm:
    name = DEFAULT_ARM if options.arm is None else options.arm
    arguments = split_xacro_args(options.xacro_arg or ())
    return Arm.from_urdf(name, options.tip, xacro_args=arguments, base_frame=options.base_frame)


def load_demo(options: Namespace, attractor: str = '') -> Demo:
    overrides = {'urdf': options.arm, 'end_effector_frame': options.tip, 'xacro_args': options.xacro_arg}
    demo = Demo(overrides | {'base_frame': options.base_frame}, options.params or '', attractor=attractor)
    for warning in demo.warnings:
        warn(warning)
    return demo


def load_sequence(options: Namespace, demo: Demo) -> tuple[list[TipTarget], SequenceSettings]:
    """The targets, each known to be reachable, and the settings of a sequence that has them."""
    settings = SequenceSettings.pick(demo.node('target_sequence').parameters)
    targets = [TipTarget.at(given[:3], given[3:]) for given in options.target or ()] or settings.sequence(demo.arm)
    points: tuple[float, ...] = ()
    turns: tuple[float, ...] = ()
    for target in targets:
        if miss := shortfall(demo.arm, target, settings.tolerance):
            raise InputError(f'({", ".join(f"{x:g}" for x in target.pose[:3, 3])}): {miss}')
        points += tuple(target.pose[:3, 3].tolist())
        turns += to_quaternion(target.pose) if target.has_orientation else (0.0,) * 4
    return targets, replace(settings, targets=points, orientations=turns)


def arm_of(demo: Demo, parameters: dict[str, Any]) -> Arm:
    """Each node has a gravity of its own."""
    turn = demo.arm.chain.frames[demo.arm.description.root][1][:3, :3]
    return demo.arm.with_chain(replace(demo.arm.chain, gravity=turn @ ArmSettings.pick(parameters).gravity))


def check_outputs(arm: Arm, params: str | None = None, plot: str | None = None, table: str | None = None) -> None:
    """Refuse now a path that cannot be written, or that would overwrite an input or the other output."""
    if plot is not None and Path(plot).suffix.lower() not in _PICTURES:
        raise InputError(f'{plot}: a plot must end in one of {listing(_PICTURES)}')
    taken = [os.path.realpath(path) for path in (arm.path, params) if path]
    for path in (plot, table):
        if path is not None:
            if os.path.realpath(path) in taken:
                raise InputError(f'{path}: cannot be written: this command already uses that file')
            taken.append(os.path.realpath(path))
            check_writable(path)
