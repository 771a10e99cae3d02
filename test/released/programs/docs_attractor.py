"""The Python of docs/attractor.md, as released."""

# ruff: noqa: I001

import numpy as np
from robocontrol_ros.lti import compensate, discretize

A, B = [[0, 1], [-25, -10]], [[0], [25]]
Ad, Bd = discretize(A, B, dt=0.001)  # with C= and D=, it returns those too
Af, Bf = compensate(A, B, tau=0.1, dt=0.001)  # dt=None is the continuous rule

a = np.exp(-0.001 / 0.1)
assert np.allclose(a * np.eye(2) + (1 - a) * Af, Ad) and np.allclose((1 - a) * Bf, Bd)
