"""robocontrol identify."""

from argparse import Namespace

from tqdm import tqdm

from robocontrol_ros.cli.inputs import arm_of, check_outputs, load_demo, warn
from robocontrol_ros.configuration.identified import Destination
from robocontrol_ros.configuration.options import SimulatorSettings
from robocontrol_ros.control.identification.identifier import IdentificationError, Identifier
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.errors import printable
from robocontrol_ros.simulation.closed_loop import simulate
from robocontrol_ros.simulation.plant import Plant, PlantSettings


def run(options: Namespace) -> int:
    demo = load_demo(options)
    check_outputs(demo.arm, options.params, options.plot, options.output)
    destination = Destination.of(options.output, options.plot, [])
    for line in destination.notice():
        warn(line)
    simulator, own = (demo.node(name).parameters for name in ('arm_simulator', 'arm_identifier'))
    plant, dt = (
        Plant(arm_of(demo, simulator), PlantSettings.pick(simulator)),
        1 / SimulatorSettings.pick(simulator).rate,
    )
    identifier = Identifier(arm_of(demo, own), ControllerSettings.pick(own), tqdm.write)
    with tqdm(total=100, unit='%', leave=False, disable=None) as bar:
        while not identifier.finished:
            simulate(identifier, plant, max(0.2, dt), dt)
            bar.update(round(100 * identifier.progress) - bar.n)
    if identifier.findings is None:
        raise IdentificationError(f'{identifier.failure}. Nothing was written')
    print(identifier.findings.report())
    if caveat := identifier.findings.caveat():
        warn(caveat)
    for line in destination.save(identifier.findings):
        print(printable(line))
    return 0
