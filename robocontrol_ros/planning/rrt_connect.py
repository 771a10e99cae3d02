"""A way round obstacles, as a first guess: straight stretches of the joints, found with two random trees."""

from collections.abc import Generator
from itertools import pairwise
from random import Random

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.kernels.clearance import Clearance

_STRIDE = 0.02  # m that a sphere may move between two looks
_SHORTCUTS = 60
_NARROWEST, _WIDEST, _WIDENING = 0.25, 1.6, 0.01  # rad about the direct way, and how much more at each try
_LONGEST = 1.5  # rad, of one branch


class _Tree:
    def __init__(self, root: Vector, tries: int) -> None:
        self.postures, self._parents = np.tile(root, (tries + 1, 1)), [-1]

    def grow(self, toward: Vector, clearance: Clearance, units: Vector, longest: float) -> tuple[Vector, bool] | None:
        """Branch from the nearest posture, as far as is free. Returns the branch's end, and whether it got there."""
        distances = np.linalg.norm((self.postures[: len(self._parents)] - toward) / units, axis=1)
        start = self.postures[nearest := int(distances.argmin())]
        step = (toward - start) * longest / max(distances[nearest], longest)
        share = clearance.free_share(np.array([start, start + step]), _STRIDE)[0]
        if not share:
            return None
        self.postures[len(self._parents)] = end = start + step * (share if share == 1 else 0.8 * share)
        self._parents.append(nearest)
        return end, share == 1 and distances[nearest] <= longest

    def latest_branch(self) -> list[Vector]:
        """The postures from the root to the one that was added last."""
        branch, node = [], len(self._parents) - 1
        while node >= 0:
            branch.append(self.postures[node])
            node = self._parents[node]
        return branch[::-1]


def find_way(
    clearance: Clearance,
    start: Vector,
    goal: Vector,
    lower: Vector,
    upper: Vector,
    units: Vector,
    seed: int,
    tries: int,
) -> Generator[None, None, Matrix | None]:
    """Kuffner and LaValle's RRT-Connect. It looks near the direct way first, so that the arm swings little.

    It yields after each try, so that a control loop can spread it over its ticks.
    """
    random, trees = Random(seed), (_Tree(start, tries), _Tree(goal, tries))
    if clearance.free_share(np.array([start, goal]), _STRIDE)[0] == 1:
        return np.array([start, goal])
    for attempt in range(tries):
        yield
        spread = min(_NARROWEST + _WIDENING * attempt, _WIDEST) * units
        aside = spread * [random.gauss(0, 1) for _ in start]
        sample = np.clip(start + random.random() * (goal - start) + aside, lower, upper)
        if grown := trees[attempt % 2].grow(sample, clearance, units, _LONGEST):
            met = trees[1 - attempt % 2].grow(grown[0], clearance, units, 1e3)
            if met and met[1]:
                way = trees[0].latest_branch() + trees[1].latest_branch()[-2::-1]
                return (yield from _shortened(way, clearance, random))
    return None


def _shortened(way: list[Vector], clearance: Clearance, random: Random) -> Generator[None, None, Matrix]:
    """Shortcut the way: join two random places on it wherever the straight line between them is free."""
    for _ in range(_SHORTCUTS):
        yield
        passed = np.cumsum([0, *(np.linalg.norm(b - a) + 1e-12 for a, b in pairwise(way))])
        places = np.interp(sorted(random.uniform(-0.1, 1.1) * passed[-1] for _ in range(2)), passed, range(len(way)))
        i, j = np.minimum(places.astype(int), len(way) - 2)
        ends = [way[k] + (place - k) * (way[k + 1] - way[k]) for k, place in zip((i, j), places)]
        if i < j and clearance.free_share(np.array(ends), _STRIDE)[0] == 1:
            way = [*way[: i + 1], *ends, *way[j + 1 :]]
    return np.array([way[0], *(b for a, b in pairwise(way) if np.abs(b - a).max() > 1e-9)])
