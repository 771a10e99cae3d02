"""Where an arm's model may differ from what its URDF's author meant. Nodes log these, and `check` prints them."""

from collections.abc import Iterator

import numpy as np

from robocontrol_ros.errors import listing
from robocontrol_ros.model.chain import Chain
from robocontrol_ros.model.description import Description, Joint
from robocontrol_ros.model.limbs import is_jaw, likely_tip


def model_warnings(description: Description, chain: Chain) -> list[str]:
    """Each says which joints or links it is about."""
    named: dict[str, list[str]] = {}
    for name, warning in _findings(description, chain):
        named.setdefault(warning, []).append(name)
    return description.warnings + [f'{listing(names)}: {warning}' for warning, names in named.items()]


def _findings(description: Description, chain: Chain) -> Iterator[tuple[str, str]]:
    for joint in chain.joints:
        yield from ((joint.name, warning) for warning in joint.warnings)
    for name in _tilting_joints(description, chain):
        yield name, f'it can tilt {chain.base!r}, and gravity is right only while it is at zero'
    if is_jaw(list(chain.joints)):
        wrist = likely_tip(description, chain.joints[-2])
        yield chain.joints[-1].name, f"it looks like a gripper's jaw. To leave it out, take link {wrist!r} as the tip"
    controlled = {joint.name for joint in chain.joints}
    for joint in description.joints:
        if joint.mimics and description.leader_of(joint)[0] in controlled:
            yield joint.name, 'it mimics a joint of the chain, but its mass is modelled as if it were locked at zero'
    for link in description.links.values():
        if link.negative_moment < -1e-12:  # Exporters round a zero either way.
            yield link.name, 'a moment of inertia is negative, and is taken as 0'


def _tilting_joints(description: Description, chain: Chain) -> list[str]:
    """The joints above the base that can turn it against gravity."""

    def tilts(joint: Joint) -> bool:
        axis = chain.frames[joint.child][1][:3, :3] @ joint.axis
        return joint.kind == 'floating' or (joint.kind != 'prismatic' and np.abs(np.cross(axis, down)).max() > 1e-3)

    down = chain.gravity / (np.linalg.norm(chain.gravity) or 1)
    return [joint.name for joint in description.path_to(chain.base) if chain.gravity.any() and tilts(joint)]
