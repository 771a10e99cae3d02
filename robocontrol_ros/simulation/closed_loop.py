"""A controller and a plant in lockstep, with no ROS between them."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from robocontrol_ros.arrays import as_positive
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.errors import InputError, require_type
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.simulation.plant import Plant
from robocontrol_ros.simulation.recording import Recorder, Recording

_NOWHERE = np.full(3, np.nan)


def simulate(
    controller: Controller,
    plant: Plant,
    duration: float,
    dt: float = 1e-3,
    each_tick: Callable[[float], object] | None = None,
) -> Recording:
    """Run on from where both are. `each_tick` gets the plant's time before each tick, to move a target."""
    dt = as_positive(dt, 'dt')
    if len(require_type(controller, Controller, 'controller').arm) != len(require_type(plant, Plant, 'plant').arm):
        raise InputError(f'the controller has {len(controller.arm)} joints, and the plant {len(plant.arm)}')
    recorder = Recorder(plant.arm)
    computing = 0.0
    for _ in range(round(as_positive(duration, 'duration') / dt)):
        if each_tick:
            each_tick(plant.time)
        positions, velocities = plant.measure()
        started = perf_counter()
        command = controller.tick(positions, velocities, dt)
        computing += perf_counter() - started
        target = controller.target.pose[:3, 3] if isinstance(controller.target, TipTarget) else _NOWHERE
        recorder.add(plant.time, plant.positions, plant.velocities, command, target)
        plant.accept(command)
        plant.step(dt)
    return recorder.recording(computing)
