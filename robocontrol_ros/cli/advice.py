"""The end of `check`: the settings that an arm needs, and the command to run next."""

import json
import os
import shlex
import shutil
import sys
from argparse import Namespace
from pathlib import Path

from robocontrol_ros.errors import printable
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.limbs import Limb, is_jaw, likely_tip, limbs_of

_MOST_LIMBS = 16


def next_steps(arm: Arm, options: Namespace) -> str:
    if not options.tip and is_jaw(list(arm.chain.joints)):
        arm = Arm.from_string(arm.urdf, likely_tip(arm.description, arm.chain.joints[-2]), base_frame=arm.root)
    tip, base, interfaces = arm.tip, options.base_frame, arm.chain.interfaces
    settings = {'end_effector_frame': tip, 'base_frame': base, 'xacro_args': options.xacro_arg}
    if 'effort' in interfaces:
        lines = ['Nothing stops control.']
    elif interfaces:
        lines = [
            f'Its <ros2_control> tags offer no effort command. Set forward_interface to {" or ".join(interfaces)}.'
        ]
        settings['forward_interface'] = interfaces[0]
    else:
        lines = ['It can be simulated, but its <ros2_control> tags offer no one kind of command on all of its joints.']
    for limb in limbs_of(arm.description, arm.root):
        if limb.joints[0].name in arm.joint_names[1:] and limb.joints[-1].name == arm.joint_names[-1]:
            flag = _typed(_flag('--base-frame', limb.base))
            lines.append(f'The chain begins with joints that carry more than this arm. For the arm alone, add {flag}.')
    lines += ['', 'The settings for this arm, as a parameter file:', '', '/**:', '  ros__parameters:']
    lines += [f'    {name}: {json.dumps(value, ensure_ascii=False)}' for name, value in settings.items() if value]
    lines.append('')
    if 'effort' in interfaces:
        lines.append("On the real arm, add compensate_gravity: false if its driver holds the arm's weight.")
        lines.append('If it has gears, run arm_identifier, which measures the friction and rotor inertia to add.')
        lines.append('')
    lines += ['Next, move it in simulation:', '', _command(['reach', *_flag('--arm', options.arm)], tip, base, options)]
    return '\n'.join(map(printable, lines))


def choice_of_limbs(limbs: list[Limb], options: Namespace) -> str:
    file = os.path.join('.', options.arm) if options.arm.startswith('-') else options.arm
    lines = [f'This robot has {len(limbs)} limbs, and a controller takes one. Next, check the one that you want:']
    for limb in limbs[:_MOST_LIMBS]:
        lines += ['', f'# {len(limb.joints)} joints, from {limb.joints[0].name}']
        lines.append(_command(['check', file], limb.tip, limb.base or options.base_frame, options))
    return '\n'.join(map(printable, lines))


def _command(words: list[str], tip: str, base: str | None, options: Namespace) -> str:
    for name, value in (('--tip', tip), ('--base-frame', base), *(('--xacro-arg', a) for a in options.xacro_arg or ())):
        words = words + _flag(name, value) if value else words
    return _typed([*_program(), *words])


def _typed(words: list[str]) -> str:
    """For a shell. A word with a character that cannot be shown is spelt out in bytes."""
    return ' '.join(shlex.quote(word) if word.isprintable() else f"$'{_escaped(word)}'" for word in words)


def _escaped(word: str) -> str:
    return ''.join(chr(byte) if bytes([byte]).isalnum() else f'\\x{byte:02x}' for byte in os.fsencode(word))


def _flag(name: str, value: str) -> list[str]:
    return [f'{name}={value}'] if value.startswith('-') else [name, value]


def _program() -> list[str]:
    """This command, as it can be typed. Neither colcon nor scripts/run puts it on PATH."""
    path, found = Path(sys.argv[0]).absolute(), shutil.which('robocontrol')
    if path.name != 'robocontrol' or (found and os.path.samefile(found, path)):
        return ['robocontrol']
    if path.parent.name == 'robocontrol_ros':
        return ['ros2', 'run', 'robocontrol_ros', 'robocontrol']
    if path.parent.parent.name.startswith('.venv') and (script := path.parents[2] / 'scripts' / 'run').exists():
        path = script
    return [min(str(path), os.path.relpath(path), key=lambda text: (os.sep not in text, len(text)))]
