"""Rewrite config/<node>.yaml and docs/parameters.md from the settings. A test fails if they are out of date."""

from dataclasses import fields
from pathlib import Path

from robocontrol_ros.configuration.catalog import NODES, SHELL
from robocontrol_ros.configuration.documentation import default_text, entries, meaning_text, yaml_lines
from robocontrol_ros.configuration.options import ArmSettings, ShellSettings
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.settings import rule_of

ROOT = Path(__file__).parents[1]
INTRODUCTION = """\
# Parameters

<!-- Written by scripts/write_reference.py, from the settings. -->

`ros2 param set` changes any parameter that is not marked "Read at start". A bad value is refused with the reason. An
integer serves for a real, and one number for a list with a value for each joint. A misspelt name stops the node and
names the nearest valid one; a name that belongs to another of these nodes is ignored, so one `/**` section serves all.

`ros2 param load` reports each parameter that is read at start as a failure, and sets the others.

A parameter file is ordinary ROS YAML. A section for a bare name, such as `osc_controller`, applies in any namespace,
and wins over `/**`. Mixed lists such as `[100, 0.5]`, anchors, and UTF-16 or Latin-1 files all work. `config/` has a
file of defaults for each node, and `textbook.yaml`, which turns every addition to the textbook laws off.

```yaml
/**:
  ros__parameters:
    payload_mass: 0.5
osc_controller:
  ros__parameters:
    kp: 200
    axes: [x, y, z]
```
"""


def table(title, rows):
    lines = ['', f'## {title}', '', '| Name | Default | Unit | Meaning |', '|---|---|---|---|']
    return lines + [f'| `{e.name}` | `{default_text(e)}` | {rule_of(e).unit} | {meaning_text(e)} |' for e in rows]


def contents():
    shared = (ControllerSettings, *SHELL)
    common = {entry.name for kind in shared for entry in fields(kind)}
    page = table('Every node', entries([ArmSettings])) + table('Every controller', entries(shared))
    files = {}
    for node, kinds in NODES.items():
        head = ['# The defaults. Written by scripts/write_reference.py.', f'/**/{node}:', '  ros__parameters:']
        lines = list(yaml_lines(kinds, '    ')) or ['    # It has only the parameters that name the arm.']
        files[f'config/{node}.yaml'] = '\n'.join(head + lines) + '\n'
        if own := [entry for entry in entries(kinds) if entry.name not in common or ShellSettings not in kinds]:
            page += table(f'`{node}`', own)
    return files | {'docs/parameters.md': INTRODUCTION + '\n'.join(page) + '\n'}


if __name__ == '__main__':
    for name, text in contents().items():
        (ROOT / name).write_text(text, encoding='utf-8')
