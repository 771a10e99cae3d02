"""An arm as text. It holds no path and no time, so the same arm always gives the same text."""

import math

import numpy as np

from robocontrol_ros.errors import listing, printable
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.chain import ROOT
from robocontrol_ros.tables import table

_MADE_UP = 10  # times the torque of the arm's whole weight at full reach


def report(arm: Arm) -> str:
    rows = [['joint', 'type', 'lower', 'upper', 'effort', 'velocity', 'damping', 'friction', 'link', 'mass']]
    for joint, mass in zip(arm.chain.joints, arm.chain.masses):
        numbers = (joint.lower, joint.upper, joint.effort, joint.velocity, joint.damping, joint.friction)
        rows.append([printable(joint.name), joint.kind, *map(_number, numbers), printable(joint.child), _number(mass)])
    chain = set(arm.joint_names)
    locked = sorted(joint.name for joint in arm.description.joints if joint.kind != 'fixed' and joint.name not in chain)
    tip = arm.forward_kinematics(np.zeros(len(arm)))[:3, 3]
    lines = [
        printable(f'{arm.name or "unnamed robot"}: {len(arm)} joints from {arm.root} to {arm.tip}'),
        '',
        table(rows),
        '',
        *_further_limits(arm),
        "Units are SI. A link's mass includes all that is fixed or locked to it.",
        f'Moving mass: {_number(arm.chain.masses.sum())} kg. Longest lever: {arm.length:.3f} m.',
        f'Tip with every joint at zero: {", ".join(f"{round(x, 4) + 0.0:.4f}" for x in tip)} m.',
        f'Locked at zero, off the chain: {listing(locked)}.',
    ]
    return '\n'.join(lines + [f'Warning: {warning}.' for warning in (*arm.warnings, *_doubts(arm))])


def _further_limits(arm: Arm) -> list[str]:
    """A table of those that few URDFs state, if this one does."""
    joints, columns = arm.chain.joints, {}
    if any((joint.lower, joint.upper) != (joint.lower_stop, joint.upper_stop) for joint in joints):
        columns = {'soft lower': 'lower', 'soft upper': 'upper', 'lower stop': 'lower_stop', 'upper stop': 'upper_stop'}
    for name in ('acceleration', 'deceleration', 'jerk'):
        if any(math.isfinite(getattr(joint, name)) for joint in joints):
            columns[name] = name
    rows = [[printable(joint.name), *(_number(getattr(joint, key)) for key in columns.values())] for joint in joints]
    return [table([['joint', *columns], *rows]), ''] if columns else []


def _doubts(arm: Arm) -> list[str]:
    postures = arm.spread_postures(200)
    weights = np.abs([arm.gravity(q) for q in postures])
    doubts = []
    for joint, loads in zip(arm.chain.joints, weights.T):
        if share := np.mean(loads > joint.effort):
            doubts.append(
                f'{printable(joint.name)} cannot hold the arm in about {max(share, 0.01):.0%} of its postures: '
                f'gravity needs up to {loads.max():.3g}, and its effort limit is {joint.effort:g}'
            )
        if joint.friction >= joint.effort:
            doubts.append(f'{printable(joint.name)} cannot move: its friction is no less than its effort limit')
    weight = 9.81 * arm.chain.masses.sum() * arm.length  # N·m, if it were all at the tip
    efforts = arm.effort_limits * arm.joint_units
    if made_up := [name for name, effort in zip(arm.joint_names, efforts) if 0 < _MADE_UP * weight < effort < math.inf]:
        doubts.append(
            f'{listing(made_up)}: the effort limit looks made up, as holding this whole arm out at full reach takes '
            f"under {weight:.2g} N·m. Controllers will use all that the URDF allows, so give it the motors' real limits"
        )
    massless = [
        link for link in arm.description.links.values() if not link.mass and arm.chain.frames[link.name][0] != ROOT
    ]
    if hollow := [link.name for link in massless if any(each.shape == 'mesh' for each in link.visuals)]:
        doubts.append(f'{listing(hollow)}: it has a mesh but no mass, so any weight that it has is not carried')
    moments = {link.name: np.linalg.eigvalsh(link.inertia) for link in arm.description.links.values()}
    if unreal := sorted(name for name, (a, b, c) in moments.items() if a < -1e-9 or a + b < 0.99 * c - 1e-9):
        doubts.append(f'no real body has the inertia of {listing(unreal)}')
    return doubts


def _number(value: float) -> str:
    return f'{value + 0.0:.5g}' if math.isfinite(value) else 'none'
