"""robocontrol check."""

from argparse import Namespace

from robocontrol_ros.cli.inputs import load_arm
from robocontrol_ros.collision.report import report as report_shapes
from robocontrol_ros.model.report import report


def run(options: Namespace) -> int:
    arm = load_arm(options)
    print(report(arm))
    arm.require_inertia()
    print(f'\n{report_shapes(arm)}\n')
    print('Nothing stops control.')
    return 0
