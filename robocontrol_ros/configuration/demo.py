"""The reach demo: which nodes, with which parameters. The launch file and `robocontrol reach` both start this."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.configuration.catalog import CONTROLLERS, NODES, check_names
from robocontrol_ros.configuration.options import ArmSettings, SequenceSettings
from robocontrol_ros.configuration.parameter_files import matches, parameters_for, read_parameter_file
from robocontrol_ros.errors import InputError, listing, suggestion
from robocontrol_ros.files import share_directory
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.tour import demo_targets
from robocontrol_ros.simulation.plant import Plant, PlantSettings

DEFAULT_ARM = 'arm7'
ATTRACTORS = ('exact', 'spiking')
_NAMING_THE_ARM = ('urdf', 'robot_description', 'end_effector_frame', 'xacro_args', 'base_frame')


@dataclass(frozen=True)
class NodeSpec:
    name: str
    parameters: dict[str, Any]
    remappings: tuple[tuple[str, str], ...] = ()


class Demo:
    """A parameter comes from `overrides`, else from the `params` file, else from the node's file in config/.

    Everything that can be checked without starting a node is checked here.
    """

    def __init__(self, overrides: Mapping[str, Any], params: str = '', namespace: str = '', attractor: str = ''):
        if attractor and attractor not in ATTRACTORS:
            raise InputError(f'attractor cannot be {attractor!r}. Use: {listing(ATTRACTORS)}.')
        self.attractor = attractor
        self._prefix = f'/{namespace.strip("/")}'.rstrip('/')
        self._params, self._sections = params, read_parameter_file(params) if params else {}
        self.warnings: list[str] = []
        self._check_sections()
        given = self._arm_parameters()
        settings = ArmSettings.pick(given | {name: value for name, value in overrides.items() if value})
        if not (settings.urdf or settings.robot_description):
            settings = replace(settings, urdf=DEFAULT_ARM)
        self.arm: Arm = settings.load()
        self.arm.require_inertia()
        source = {'urdf': str(self.arm.path.absolute())} if self.arm.path else {'robot_description': self.arm.urdf}
        self._common: dict[str, Any] = source | {'end_effector_frame': self.arm.tip}
        if settings.base_frame:
            self._common['base_frame'] = settings.base_frame
        if settings.xacro_args:
            self._common['xacro_args'] = list(settings.xacro_args)

    def node(self, name: str, **overrides: Any) -> NodeSpec:
        full, defaults = f'{self._prefix}/{name}', share_directory() / 'config' / f'{name}.yaml'
        values = parameters_for(read_parameter_file(defaults), full) if defaults.exists() else {}
        values |= parameters_for(self._sections, full) | self._common | overrides
        try:
            for kind in NODES.get(name, ()):
                kind.pick(values)
        except InputError as error:
            raise InputError(f'{self._params + ": " if self._params else ""}{name}: {error}') from None
        return NodeSpec(name, values)

    def sender(self, name: str, **overrides: Any) -> NodeSpec:
        """A node that sends or watches targets, which are the attractor's goals if there is one."""
        return replace(self.node(name, **overrides), remappings=self.target_remappings())

    def target_remappings(self) -> tuple[tuple[str, str], ...]:
        return (('target_point', 'goal_point'), ('target_pose', 'goal_pose')) if self.attractor else ()

    def controller(self, choice: str, **overrides: Any) -> NodeSpec:
        if choice not in CONTROLLERS:
            raise InputError(
                f'controller cannot be {choice!r}.{suggestion(choice, CONTROLLERS)} Use: {listing(CONTROLLERS)}.'
            )
        name, implied = CONTROLLERS[choice]
        return self.node(name, **implied, **overrides)

    def core(self, controller: str, **overrides: Any) -> list[NodeSpec]:
        """The simulator, the controller with any `overrides`, and the attractor if there is one."""
        nodes = [self.node('arm_simulator'), self.controller(controller, **overrides)]
        return [*nodes, self.node('point_attractor', backend=self.attractor)] if self.attractor else nodes

    def scene(self) -> tuple[Matrix, Matrix]:
        """The posture that the arm starts in, as a row; and the targets."""
        physics = PlantSettings.pick(self.node('arm_simulator').parameters)
        given = SequenceSettings.pick(self.node('target_sequence').parameters).targets
        return Plant(self.arm, physics).positions[None], np.reshape(given, (-1, 3)) if given else demo_targets(self.arm)

    def _arm_parameters(self) -> dict[str, Any]:
        """What names the arm, from any node's section, as all the nodes must have the same one."""
        given: dict[str, Any] = {}
        for node in NODES:
            for name, value in parameters_for(self._sections, f'{self._prefix}/{node}').items():
                if name in _NAMING_THE_ARM and value and given.setdefault(name, value) != value:
                    raise InputError(f'{self._params}: the nodes are given different values of {name}')
        return given

    def _check_sections(self) -> None:
        """Sections for other packages' nodes may share the file, but not one that is nearly the name of ours."""
        for pattern, values in self._sections.items():
            last = pattern.rpartition('/')[2]
            ours = [name for name in NODES if matches(f'/{last}', f'/{name}')]
            if ours and not any(matches(pattern, f'{self._prefix}/{name}') for name in ours):
                self.warnings.append(f'{self._params}: the section {pattern} is for another namespace, and is not used')
            try:
                if ours:
                    check_names(values, [kind for name in ours for kind in NODES[name]])
                elif hint := suggestion(last, NODES, 0.85):
                    raise InputError(f'there is no node {last!r}.{hint}')
            except InputError as error:
                raise InputError(f'{self._params}: {error}') from None
