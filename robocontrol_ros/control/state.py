"""The arm at one tick."""

from robocontrol_ros.arrays import Vector
from robocontrol_ros.kernels.dynamics import Dynamics
from robocontrol_ros.kernels.envelope import Envelope
from robocontrol_ros.kernels.reference import Reference


class State(Dynamics):
    """What a control law is given. The arrays are reused at each tick, so copy any that you keep.

    Measured: `positions` and `velocities`, in chain order.
    From the model: `mass` M, `gravity` g, `coriolis` c and `bias` c + g; the tip's `pose`, `jacobian` J and
    `drift` J̇ q̇.
    `time` is the seconds for which the controller has run, by the states' stamps, and `dt` its latest step.
    `error_to(goal)` is goal − positions, the short way round.
    """

    time = 0.0
    dt = 0.0
    lag = 0.0  # s: the usual time between commands, or more in a loop that has been found to lag
    regular = True  # False in a pose in which some motion has no inertia, as with point masses in line
    envelope: Envelope  # how fast each joint may move from here
    reference: Reference  # where the arm should be now

    def measure(self, positions: Vector, velocities: Vector, dt: float) -> 'State':
        self.dt = dt
        self.time += dt
        self.regular = self.update(positions, velocities)
        self.envelope.update(dt, self.lag)
        return self
