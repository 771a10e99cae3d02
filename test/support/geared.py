"""Arms that have gears which their URDFs do not mention."""

import numpy as np

from robocontrol_ros.configuration.parameter_files import parameters_for, read_parameter_file
from support import ROOT

FILE = ROOT / 'config' / 'geared_arm7.yaml'
GEARS = parameters_for(read_parameter_file(FILE), '/arm_simulator')
del GEARS['initial_positions']
JOINTS = {name: GEARS[name] for name in ('armature', 'joint_damping', 'joint_friction')}


def reversals(run):
    """The most times that any joint turns round."""
    return max(np.count_nonzero(np.diff(np.sign(v[np.abs(v) > 0.02]))) for v in run.velocities.T)
