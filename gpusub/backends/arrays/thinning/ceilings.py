"""Upper bounds on what the offspring of a box gain. docs/methods.md derives them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpusub.backends.arrays.thinning.chances import UNREACHABLE
from gpusub.backends.arrays.thinning.classes import GAIN, SIDE, Extent, Point
from gpusub.backends.arrays.thinning.pools import Pool
from gpusub.model.set_system import SetSystem
from gpusub.model.thinning import Interplay

# The unchosen elements that would win back some of what the charged removals lose, by falling gain with that.
Heirs = list[tuple[int, Point]]


class Part(NamedTuple):
    """A box holds the offspring that flip so many elements of each of its parts' pools, and no others."""

    pool: Pool
    flips: int
    is_charged: bool = False  # a single removal whose loss counts in full

    @property
    def removes(self) -> bool:
        return bool(self.pool.extent.high[SIDE])


def additions_in(parts: list[Part]) -> int:
    return sum(part.flips for part in parts if not part.removes)


def plus_times(total: int, count: int, each: int) -> int:
    """total + count · each, rounded up to stay within ±UNREACHABLE. A total that has got to the top stays there."""
    if max(total, count * each) >= UNREACHABLE:
        return UNREACHABLE
    return min(max(total + max(count * each, -UNREACHABLE), -UNREACHABLE), UNREACHABLE)


class Ceilings:
    def __init__(self, sets: SetSystem, interplay: Interplay, cover: np.ndarray, points: list[Point]) -> None:
        self.sets, self._interplay, self._cover, self._points, self.stored = sets, interplay, cover, points, 0
        self._heirs: dict[tuple[int, ...], Heirs] = {}

    def heirs_of(self, removals: tuple[int, ...]) -> Heirs:
        if removals not in self._heirs:
            items = self.sets.items_of(np.array(removals))[0]
            items = items[(self._cover[items] == 1) & (self.sets.item_weights[items] != 0)]
            elements, entry = self.sets.elements_of(items)
            gains: dict[int, int] = {}
            for v, weight in zip(elements.tolist(), self.sets.item_weights[items[entry]].tolist(), strict=True):
                if v not in removals:
                    gains[v] = gains.get(v, self._points[v][GAIN]) + weight
            self._heirs[removals] = sorted(((gain, self._points[v]) for v, gain in gains.items()), reverse=True)
            self.stored += len(gains) + len(removals)
        return self._heirs[removals]

    def of_box(self, parts: list[Part], heirs: Heirs | None) -> int:
        """Charges count only with `heirs`."""
        if any(part.pool.has_both_sides for part in parts):
            return UNREACHABLE
        gain, additions = self.of_pairs(parts), additions_in(parts)
        for part in parts:
            gain = plus_times(gain, 1, self.of_part(part.pool.extent, part.flips, part.is_charged, additions, heirs))
        return gain

    def of_part(self, extent: Extent, count: int, is_charged: bool, additions: int, heirs: Heirs | None) -> int:
        """The term for `count` flips within this extent."""
        top, total = extent.high[GAIN], 0
        if not self.sets.submodular or (is_charged and heirs is not None):
            return plus_times(0, count, top)
        if extent.high[SIDE]:
            overlap, most_freed = self._interplay
            return plus_times(0, count, min(most_freed, plus_times(top, additions, overlap)))
        for gain, point in heirs or ():
            if count == 0 or gain <= top:
                break
            if extent.holds(point):
                total, count = plus_times(total, 1, gain), count - 1
        return plus_times(total, count, top)

    def of_pairs(self, parts: list[Part]) -> int:
        """What the parts' terms leave out."""
        flips = sum(part.flips for part in parts)
        return 0 if self.sets.submodular else plus_times(0, flips * (flips - 1) // 2, self._interplay.overlap)
