"""Sets of elements that can be drawn from and halved. The first is everything, and each other is half of one."""

from __future__ import annotations

from bisect import bisect_right
from itertools import accumulate

from gpusub.backends.arrays.thinning.classes import INDEX, SIDE, Class, Extent, Point, joined, least_of

_OPEN_AT_ONCE = 16


class Pool:
    """Its entries are whole classes or, once it is open, a class of its own for each element."""

    def __init__(self, entries: list[Class], is_open: bool) -> None:
        self.entries, self.is_open = entries, is_open
        self.extent = joined([entry.extent for entry in entries])
        self.least_high = least_of(entry.extent.high for entry in entries)
        *self._before, self.size = accumulate((len(entry.members) for entry in entries), initial=0)
        self.halves: dict[int, tuple[Pool, Pool]] = {}

    @property
    def has_both_sides(self) -> bool:
        return self.extent.low[SIDE] < self.extent.high[SIDE]

    def member(self, rank: int) -> int:
        place = bisect_right(self._before, rank) - 1
        return self.entries[place].members[rank - self._before[place]]

    def has_range(self, axis: int) -> bool:
        return self.least_high[axis] < self.extent.high[axis]

    def price_of_halves(self, axis: int) -> int:
        """How many entries would have to be looked at."""
        return 0 if axis in self.halves else len(self.entries) if self.has_range(axis) else self.size


class Pools:
    def __init__(self, classes: list[Class], points: list[Point]) -> None:
        self.points, self.stored = points, 0
        self.everything = self._pool(classes, is_open=False)

    def halves(self, pool: Pool, axis: int) -> tuple[Pool, Pool]:
        """Cuts two or more elements in the middle of their range on this axis, or on the next where they have one."""
        if axis in pool.halves:
            return pool.halves[axis]
        if pool.has_range(axis):
            middle = (pool.least_high[axis] + pool.extent.high[axis]) // 2
            lower = [entry for entry in pool.entries if entry.extent.high[axis] <= middle]
            upper = [entry for entry in pool.entries if entry.extent.high[axis] > middle]
            pool.halves[axis] = self._pool(lower, pool.is_open), self._pool(upper, pool.is_open)
        else:
            pool.halves[axis] = self.halves(pool, INDEX) if pool.is_open else self.halves(self._opened(pool), axis)
        return pool.halves[axis]

    def _pool(self, entries: list[Class], is_open: bool) -> Pool:
        self.stored += len(entries)
        pool = Pool(entries, is_open)
        return self._opened(pool) if not is_open and pool.size <= _OPEN_AT_ONCE else pool

    def _opened(self, pool: Pool) -> Pool:
        members = (v for entry in pool.entries for v in entry.members)
        return self._pool([Class(Extent(self.points[v], self.points[v]), [v]) for v in members], is_open=True)
