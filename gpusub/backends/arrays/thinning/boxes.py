"""Disjoint sets of offspring, each with the chance that mutation makes one of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpusub.backends.arrays.thinning.ceilings import Ceilings, Heirs, Part, plus_times
from gpusub.backends.arrays.thinning.chances import Lottery, hypergeometric
from gpusub.backends.arrays.thinning.classes import SAVING
from gpusub.backends.arrays.thinning.pools import Pools
from gpusub.model.flip_counts import LEVELS
from gpusub.model.mutation import Mutation


class Box(NamedTuple):
    parts: list[Part]
    heirs: Heirs | None  # None while no part is charged
    gain: int  # none of its offspring has more
    saving: int  # likewise

    @property
    def has_one_offspring(self) -> bool:
        return all(part.flips == part.pool.size for part in self.parts)


class Cut(NamedTuple):
    """What to do to one of a box's parts: halve its pool along the axis or, if that is a single removal, charge it."""

    part: int
    axis: int


class Boxes:
    """A box is known by its ticket in the lottery. At first there is one for each number of flips."""

    def __init__(self, pools: Pools, ceilings: Ceilings, mutation: Mutation) -> None:
        self.pools, self.ceilings, self.lottery, self._stored = pools, ceilings, Lottery(), 0
        self._boxes: dict[int, Box] = {}
        for count, words in enumerate(np.diff(mutation.thresholds.astype(np.int64), prepend=-1).tolist()):
            self._offer([Part(pools.everything, count)] if count else [], words / LEVELS, None, lambda box: True)

    def __getitem__(self, ticket: int) -> Box:
        return self._boxes[ticket]

    @property
    def stored(self) -> int:
        return self._stored + self.pools.stored + self.ceilings.stored

    def narrow(self, ticket: int, cut: Cut, may_matter: Callable[[Box], bool]) -> int:
        """Replaces a box by those of its pieces that may matter. Returns how many pieces there were."""
        box, chance = self._boxes[ticket], self.lottery.chance_of(ticket)
        self.lottery.remove(ticket)
        before, whole, after = box.parts[: cut.part], box.parts[cut.part], box.parts[cut.part + 1 :]
        if whole.pool.size == 1:
            parts = [*before, whole._replace(is_charged=True), *after]
            removals = sorted(part.pool.member(0) for part in parts if part.is_charged)
            self._offer(parts, chance, self.ceilings.heirs_of(tuple(removals)), may_matter)
            return 1
        lower, upper = self.pools.halves(whole.pool, cut.axis)
        for count, share in enumerate(hypergeometric(whole.flips, lower.size, upper.size)):
            halves = [part for part in (Part(lower, count), Part(upper, whole.flips - count)) if part.flips]
            self._offer(before + after + halves, chance * share, box.heirs, may_matter)
        return whole.flips + 1

    def _offer(self, parts: list[Part], chance: float, heirs: Heirs | None, may_matter: Callable[[Box], bool]) -> None:
        if chance == 0:
            return
        gain, saving = self.ceilings.of_box(parts, None), 0
        if heirs is not None:
            gain = min(gain, self.ceilings.of_box(parts, heirs))
        for part in parts:
            saving = plus_times(saving, part.flips, part.pool.extent.high[SAVING])
        if may_matter(box := Box(parts, heirs, gain, saving)):
            self._boxes[self.lottery.add(chance)] = box
            self._stored += len(parts)
