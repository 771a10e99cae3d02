"""Arms that have gears which their URDFs do not mention."""

from functools import cache

import numpy as np

from robocontrol_ros import ControllerSettings, Plant, PlantSettings, simulate
from robocontrol_ros.configuration.parameter_files import parameters_for, read_parameter_file
from robocontrol_ros.control.identification.identifier import Identifier
from robocontrol_ros.simulation.recording import Recording
from support import ROOT
from support.arms import home, load
from support.runs import Rig, make

FILE = ROOT / 'config' / 'geared_arm7.yaml'
GEARS = parameters_for(read_parameter_file(FILE), '/arm_simulator')
del GEARS['initial_positions']
JOINTS = {name: GEARS[name] for name in ('armature', 'joint_damping', 'joint_friction')}


def identify(arm, start, plant, dt=1e-3, real_arm=None, **settings):
    """The finished identifier, what it said, and the motion."""
    said, parts = [], []
    identifier = Identifier(arm, ControllerSettings(**settings), said.append)
    real = Plant(real_arm or arm, PlantSettings(initial_positions=start, **plant))
    while not identifier.finished:
        parts.append(simulate(identifier, real, 0.4, dt))
    parts.append(simulate(identifier, real, 1, dt))
    return identifier, said, Recording.join(parts)


@cache
def identified_arm7(dt=1e-3):
    return identify(load('arm7'), home('arm7'), GEARS, dt)


def identified_rig(law, plant=None, **settings):
    """The geared arm7, under a controller that has the identified parameters."""
    known = vars(make(law, load('arm7')).settings)
    found = {name: value for name, value in identified_arm7()[0].findings.parameters().items() if name in known}
    return Rig(law, load('arm7'), home('arm7'), GEARS | (plant or {}), **found | settings)


def reversals(run):
    """The most times that any joint turns round."""
    return max(np.count_nonzero(np.diff(np.sign(v[np.abs(v) > 0.02]))) for v in run.velocities.T)
