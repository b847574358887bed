"""Sets of elements that can be drawn from and halved. The first is everything, and each other is half of one."""

from __future__ import annotations

from bisect import bisect_right
from itertools import accumulate

from gpusub.backends.arrays.thinning.classes import INDEX, SIDE, Class, Extent, Point, joined, least_of

_OPEN_AT_ONCE = 16


class Group:
    """Its entries are whole classes or, once it is open, a class of its own for each element."""

    def __init__(self, entries: list[Class], is_open: bool) -> None:
        self.entries, self.is_open = entries, is_open
        self.extent = joined([entry.extent for entry in entries])
        self.least_high = least_of(entry.extent.high for entry in entries)
        *self._before, self.size = accumulate((len(entry.members) for entry in entries), initial=0)
        self.halves: dict[int, tuple[Group, Group]] = {}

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


class Groups:
    def __init__(self, classes: list[Class], points: list[Point]) -> None:
        self.points, self.stored = points, 0
        self.everything = self._group(classes, is_open=False)

    def halves(self, group: Group, axis: int) -> tuple[Group, Group]:
        """Cuts two or more elements in the middle of their range on this axis, or on the next where they have one."""
        if axis in group.halves:
            return group.halves[axis]
        if group.has_range(axis):
            middle = (group.least_high[axis] + group.extent.high[axis]) // 2
            lower = [entry for entry in group.entries if entry.extent.high[axis] <= middle]
            upper = [entry for entry in group.entries if entry.extent.high[axis] > middle]
            group.halves[axis] = self._group(lower, group.is_open), self._group(upper, group.is_open)
        else:
            group.halves[axis] = self.halves(group, INDEX) if group.is_open else self.halves(self._opened(group), axis)
        return group.halves[axis]

    def _group(self, entries: list[Class], is_open: bool) -> Group:
        self.stored += len(entries)
        group = Group(entries, is_open)
        return self._opened(group) if not is_open and group.size <= _OPEN_AT_ONCE else group

    def _opened(self, group: Group) -> Group:
        members = (v for entry in group.entries for v in entry.members)
        return self._group([Class(Extent(self.points[v], self.points[v]), [v]) for v in members], is_open=True)
