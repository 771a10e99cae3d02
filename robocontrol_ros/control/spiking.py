"""The point attractor in spiking neurons. Needs Nengo, which is an extra."""

import math

import nengo
import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.control.attractor_settings import STEP, AttractorSettings
from robocontrol_ros.lti import compensate

# Shares of the radius: how far away a goal is put, how far it may stray, and how near calls for a closer look.
_FILL, _OUTSIDE, _ZOOM = 0.7, 0.9, 0.1
_SMALLEST_SCALE = 1e-6


class SpikingNetwork:
    """One ensemble of LIF neurons an axis, whose recurrent and input connections are `compensate`'s A′ and B′.

    An ensemble represents (x, ẋ / ω), with ω = √(αβ), so that a step's velocity fits the radius as its position does.
    The state is the current out of the synapses, which is what the compensation makes follow the system.
    """

    def __init__(self, settings: AttractorSettings, axes: int, discrete: bool = True) -> None:
        A, B = settings.system()
        self.frequency = math.sqrt(B[1, 0])
        fit = np.diag([1, 1 / self.frequency])
        Af, Bf = compensate(fit @ A @ np.linalg.inv(fit), fit @ B, settings.synapse, STEP if discrete else None)
        self._passed = -math.expm1(-STEP / settings.synapse)
        self._goal, self._kick, self.state = np.zeros(axes), np.zeros(2 * axes), np.zeros((2, axes))

        with nengo.Network(seed=settings.seed) as network:
            goal, kick = (
                nengo.Node(lambda _: self._goal, size_out=axes),
                nengo.Node(lambda _: self._kick, size_out=2 * axes),
            )
            spikes = nengo.Node(size_in=2 * axes)
            current = nengo.Node(self._read, size_in=2 * axes, size_out=2 * axes)
            for axis in range(axes):
                encoders = nengo.dists.Choice([[1, 0], [-1, 0], [0, 1], [0, -1]])
                ensemble = nengo.Ensemble(settings.neurons, 2, encoders=encoders, neuron_type=nengo.LIF())
                nengo.Connection(current[2 * axis : 2 * axis + 2], ensemble, synapse=None)
                nengo.Connection(
                    ensemble, spikes[2 * axis : 2 * axis + 2], synapse=None, solver=nengo.solvers.LstsqL2(reg=0.01)
                )
            synapse, each = nengo.Lowpass(settings.synapse), np.eye(axes)
            nengo.Connection(spikes, current, transform=np.kron(each, Af), synapse=synapse)
            nengo.Connection(goal, current, transform=np.kron(each, Bf), synapse=synapse)
            nengo.Connection(kick, current, synapse=synapse)
        model = nengo.builder.Model(dt=STEP, decoder_cache=nengo.cache.NoDecoderCache())
        self._simulator = nengo.Simulator(network, dt=STEP, model=model, progress_bar=False)

    def step(self, goal: Vector, jump: Matrix | None = None) -> Matrix:
        """The state at the start of this step. A `jump` is a pulse that shifts the state by so much at its end."""
        self._goal[:] = goal
        self._kick[:] = 0 if jump is None else jump.T.ravel() / self._passed
        self._simulator.step()
        return self.state

    def close(self) -> None:
        self._simulator.close()

    def _read(self, _: float, current: Vector) -> Vector:
        self.state = current.reshape(-1, 2).T.copy()
        return current


class SpikingAxes:
    """Three axes in metres or radians, on a network that knows only -1 to 1 and is right to about 1% of that.

    So the radius is laid over the distance that is left: again when a goal falls outside it, and again, smaller, each
    time the move is nearly over. The neurons' error thus shrinks with the distance.
    """

    def __init__(self, settings: AttractorSettings) -> None:
        self._network = SpikingNetwork(settings, 3)
        self.place(np.zeros((2, 3)))

    def __del__(self) -> None:
        if hasattr(self, '_network'):
            self._network.close()

    def place(self, state: Matrix) -> None:
        self._state, self._origin, self._scale = state.copy(), state[0].copy(), 0.0

    def step(self, goal: Vector) -> Matrix:
        network, (position, velocity) = self._network, self._state
        left = max(np.abs(goal - position).max(), np.abs(velocity).max() / network.frequency, _SMALLEST_SCALE)
        if np.abs(goal - self._origin).max() >= _OUTSIDE * self._scale or left < _ZOOM * self._scale:
            self._origin, self._scale = position.copy(), left / _FILL
            wanted = np.array([np.zeros(3), velocity / network.frequency / self._scale])
            network.step((goal - self._origin) / self._scale, wanted - network.state)
            network.state = wanted
        else:
            x, v = network.step((goal - self._origin) / self._scale)
            self._state = np.array([self._origin + self._scale * x, self._scale * network.frequency * v])
        return self._state
