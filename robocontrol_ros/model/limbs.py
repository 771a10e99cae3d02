"""Guessing where a robot's arms begin and end, for advice only. What is controlled is always what the user names."""

import re
from dataclasses import dataclass

from robocontrol_ros.model.description import Description, Joint

# By convention, and in order of preference.
_TIP_NAMES = r'tcp', r'tool_?0', r'end_?effector|eef|(\b|_)ee(\b|_)', r'tool|tip|grasp|gripper_frame', r'hand|flange'
_JAW_NAMES = re.compile(r'jaw|finger|claw|knuckle', re.IGNORECASE)
_GRIPPER_JOINT = re.compile(r'gripper(?!.*(roll|pitch|yaw|rot))', re.IGNORECASE)
_SHORT_SLIDE = 0.1  # m


@dataclass(frozen=True)
class Limb:
    base: str  # empty if no joint moves it
    tip: str
    joints: tuple[Joint, ...]


def limbs_of(description: Description, base: str) -> list[Limb]:
    """The long runs of joints below a link, each from a fork to the next fork, or to a gripper."""
    below: dict[str, list[Joint]] = {}  # for each movable joint, and '' for the base: the next ones
    bodies = dict.fromkeys(description.fixed_to(base), '')
    for joint in description.joints:
        if joint.parent in bodies and joint.kind == 'fixed':
            bodies[joint.child] = bodies[joint.parent]
        elif joint.parent in bodies:
            below.setdefault(bodies[joint.parent], []).append(joint)
            bodies[joint.child] = joint.name
    depths: dict[str, int] = {}
    for joint in reversed(description.joints):
        depths[joint.name] = 1 + max((depths[each.name] for each in below.get(joint.name, ())), default=0)

    runs: list[list[Joint]] = []
    waiting: list[tuple[Joint, list[Joint]]] = [(joint, []) for joint in below.get('', ())]
    for joint, run in waiting:
        controllable = joint.movable and joint.mimics is None
        if controllable and not is_jaw([*run, joint]):
            runs += [] if run else [run]
            run.append(joint)
        elif run:
            continue  # The rest is a gripper.
        following = below.get(joint.name, [])
        for each in following:
            # A run goes on past a side branch that is much shorter, such as a camera's.
            goes_on = all(depths[each.name] > depths[other.name] + 1 for other in following if other is not each)
            waiting.append((each, run if goes_on and run else []))
    longest = max(map(len, runs), default=0)
    return [_limb(description, run) for run in runs if 2 * len(run) > longest]


def is_jaw(chain: list[Joint]) -> bool:
    """Whether the last joint looks like part of a gripper: by its name, or as a short slide at the end of an arm."""
    first, last = chain[0], chain[-1]
    named = _JAW_NAMES.search(f'{last.name} {last.child}') or _GRIPPER_JOINT.search(last.name)
    slides = last.kind == 'prismatic' and last.upper - last.lower < _SHORT_SLIDE and len(chain) > 5
    return bool(named or slides) and len(chain) > 1 and not _JAW_NAMES.search(f'{first.name} {first.child}')


def likely_tip(description: Description, last: Joint) -> str:
    """Of the links that move as one with this joint's."""
    links = description.fixed_to(last.child)
    return next((link for name in _TIP_NAMES for link in links if re.search(name, link, re.IGNORECASE)), last.child)


def _limb(description: Description, run: list[Joint]) -> Limb:
    moved = any(joint.kind != 'fixed' for joint in description.path_to(run[0].parent))
    return Limb(run[0].parent * moved, likely_tip(description, run[-1]), tuple(run))
