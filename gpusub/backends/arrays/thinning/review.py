"""Asks why a box's ceilings let a useless offspring through, and picks the cut that would help most.

Every cut is sound, so this decides the speed and the seeded answer, but not the distribution.
"""

from __future__ import annotations

from itertools import islice

from gpusub.backends.arrays.thinning.boxes import Box, Cut
from gpusub.backends.arrays.thinning.ceilings import Ceilings, additions_in, plus_times
from gpusub.backends.arrays.thinning.classes import GAIN, INDEX, SAVING, SIDE, Extent, Point

# Prices in draws. To charge a removal takes longer the more items it has.
_HALVING_PRICE, _CHARGE_PRICE, _ITEMS_PER_DRAW, _ENTRIES_PER_DRAW = 4.0, 10.0, 4.0, 8.0


class Review:
    def __init__(self, ceilings: Ceilings, box: Box, flips: list[Point], draws: float) -> None:
        """`flips` come part by part. `draws` is how many more the box would yield if it stayed as it is."""
        self._ceilings, self._parts, self._heirs, self._draws, rest = ceilings, box.parts, box.heirs, draws, iter(flips)
        self._drawn = [(part, list(islice(rest, part.flips))) for part in box.parts]

    def cut(self, need: int, is_dear: bool) -> Cut | None:
        """`need` is that of the box's cheapest offspring. `is_dear` says that this one's cost made it need more."""
        if self._draws < _HALVING_PRICE:
            return None
        cut = (
            self._loosest(SIDE, [part.pool.has_both_sides for part in self._parts])
            or self._by_gain(need)
            or (self._by_saving() if is_dear else None)
            or self._by_interplay()
        )
        pays = cut and self._parts[cut.part].pool.price_of_halves(cut.axis) <= self._draws * _ENTRIES_PER_DRAW
        return cut if pays else None

    def _loosest(self, axis: int, slacks: list[float]) -> Cut | None:
        """The first of the parts that can be halved with the most slack, if that is above 0."""
        slacks = [slack if part.pool.size > 1 else 0 for part, slack in zip(self._parts, slacks, strict=True)]
        return Cut(slacks.index(max(slacks)), axis) if max(slacks) > 0 else None

    def _by_gain(self, need: int) -> Cut | None:
        """Where a box of this offspring alone would have been dropped."""
        hope, additions, slacks = self._ceilings.of_pairs(self._parts), additions_in(self._parts), []
        for part, points in self._drawn:
            setting, own = (part.is_charged, additions, self._heirs), 0
            for point in points:
                own = plus_times(own, 1, self._ceilings.of_part(Extent(point, point), 1, *setting))
            hope = plus_times(hope, 1, own)
            slacks.append(float(self._ceilings.of_part(part.pool.extent, part.flips, *setting)) - float(own))
        return self._loosest(GAIN, slacks) if hope < need else None

    def _by_saving(self) -> Cut | None:
        slacks = [0.0] * len(self._parts)
        for place, (part, points) in enumerate(self._drawn):
            for point in points:
                slacks[place] += float(part.pool.extent.high[SAVING] - point[SAVING])
        return self._loosest(SAVING, slacks)

    def _by_interplay(self) -> Cut | None:
        """The flips spoilt each other. Removals are singled out and charged first, then the rest is taken apart."""
        starts, prices = self._ceilings.sets.row_start, []
        for place, (part, points) in enumerate(self._drawn):
            if self._ceilings.sets.submodular and part.removes and not part.is_charged:
                items = int(starts[points[0][INDEX] + 1] - starts[points[0][INDEX]])
                prices.append((part.pool.size * (_CHARGE_PRICE + items / _ITEMS_PER_DRAW), place))
        if prices:
            price, place = min(prices)
            return Cut(place, GAIN) if self._draws >= price else None
        return self._loosest(GAIN, [part.pool.size - part.flips for part in self._parts])
