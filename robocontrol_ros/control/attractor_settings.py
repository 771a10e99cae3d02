"""The point attractor's settings, which both of its back ends read."""

from dataclasses import dataclass

import numpy as np

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.settings import Settings, setting

STEP = 1e-3  # s


@dataclass(frozen=True)
class AttractorSettings(Settings):
    backend: str = setting(
        'exact', '', 'The exact response, or a network of spiking neurons.', choices=('exact', 'spiking'), live=False
    )
    alpha: float = setting(
        10.0,
        '1/s',
        'Raise it to get there sooner: a move takes about 18 / α seconds.',
        minimum=0.1,
        maximum=1000,
        live=False,
    )
    beta: float | None = setting(
        None, '1/s', '`auto` is α / 4, which is critical.', minimum=0.01, maximum=1000, live=False
    )
    reference_rate: float = setting(200.0, 'Hz', 'Rate of the reference.', minimum=1, maximum=1000, live=False)
    neurons: int = setting(400, '', 'Spiking: neurons for each axis.', minimum=20, maximum=20_000, live=False)
    synapse: float = setting(0.1, 's', "Spiking: the synapses' time constant.", minimum=0.002, maximum=10, live=False)
    seed: int = setting(0, '', 'Spiking: seed of the network.', minimum=0, live=False)

    def system(self) -> tuple[Matrix, Matrix]:
        """A and B of ẍ = α (β (x* − x) − ẋ)."""
        alpha, beta = self.alpha, self.alpha / 4 if self.beta is None else self.beta
        return np.array([[0, 1], [-alpha * beta, -alpha]]), np.array([[0], [alpha * beta]])
