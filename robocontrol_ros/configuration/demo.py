"""The reach demo: which nodes, with which parameters. The launch file and `robocontrol reach` both start this."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.collision.settings import CollisionSettings
from robocontrol_ros.collision.tour import demo_start
from robocontrol_ros.configuration.catalog import NODES
from robocontrol_ros.configuration.controllers import CONTROLLERS
from robocontrol_ros.configuration.layers import Layers, NodeSpec
from robocontrol_ros.configuration.options import ArmSettings, SequenceSettings
from robocontrol_ros.configuration.parameter_files import parameters_for
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.simulation.plant import Plant, PlantSettings

DEFAULT_ARM = 'arm7'
ATTRACTORS = ('exact', 'spiking')
_NAMING_THE_ARM = ('urdf', 'robot_description', 'end_effector_frame', 'xacro_args', 'base_frame')


class Demo(Layers):
    """Everything that can be checked without starting a node is checked here."""

    def __init__(self, overrides: Mapping[str, Any], params: str = '', namespace: str = '', attractor: str = ''):
        if attractor and attractor not in ATTRACTORS:
            raise InputError(f'attractor cannot be {attractor!r}. Use: {listing(ATTRACTORS)}.')
        self.attractor = attractor
        super().__init__(params, namespace)
        given = self._arm_parameters()
        settings = ArmSettings.pick(given | {name: value for name, value in overrides.items() if value})
        if not (settings.urdf or settings.robot_description):
            settings = replace(settings, urdf=DEFAULT_ARM)
        self.arm: Arm = settings.load()
        self.arm.require_inertia()
        source = {'urdf': str(self.arm.path.absolute())} if self.arm.path else {'robot_description': self.arm.urdf}
        self._common = source | {'end_effector_frame': self.arm.tip}
        if settings.base_frame:
            self._common['base_frame'] = settings.base_frame
        if settings.xacro_args:
            self._common['xacro_args'] = list(settings.xacro_args)

    def node(self, name: str, **overrides: Any) -> NodeSpec:
        spec = super().node(name, **overrides)
        if name == 'arm_simulator' and not PlantSettings.pick(spec.parameters).initial_positions:
            with suppress(InputError):  # A wrong setting is for its controller to refuse.
                spec.parameters['initial_positions'] = demo_start(self.arm, self._surroundings()).tolist()
        return spec

    def sender(self, name: str, **overrides: Any) -> NodeSpec:
        """A node that sends or watches targets, which are the attractor's goals if there is one."""
        return replace(self.node(name, **overrides), remappings=self.target_remappings())

    def target_remappings(self) -> tuple[tuple[str, str], ...]:
        return (('target_point', 'goal_point'), ('target_pose', 'goal_pose')) if self.attractor else ()

    def core(self, controller: str, **overrides: Any) -> list[NodeSpec]:
        """The simulator, the controller with any `overrides`, and the attractor if there is one."""
        nodes = [self.node('arm_simulator'), self.controller(controller, **overrides)]
        return [*nodes, self.node('point_attractor', backend=self.attractor)] if self.attractor else nodes

    def scene(self) -> tuple[Matrix, Matrix]:
        """The posture that the arm starts in, as a row; and the targets."""
        physics = PlantSettings.pick(self.node('arm_simulator').parameters)
        targets = SequenceSettings.pick(self.node('target_sequence').parameters).sequence(self.arm)
        return Plant(self.arm, physics).positions[None], np.array([target.pose[:3, 3] for target in targets])

    def _surroundings(self) -> CollisionSettings:
        """What any of the controllers is told to keep clear of."""
        given: dict[str, Any] = {}
        for choice in CONTROLLERS.values():
            given |= parameters_for(self._sections, f'{self._prefix}/{choice.node}')
        return CollisionSettings.pick(given)

    def _arm_parameters(self) -> dict[str, Any]:
        """What names the arm, from any node's section, as all the nodes must have the same one."""
        given: dict[str, Any] = {}
        for node in NODES:
            for name, value in parameters_for(self._sections, f'{self._prefix}/{node}').items():
                if name in _NAMING_THE_ARM and value and given.setdefault(name, value) != value:
                    raise InputError(f'{self._params}: the nodes are given different values of {name}')
        return given
