"""The arm's shapes and the obstacles around it, as tables for the kernels."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from robocontrol_ros.collision.obstacles import Obstacle, parse_obstacles
from robocontrol_ros.collision.settings import MOST_OBSTACLES, CollisionSettings
from robocontrol_ros.collision.shapes import Shapes
from robocontrol_ros.collision.snapshot import Snapshot, describe
from robocontrol_ros.collision.sources import bearers, slabs_of
from robocontrol_ros.errors import InputError, suggestion
from robocontrol_ros.kernels.clearance import Clearance
from robocontrol_ros.model.arm import Arm

FLOOR = 'floor'
_KINDS = {'box': 1, 'sphere': 2, 'cylinder': 3, FLOOR: 4}  # and the columns below, as in kernels/solids.pxd
_KIND, _SERIAL, _HALF, _AXES, _POSITION, _VELOCITY, _SEEN, _UNTIL = (
    0, 1, slice(2, 5), slice(5, 14), slice(14, 17), slice(17, 20), 20, 21
)  # fmt: skip
_LONGEST_GAP = 0.5  # s between two sightings of one motion
_FASTEST = 3.0  # m/s: anything faster has been put somewhere else
_SMOOTHING = 0.1  # s, of a velocity


@dataclass
class _Entry:
    row: int
    obstacle: Obstacle
    interval: float = 0.0  # s: the usual time between its sightings


class Scene:
    """The table's rows are the floor's, those of the URDF's own large boxes, and then the obstacles'.

    An obstacle that is `put` stands in for a fixed one of the same name.
    """

    def __init__(self, arm: Arm, shapes: Shapes) -> None:
        self.shapes, self._arm, self._parts = shapes, arm, len(shapes.links)
        self.revision = 0  # counts changes
        slabs = slabs_of(arm)
        self._table = np.zeros((1 + len(slabs) + MOST_OBSTACLES, 22))
        for row, (_, slab) in enumerate(slabs, 1):
            self._fill(_Entry(row, slab), slab)
        self._bearing_rows = {row for row, (link, _) in enumerate(slabs, 1) if link in bearers(arm)}
        # As `Shapes.caps`, with a further row for each of the table's.
        self._caps = np.full((self._parts + len(self._table), self._parts), -np.inf)
        self._names: list[str | None] = [FLOOR, *(link for link, _ in slabs)]  # by row
        self._entries: dict[str, _Entry] = {}
        # Removed entries, and when. Their rows stay as they were, but for the kind.
        self._gone: dict[str, tuple[_Entry, float]] = {}
        self._fixed: dict[str, Obstacle] = {}
        self._allowed: list[tuple[list[bool], str]] = []  # parts, and what they may touch
        self._clearances: list[tuple[Clearance, float]] = []
        self._serials, self._margin = count(1), 0.0
        self.floor: float | None = None

    @property
    def obstacles(self) -> dict[str, Obstacle]:
        return {name: entry.obstacle for name, entry in self._entries.items()}

    def check(self, settings: CollisionSettings) -> None:
        links = self._arm.description.links
        for link, _ in settings.allowed_pairs():
            if link != '*' and link not in links:
                raise InputError(f'allowed_contacts: there is no link {link!r:.60}.{suggestion(link, links)}')
        _require_room(len({*self._names_put(), *parse_obstacles(settings.fixed_obstacles or ())}))

    def configure(self, settings: CollisionSettings) -> None:
        """After `check`."""
        pairs = settings.allowed_pairs()
        self._allowed = [(self._parts_of(link), other) for link, other in pairs]
        self._caps[: self._parts] = self.shapes.caps
        for link, other in pairs:
            if other in self._arm.description.links:
                both = np.outer(self._parts_of(link), self._parts_of(other))
                self._caps[: self._parts][both | both.T] = -np.inf
        put, self._fixed = self._names_put(), parse_obstacles(settings.fixed_obstacles or ())
        for name in set(self._entries) - put - set(self._fixed):
            self.remove(name, -math.inf)
        for name in set(self._fixed) - put:
            self._write_new(name, self._fixed[name])
        self._gone.clear()
        self.floor, self._margin = settings.collision_floor, settings.collision_margin
        self._table[0, _KIND] = 0 if self.floor is None else _KINDS[FLOOR]
        self._table[0, _POSITION] = 0, 0, self.floor or 0
        self._table[0, _AXES] = np.eye(3).ravel()
        for row, named in enumerate(self._names):
            self._watch_row(row, named or '')
        for clearance, _ in self._clearances:
            clearance.forget()
        self._update_clearances()

    def put(self, name: str, obstacle: Obstacle, time: float) -> None:
        """Add an obstacle, or move one. One that keeps being moved is taken to go on for a moment as it was going."""
        entry = self._entries.get(name) or self._restore(name, time)
        if entry is None or entry.obstacle.shape != obstacle.shape:
            self._watch_row(self._write_new(name, obstacle).row, name)
        else:
            row = self._table[entry.row]
            elapsed, step = time - row[_SEEN], obstacle.pose[:3, 3] - row[_POSITION]
            if math.hypot(*step) > _FASTEST * min(max(elapsed, entry.interval, 0.02), _SMOOTHING):
                row[_SERIAL], row[_VELOCITY], entry.interval = next(self._serials), 0, 0.0
            elif not 1e-4 < max(elapsed, entry.interval) <= _LONGEST_GAP:  # The time stands still without states.
                row[_VELOCITY], entry.interval = 0, 0.0
            else:
                row[_VELOCITY] += (step - elapsed * row[_VELOCITY]) / (elapsed + _SMOOTHING)
                entry.interval = max(elapsed, 0.7 * entry.interval)
            self._fill(entry, obstacle)
        entry = self._entries[name]
        self._table[entry.row, _SEEN:] = time, time + 2 * entry.interval
        self._update_clearances()

    def remove(self, name: str, time: float) -> None:
        if name in self._fixed and name in self._entries:
            self._watch_row(self._write_new(name, self._fixed[name]).row, name)
        elif entry := self._entries.pop(name, None):
            self._table[entry.row, _KIND], self._names[entry.row], self._gone[name] = 0, None, (entry, time)
            while self._names[-1] is None:
                self._names.pop()
        self._update_clearances()

    def clearance(self, share: float = 1.0) -> Clearance:
        """A `Clearance` that follows the scene's changes, for its own thread, and keeps this share of the margin."""
        self._clearances.append((Clearance(self._arm.chain, self.shapes, self._table, self._caps), share))
        self._update_clearances()
        return self._clearances[-1][0]

    def snapshot(self) -> Snapshot:
        """A copy for another thread. Its obstacles stand still, until its clearance is given the time."""
        rows = len(self._names)
        clearance = Clearance(
            self._arm.chain, self.shapes, self._table[:rows].copy(), self._caps[: self._parts + rows].copy()
        )
        clearance.obstacles, clearance.margin, clearance.time = rows, self._margin, 1e12
        return Snapshot(clearance, self.shapes.links, list(self._names))

    def describe(self, part: int, other: int) -> str:
        return describe(self.shapes.links, self._names, part, other)

    def _restore(self, name: str, time: float) -> _Entry | None:
        """An obstacle that is soon added again is the same one. Each new one would let the arm a little nearer."""
        entry, when = self._gone.pop(name, (None, 0.0))
        if entry is None or time > when + _LONGEST_GAP:
            return None
        self._names += [None] * (entry.row + 1 - len(self._names))
        self._entries[name], self._names[entry.row] = entry, name
        return entry

    def _names_put(self) -> set[str]:
        return {name for name, entry in self._entries.items() if entry.obstacle is not self._fixed.get(name)}

    def _write_new(self, name: str, obstacle: Obstacle) -> _Entry:
        """Write an obstacle's row as if it had not been seen before."""
        if name not in self._entries:
            _require_room(len(self._entries) + 1)
            if None not in self._names:
                self._names.append(None)
            self._entries[name] = _Entry(self._names.index(None), obstacle)
            self._names[row := self._entries[name].row] = name
            self._gone = {other: gone for other, gone in self._gone.items() if gone[0].row != row and other != name}
        entry = self._entries[name]
        self._table[entry.row], entry.interval = 0, 0.0
        self._table[entry.row, _SEEN:] = -1e9
        self._fill(entry, obstacle)
        return entry

    def _fill(self, entry: _Entry, obstacle: Obstacle) -> None:
        row, entry.obstacle = self._table[entry.row], obstacle
        row[_KIND], row[_HALF] = _KINDS[obstacle.shape], obstacle.extents / 2
        row[_AXES], row[_POSITION] = obstacle.pose[:3, :3].T.ravel(), obstacle.pose[:3, 3]

    def _watch_row(self, row: int, name: str) -> None:
        """Choose the parts that are kept from a row's obstacle: those that move, but for the allowed contacts.

        The first link that moves is not kept from what it stands on, either.
        """
        caps, self._table[row, _SERIAL] = self._caps[self._parts + row], next(self._serials)
        first_body = 1 if row in self._bearing_rows else 0
        caps[:] = np.where(np.array(self.shapes.bodies) < first_body, -np.inf, np.inf)
        for parts, other in self._allowed:
            if other in ('*', name, name.rpartition('/')[0]):
                caps[parts] = -np.inf

    def _update_clearances(self) -> None:
        self.revision += 1
        for clearance, share in self._clearances:
            clearance.obstacles, clearance.margin = len(self._names), self._margin
            clearance.leeway = (1 - share) * self._margin

    def _parts_of(self, link: str) -> list[bool]:
        """Which parts are that link, or hang from it with no joint of the chain between, as its fingers do."""
        description, frames = self._arm.description, self._arm.chain.frames
        return [
            link in ('*', part)
            or (frames[part][0] == frames[link][0] and any(j.parent == link for j in description.path_to(part)))
            for part in self.shapes.links
        ]


def _require_room(obstacles: int) -> None:
    if obstacles > MOST_OBSTACLES:
        raise InputError(f'there would be more obstacles than the limit of {MOST_OBSTACLES}')
