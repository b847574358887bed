"""Sorts a run's elements by what a flip of each alone would do, and follows the parent as it changes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# A flip's coordinates: 1 for a removal, the value that it gains, the cost that it saves, and the element.
SIDE, GAIN, SAVING, INDEX = range(4)
Point = tuple[int, ...]


class Extent(NamedTuple):
    low: Point
    high: Point

    def holds(self, point: Point) -> bool:
        return all(low <= x <= high for low, x, high in zip(self.low, point, self.high, strict=True))


def least_of(points: Iterable[Point]) -> Point:
    return tuple(map(min, zip(*points, strict=True)))


def joined(extents: list[Extent]) -> Extent:
    lows, highs = zip(*extents, strict=True)
    return Extent(least_of(lows), tuple(map(max, zip(*highs, strict=True))))


@dataclass(slots=True)
class Class:
    extent: Extent  # of all that ever were members
    members: list[int]


def _level(x: int) -> int:
    """Small numbers have a level each, and larger ones four for each doubling."""
    shift = max(0, abs(x).bit_length() - 3)
    level = 4 * shift + (abs(x) >> shift)
    return -level if x < 0 else level


class Classes:
    def __init__(self, n: int) -> None:
        self.points: list[Point] = [()] * n
        self._known = np.full((n, INDEX), -1)
        self._classes: dict[Point, Class] = {}
        self._seats: dict[int, tuple[Class, int]] = {}

    def refreshed(self, coordinates: np.ndarray) -> list[Class]:
        """Those that have members, in order. `coordinates` has each element's first three."""
        changed = np.flatnonzero((coordinates != self._known).any(axis=1))
        self._known = coordinates
        for v, (side, gain, saving) in zip(changed.tolist(), coordinates[changed].tolist(), strict=True):
            self.points[v] = point = side, gain, saving, v
            own = Extent(point, point)
            home = self._classes.setdefault((side, _level(gain), _level(saving)), Class(own, []))
            home.extent = joined([home.extent, own])
            if v in self._seats:
                if self._seats[v][0] is home:
                    continue
                self._leave(v)
            self._seats[v] = home, len(home.members)
            home.members.append(v)
        return [whole for key in sorted(self._classes) if (whole := self._classes[key]).members]

    def _leave(self, v: int) -> None:
        home, place = self._seats[v]
        self._seats[home.members[-1]] = home, place
        home.members[place] = home.members[-1]
        home.members.pop()
