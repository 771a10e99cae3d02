"""An arm's collision shapes as text."""

import numpy as np

from robocontrol_ros.collision.cache import shapes_of
from robocontrol_ros.collision.sources import slabs_of
from robocontrol_ros.errors import ModelError, listing, printable
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.tables import table


def report(arm: Arm) -> str:
    try:
        shapes = shapes_of(arm)
    except ModelError as error:
        return printable(f'Warning: collisions will not be avoided, because {error}.')
    if shapes is None:
        return 'Collisions will not be avoided, because no link that moves has <collision> geometry.'
    rows, watched = [['link', 'spheres', 'bulge, mm', 'kept from']], shapes.caps > -np.inf
    for link, spheres, bulge, others in zip(shapes.links, shapes.spheres, shapes.bulges, watched):
        kept = listing(shapes.links[j] for j in np.flatnonzero(others))
        rows.append([printable(link), str(len(spheres)), f'{1e3 * bulge:.0f}', kept])
    moving = [joint.child for body, joint in enumerate(arm.chain.joints) if body not in shapes.bodies]
    count = len(shapes.links)
    lines = [
        table(rows),
        '',
        f'Watched: {watched.sum()} of {count * (count - 1) // 2} pairs. Dropped: neighbours, and those never near.',
        *(printable(f'A box of {link} counts as an obstacle.') for link, _ in slabs_of(arm)),
        *(printable(f'Also dropped: {note}.') for note in shapes.notes),
    ]
    return '\n'.join(lines + [f'No collision geometry: {listing(moving)}.'] * bool(moving))
