"""Torque control of any URDF arm on ROS 2. Everything named here but `run_controller` works without ROS."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robocontrol_ros.collision.obstacles import Obstacle
    from robocontrol_ros.control.constraints.constraint import Bounds, Constraint
    from robocontrol_ros.control.controller import Controller
    from robocontrol_ros.control.laws.ilqr import Ilqr
    from robocontrol_ros.control.laws.ilqr_settings import IlqrSettings
    from robocontrol_ros.control.laws.impedance import Impedance
    from robocontrol_ros.control.laws.impedance_settings import ImpedanceSettings
    from robocontrol_ros.control.laws.joint_pd import JointPd, JointPdSettings
    from robocontrol_ros.control.laws.osc import Osc
    from robocontrol_ros.control.laws.osc_settings import OscSettings
    from robocontrol_ros.control.reference.trajectory import TipPath, Trajectory
    from robocontrol_ros.control.settings import ControllerSettings
    from robocontrol_ros.errors import RobocontrolError
    from robocontrol_ros.geometry import orthonormalize
    from robocontrol_ros.model.arm import Arm
    from robocontrol_ros.model.targets import JointTarget
    from robocontrol_ros.planning.black_box import plan_black_box
    from robocontrol_ros.planning.plan import Plan
    from robocontrol_ros.planning.plan_reach import plan_reach
    from robocontrol_ros.planning.weights import ReachWeights
    from robocontrol_ros.ros.program import run_controller
    from robocontrol_ros.settings import setting
    from robocontrol_ros.simulation.closed_loop import simulate
    from robocontrol_ros.simulation.plant import Plant, PlantSettings

__all__ = [
    'Arm',
    'Bounds',
    'Constraint',
    'Controller',
    'ControllerSettings',
    'Ilqr',
    'IlqrSettings',
    'Impedance',
    'ImpedanceSettings',
    'JointPd',
    'JointPdSettings',
    'JointTarget',
    'Obstacle',
    'Osc',
    'OscSettings',
    'Plan',
    'Plant',
    'PlantSettings',
    'ReachWeights',
    'RobocontrolError',
    'TipPath',
    'Trajectory',
    'orthonormalize',
    'plan_black_box',
    'plan_reach',
    'run_controller',
    'setting',
    'simulate',
]

# Loaded on first use, so that an executable can take over Ctrl-C before NumPy loads and a node holds only what it uses.
_MODULES = {
    'Arm': 'model.arm',
    'Bounds': 'control.constraints.constraint',
    'Constraint': 'control.constraints.constraint',
    'Controller': 'control.controller',
    'ControllerSettings': 'control.settings',
    'Ilqr': 'control.laws.ilqr',
    'IlqrSettings': 'control.laws.ilqr_settings',
    'Impedance': 'control.laws.impedance',
    'ImpedanceSettings': 'control.laws.impedance_settings',
    'JointPd': 'control.laws.joint_pd',
    'JointPdSettings': 'control.laws.joint_pd',
    'JointTarget': 'model.targets',
    'Obstacle': 'collision.obstacles',
    'Osc': 'control.laws.osc',
    'OscSettings': 'control.laws.osc_settings',
    'Plan': 'planning.plan',
    'Plant': 'simulation.plant',
    'PlantSettings': 'simulation.plant',
    'ReachWeights': 'planning.weights',
    'RobocontrolError': 'errors',
    'TipPath': 'control.reference.trajectory',
    'Trajectory': 'control.reference.trajectory',
    'orthonormalize': 'geometry',
    'plan_black_box': 'planning.black_box',
    'plan_reach': 'planning.plan_reach',
    'run_controller': 'ros.program',
    'setting': 'settings',
    'simulate': 'simulation.closed_loop',
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
    return getattr(import_module(f'{__name__}.{_MODULES[name]}'), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
