"""The quickest way along a path of the joints: speed up, cruise, slow down."""

from dataclasses import dataclass

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.model.arm import Arm

AT_REST = 0.01  # rad/s
_TORQUE_SHARE = 0.75  # of what gravity leaves
_DAMPING_SHARE = 0.5  # of that, for the joints' damping at the cruise speed
_RAMPS = np.geomspace(0.06, 6, 80)  # s: those that are tried


@dataclass(frozen=True)
class MotionLimits:
    """For each joint. Infinity is no limit."""

    speeds: Vector
    accelerations: Vector
    headroom: Vector  # the most torque that may go into acceleration
    torque_rates: Vector


@dataclass(frozen=True)
class Timing:
    """The acceleration rises and falls evenly over the first `ramp` seconds, and likewise, reversed, over the last."""

    duration: float
    ramp: float

    def stretched(self, factor: float) -> 'Timing':
        return Timing(factor * self.duration, factor * self.ramp)

    def progress(self, times: Vector) -> Vector:
        """The share of the way."""
        cruising = self.duration - self.ramp
        return (self.travel(times) - self.travel(times - cruising)) / cruising

    def acceleration_weights(self, steps: int) -> Vector:
        """A factor for each step's weight on q̈², under which the cheapest move has this timing and the usual cost.

        At the optimum w q̈ is linear in time. So w is that line over the acceleration that is wanted.
        """
        s = (np.arange(steps) + 0.5) / steps
        wanted = np.maximum(1 - np.abs(2 * np.minimum(s, 1 - s) * self.duration / self.ramp - 1), 1e-3)
        line = np.maximum(np.abs(0.5 - s), 0.1 / steps)
        return 12 * np.mean(line * wanted) * line / wanted

    def travel(self, times: Vector) -> Vector:
        """Of something that speeds up to 1 from time 0."""
        x = np.maximum(times / self.ramp, 0)
        return self.ramp * np.where(x < 0.5, 2 / 3 * x**3, x - 0.5 + 2 / 3 * np.maximum(1 - x, 0) ** 3)


def even_path(path: Matrix, speeds: Vector) -> Vector:
    """The share of the time at which each knot is passed, if some joint is always at its speed."""
    seconds = np.cumsum(np.abs(np.diff(path, axis=0) / speeds).max(axis=1) + 1e-12)
    return np.append(0, seconds / seconds[-1])


def quickest(arm: Arm, path: Matrix, velocity: Vector, limits: MotionLimits, shortest_ramp: float = 0.0) -> Timing:
    """From this velocity at the first knot to rest at the last."""
    steps, ends = np.diff(path, axis=0), (path[0], path[-1])
    spares = [np.maximum(arm.effort_limits - np.abs(arm.gravity(q)), 0.05 * arm.effort_limits) for q in ends]
    speeds = np.minimum(limits.speeds, _DAMPING_SHARE * np.minimum(*spares) / np.maximum(arm.damping, 1e-12))
    seconds = np.abs(steps / speeds).max(axis=1) + 1e-12
    ramps = np.maximum(_RAMPS, shortest_ramp)[:, None]

    # A change of the velocity by d over a ramp r has an acceleration of up to 2 d / r, which changes at 4 d / r².
    shares, fits = np.ones(len(ramps)), np.ones(len(ramps), bool)  # of the cruise speed
    for q, spare, cruise, given in zip(ends, spares, steps[[0, -1]] / seconds[[0, -1], None], (velocity, 0 * velocity)):
        M, torque = arm.mass_matrix(q), _TORQUE_SHARE * np.minimum(spare, limits.headroom)
        most_torque = np.minimum(torque * ramps / 2, limits.torque_rates * ramps**2 / 4)
        most = np.hstack([most_torque, limits.accelerations * ramps / 2])
        change, before = np.append(M @ cruise, cruise), np.append(M @ given, given)
        shares = np.minimum(shares, ((most + np.sign(change) * before) / (np.abs(change) + 1e-12)).min(axis=1))
        fits &= (np.abs(before) <= most).all(axis=1) | (np.abs(change - before) <= most).all(axis=1)
    fits[-1] = True
    # What the first velocity adds to the way of a joint, or takes off it.
    whole = path[-1] - path[0]
    way = seconds.sum() - np.abs(whole / speeds).max() + np.abs((whole - velocity * ramps / 2) / speeds).max(axis=1)
    durations = np.where(fits, ramps[:, 0] + np.maximum(ramps[:, 0], way / np.maximum(shares, 1e-3)), np.inf)
    best = int(durations.argmin())
    return Timing(float(durations[best]), float(ramps[best, 0]))
