"""robocontrol check."""

from argparse import Namespace

from robocontrol_ros.cli.inputs import load_arm
from robocontrol_ros.model.report import report


def run(options: Namespace) -> int:
    arm = load_arm(options)
    print(report(arm))
    arm.require_inertia()
    print('Nothing stops control.')
    return 0
