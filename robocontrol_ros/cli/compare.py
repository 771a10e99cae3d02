"""robocontrol compare."""

import json
from argparse import Namespace
from importlib import import_module

from tqdm import tqdm

from robocontrol_ros.cli.inputs import arm_of, check_outputs, load_demo, load_sequence
from robocontrol_ros.configuration.controllers import CONTROLLERS
from robocontrol_ros.configuration.demo import Demo
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.geometry import to_quaternion
from robocontrol_ros.simulation.comparison import METRICS, Trial, visit
from robocontrol_ros.simulation.plant import Plant, PlantSettings
from robocontrol_ros.tables import table


def run(options: Namespace) -> int:
    demo = load_demo(options)
    check_outputs(demo.arm, options.params, options.plot)
    targets, sequence = load_sequence(options, demo)
    simulator = demo.node('arm_simulator').parameters
    plant = arm_of(demo, simulator), PlantSettings.pick(simulator)
    setups = {
        name: (_controller(demo, name, options.objective), Plant(*plant)) for name in options.controller or CONTROLLERS
    }
    trials = []
    with tqdm(total=len(setups) * len(targets), unit=' moves', leave=False, disable=None) as bar:
        for name, setup in setups.items():
            bar.set_description(name)
            moves = visit(*setup, targets, sequence.tolerance, sequence.timeout, bar.update)
            trials.append(Trial(name, moves, targets, sequence.tolerance))

    if options.json:
        controllers = {trial.name: trial.summary | {'moves': trial.figures} for trial in trials}
        arm: dict[str, object] = {
            'arm': demo.arm.name,
            'tip': demo.arm.tip,
            'targets': [target.pose[:3, 3].tolist() for target in targets],
        }
        if any(target.has_orientation for target in targets):
            arm['orientations'] = [to_quaternion(each.pose) if each.has_orientation else None for each in targets]
        print(json.dumps({**arm, 'controllers': controllers}, indent=2))
    else:
        head = [['controller', *(m.title.lower() for m in METRICS.values())], ['', *(m.unit for m in METRICS.values())]]
        print(table(head + [[t.name, *(METRICS[key].text(x) for key, x in t.summary.items())] for t in trials]))
    if options.plot:
        from robocontrol_ros.display.comparison_plot import plot_comparison

        plot_comparison(trials, options.plot, f'{demo.arm.name}, {len(targets)} targets')
    if unsettled := [trial.name for trial in trials if trial.summary['settling_time'] is None]:
        raise InputError(f'not every target was reached in {sequence.timeout:g} s by {listing(unsettled)}')
    return 0


def _controller(demo: Demo, choice: str, objective: str | None) -> Controller:
    node = demo.controller(choice, **({'objective': objective} if objective else {}))
    module = import_module(f'robocontrol_ros.control.laws.{CONTROLLERS[choice].module}')
    law: type[Controller] = getattr(module, CONTROLLERS[choice].law)
    try:
        return law(arm_of(demo, node.parameters), law.settings_type.pick(node.parameters))
    except InputError as error:
        raise InputError(f'{node.name}: {error}') from None
