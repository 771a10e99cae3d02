"""Each node's parameters, from the defaults, a user's file and what a command line adds."""

from dataclasses import dataclass
from typing import Any

from robocontrol_ros.configuration.catalog import NODES, check_names
from robocontrol_ros.configuration.controllers import CONTROLLERS
from robocontrol_ros.configuration.parameter_files import matches, parameters_for, read_parameter_file
from robocontrol_ros.errors import InputError, listing, suggestion
from robocontrol_ros.files import share_directory


@dataclass(frozen=True)
class NodeSpec:
    name: str
    parameters: dict[str, Any]
    remappings: tuple[tuple[str, str], ...] = ()


class Layers:
    """A parameter comes from `overrides`, else from the `params` file, else from the node's file in config/."""

    def __init__(self, params: str = '', namespace: str = '') -> None:
        self._prefix = f'/{namespace.strip("/")}'.rstrip('/')
        self._params, self._sections = params, read_parameter_file(params) if params else {}
        self.warnings: list[str] = []
        self._check_sections()
        self._common: dict[str, Any] = {}  # for every node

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

    def controller(self, choice: str, **overrides: Any) -> NodeSpec:
        if choice not in CONTROLLERS:
            raise InputError(
                f'controller cannot be {choice!r}.{suggestion(choice, CONTROLLERS)} Use: {listing(CONTROLLERS)}.'
            )
        return self.node(CONTROLLERS[choice].node, **CONTROLLERS[choice].parameters, **overrides)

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
