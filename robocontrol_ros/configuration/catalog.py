"""Each node's settings, in one table, for checks, the YAML files and the docs."""

from collections.abc import Iterable
from dataclasses import fields

from robocontrol_ros.configuration.options import (
    ArmSettings,
    IdentifierSettings,
    LoopSettings,
    SequenceSettings,
    ShellSettings,
    SimulatorSettings,
    ViewerSettings,
)
from robocontrol_ros.control.attractor_settings import AttractorSettings
from robocontrol_ros.control.intake.stage import IntakeSettings
from robocontrol_ros.control.laws.ilqr_settings import IlqrSettings
from robocontrol_ros.control.laws.impedance_settings import ImpedanceSettings
from robocontrol_ros.control.laws.joint_pd import JointPdSettings
from robocontrol_ros.control.laws.osc_settings import OscSettings
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.errors import InputError, suggestion
from robocontrol_ros.settings import Settings
from robocontrol_ros.simulation.plant import PlantSettings

SHELL = (ShellSettings, IntakeSettings, LoopSettings)
# Every node has ArmSettings as well.
NODES: dict[str, tuple[type[Settings], ...]] = {
    'arm_simulator': (SimulatorSettings, PlantSettings, LoopSettings),
    'joint_pd_controller': (JointPdSettings, *SHELL),
    'osc_controller': (OscSettings, *SHELL),
    'impedance_controller': (ImpedanceSettings, *SHELL),
    'ilqr_controller': (IlqrSettings, *SHELL),
    'arm_identifier': (ControllerSettings, IdentifierSettings, *SHELL),
    'point_attractor': (AttractorSettings,),
    'target_sequence': (SequenceSettings,),
    'arm_viewer': (ViewerSettings,),
    'target_handle': (),
}
_OF_RCLPY = ('use_sim_time', 'start_type_description_service', 'qos_overrides.')


def names_of(kinds: Iterable[type[Settings]]) -> set[str]:
    every: list[type[Settings]] = [ArmSettings, *kinds]
    return {entry.name for kind in every for entry in fields(kind)}


def check_names(given: Iterable[str], kinds: Iterable[type[Settings]]) -> list[str]:
    """Refuse a name that no node has. Return those that are another node's, as a `/**` section gives them to all."""
    own, known = names_of(kinds), names_of(kind for kinds in NODES.values() for kind in kinds)
    others = [name for name in given if name not in own and not name.startswith(_OF_RCLPY)]
    for name in others:
        if name not in known:
            hint = suggestion(name, sorted(own), 0.75) or suggestion(name, sorted(known), 0.75)
            raise InputError(f'there is no parameter {name!r}.{hint or suggestion(name, sorted(own), 0)}')
    return others
