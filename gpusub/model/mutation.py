"""Bit mutation from counter-based random numbers: the twin of kernels/shared/mutation.hpp."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gpusub._errors import InputError, one_of, real_number
from gpusub._types import Number
from gpusub.model.flip_counts import LEVELS, binomial_thresholds, heavy_thresholds
from gpusub.model.philox import below, philox
from gpusub.model.ragged import spans, starts_from

MUTATIONS = ("plus", "standard", "heavy")
_PADDING = 5  # thresholds past the end, which the kernels may read
_SHORT = 16  # up to so many flips are placed one after the other


@lru_cache(maxsize=256)
def _thresholds(n: int, kind: str, rate: float | None, longest: int) -> np.ndarray:
    table = heavy_thresholds(n, longest) if kind == "heavy" else binomial_thresholds(n, rate, kind == "plus", longest)
    return np.array(table + [LEVELS - 1] * _PADDING, np.int32)


@dataclass(frozen=True)
class Mutation:
    seed: int
    n: int
    kind: str = "plus"
    rate: float | None = None  # None is 1/n
    longest: int | None = None  # where an offspring of so many flips is sure to be rejected, a longer one stops there

    @property
    def thresholds(self) -> np.ndarray:
        return _thresholds(self.n, self.kind, self.rate, min(self.longest or self.n, self.n))

    @property
    def most_flips(self) -> int:
        return len(self.thresholds) - _PADDING

    def draw(self, runs: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The flips of the offspring at (runs, times), which broadcast. Flip j is at [j], and n where there is none."""
        words = philox(self.seed, runs, times, 0)
        shape = words[0].shape
        counts = np.searchsorted(self.thresholds, (words[0].ravel() >> np.uint64(1)).astype(np.int32))
        flips = np.full((max(1, counts.max(initial=0)), counts.size), self.n, np.int64)

        def counters(who: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return np.broadcast_to(runs, shape).flat[who], np.broadcast_to(times, shape).flat[who]

        block, who = [word.ravel() for word in words], np.arange(counts.size)
        holder = who  # where each offspring in `who` finds its words in `block`
        for j in range(min(len(flips), _SHORT)):
            more = np.flatnonzero(counts[who] > j)
            who, holder = who[more], holder[more]
            if j % 4 == 3:
                block, holder = list(philox(self.seed, *counters(who), (j + 1) // 4)), np.arange(len(who))
            rank = below(block[(j + 1) % 4][holder], self.n - j)
            taken = flips[:j, who] if j < 2 else np.sort(flips[:j, who], axis=0)
            flips[j, who] = rank + (taken - np.arange(j)[:, None] <= rank).sum(axis=0)
        if len(who := who[counts[who] > _SHORT]):
            place, owner = spans(np.zeros_like(who), counts[who])
            flips[place, who[owner]] = self._long_flips(*counters(who), counts[who], place, owner)
        return flips.reshape(len(flips), *shape)

    def _long_flips(
        self, runs: np.ndarray, times: np.ndarray, counts: np.ndarray, place: np.ndarray, owner: np.ndarray
    ) -> np.ndarray:
        """End to end. Stretches of flips join in pairs, and the later one's ranks skip the earlier one's."""
        block, holder = spans(np.zeros_like(counts), counts // 4 + 1)
        words = np.stack(philox(self.seed, runs[holder], times[holder], block), axis=1).ravel()
        ranks = below(words[4 * starts_from(counts // 4 + 1)[owner] + place + 1], self.n - place)
        for size in 2 ** np.arange(int(counts.max() - 1).bit_length()):
            later = np.flatnonzero(place & size)
            opens = place[later] % size == 0
            pair, earlier = opens.cumsum() - 1, later[opens][:, None] + np.arange(-size, 0)
            free_below = np.sort(ranks[earlier]) - np.arange(size) + (np.arange(len(earlier))[:, None] << 32)
            ranks[later] += np.searchsorted(free_below.ravel(), ranks[later] + (pair << 32), "right") - pair * size
        return ranks


def rate_terms(rate: Number) -> tuple[float, bool]:
    """A number such as 0.01 or "1/100", or the numerator of "2/n"; and whether it is the latter."""
    what = "The mutation rate (a number, or such as '2/n')"
    if not isinstance(rate, str) or not (found := re.fullmatch(r"(.+)/\s*(.+?)\s*", rate)):
        return real_number(rate, what, positive=True), False
    numerator, is_per_n = real_number(found[1], what, positive=True), found[2].lower() == "n"
    return numerator if is_per_n else numerator / real_number(found[2], what, positive=True), is_per_n


def checked_mutation(kind: str, rate: Number | None, n: int, seed: int, longest: int | None = None) -> Mutation:
    if one_of(kind, MUTATIONS, "mutation") == "heavy" and rate is not None:
        raise InputError("The mutation 'heavy' draws its own rate for each offspring. Leave out the rate.")
    number, is_per_n = (1.0, True) if rate is None else rate_terms(rate)
    chance = number if not is_per_n else number / n if n and number != 1 else None
    if chance is not None and chance > 1:
        shown = f"{rate} with n = {n}" if is_per_n else rate
        raise InputError(f"The mutation rate is each bit's probability to flip. Give at most 1, not {shown}.")
    return Mutation(seed, max(n, 1), kind, chance, longest)
