"""The arm at one tick."""

from robocontrol_ros.kernels.dynamics import Dynamics


class State(Dynamics):
    """What a control law is given. The arrays are reused at each tick, so copy any that you keep.

    Measured: `positions` and `velocities`, in chain order.
    From the model: `mass` M, `gravity` g, `coriolis` c, and the tip's `pose` and `jacobian`.
    `time` is the seconds for which the controller has run, by the states' stamps, and `dt` its latest step.
    `error_to(goal)` is goal − positions, the short way round.
    """

    time = 0.0
    dt = 0.0
