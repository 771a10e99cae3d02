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

With `ros2 launch robocontrol_ros reach.launch.py` running, change a parameter from a second terminal:

```bash
ros2 param set /osc_controller max_speed 0.1
```

The command prints `Set parameter successful`, and the arm's tip now travels at 10 cm/s. A bad value is refused, with
the reason. You can change any parameter in this way, unless its row below says "Read at start".

## Parameter files

To keep your settings, put them in an ordinary ROS parameter file:

```yaml
# my_arm.yaml
/**:
  ros__parameters:
    payload_mass: 0.5
osc_controller:
  ros__parameters:
    kp: 200
    axes: [x, y, z]
```

```bash
scripts/run compare --controller osc --params my_arm.yaml
```

A launch file takes it as `params:=my_arm.yaml`, and a single node as `--ros-args --params-file my_arm.yaml`.

- The section `/**` applies to every node. Each node ignores the names that belong only to other nodes of this package,
  so one section can serve them all. A misspelt name stops the node, and the error suggests the nearest valid one.
- A section with a node's bare name, such as `osc_controller`, applies in any namespace, and wins over `/**`.
- You may write an integer for a real number, and a single number for a list that has a value for each joint. Mixed
  lists such as `[100, 0.5]`, YAML anchors, and files in UTF-16 or Latin-1 all work.
- `ros2 param load` reports a failure for each parameter that is read at start, and sets the others.

The folder `config/` has a file of the defaults for each node, which you can copy and edit. It also has
`textbook.yaml`, which turns off every addition to [the textbook laws](controllers.md#the-textbook-laws).

## Reading the tables

A controller has the parameters under "Every node", those under "Every controller", and those under its own name.
Where the default is `auto`, the row says which value the node then chooses. The *tip* is the link that is controlled,
and the *root* is the link at which the arm's chain of joints starts. A unit of "share" means a fraction, where 1 is the
whole. Where there are two units, as in "rad or m", the second is for prismatic joints.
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
