"""robocontrol check."""

import sys
from argparse import Namespace
from contextlib import suppress

from robocontrol_ros.cli.advice import choice_of_limbs, next_steps
from robocontrol_ros.cli.inputs import load_arm
from robocontrol_ros.collision.report import report as report_shapes
from robocontrol_ros.errors import ModelError, printable
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.chain import ChainError
from robocontrol_ros.model.description import Description
from robocontrol_ros.model.limbs import limbs_of
from robocontrol_ros.model.report import report


def run(options: Namespace) -> int:
    """The status is that of the arguments as they were given, as other commands would refuse them too."""
    try:
        arm = load_arm(options)
    except ChainError as error:
        print(printable(f'robocontrol: error: {error}'), file=sys.stderr)
        with suppress(ModelError):
            _propose_a_chain(error.description, options)
        return 1
    _report(arm, options)
    return 0


def _report(arm: Arm, options: Namespace) -> None:
    print(report(arm))
    arm.require_inertia()
    print(f'\n{report_shapes(arm)}\n')
    print(next_steps(arm, options))


def _propose_a_chain(description: Description, options: Namespace) -> None:
    limbs = limbs_of(description, options.base_frame or description.root)
    limbs = [limb for limb in limbs if not options.tip or limb.joints[0].name in _above(description, options.tip)]
    if len(limbs) > 1:
        print('\n' + choice_of_limbs(limbs, options))
    elif limbs:
        (limb,) = limbs
        on_it = options.tip in (link for joint in limb.joints for link in description.fixed_to(joint.child))
        chain = {'tip': options.tip if on_it else limb.tip, 'base_frame': limb.base or options.base_frame}
        likely = Namespace(**vars(options) | chain)
        print('\n' + printable(f'Taking {likely.tip} as the tip:') + '\n')
        _report(load_arm(likely), likely)


def _above(description: Description, link: str) -> list[str]:
    return [joint.name for joint in description.path_to(link)]
