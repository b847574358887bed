"""Standard bit mutation from counter-based random numbers: the twin of kernels/shared/mutation.hpp."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import MIN_EMIN, Decimal, localcontext
from functools import lru_cache

import numpy as np

from gpusub._errors import InputError, one_of, real_number
from gpusub._types import Number
from gpusub.model.philox import below, philox

MUTATIONS = ("plus", "standard")
_LEVELS = 2**31


@lru_cache(maxsize=64)
def flip_thresholds(n: int, rate: float | None, plus: bool) -> np.ndarray:
    """The binomial distribution function in 31 bits. Decimal arithmetic makes it the same on every machine."""
    if n == 1 and (rate is None or plus) or rate == 1:
        thresholds = [-1] * n
    else:
        with localcontext(prec=50 if rate is None else 400 if rate < 1e-20 else 70, Emin=MIN_EMIN):
            p = 1 / Decimal(n) if rate is None else Decimal(rate)
            term = (1 - p) ** n
            scale, total = _LEVELS / (1 - term * plus), term * (not plus)
            thresholds = []
            while len(thresholds) < n and round(total * scale) < _LEVELS:
                thresholds.append(round(total * scale) - 1)
                term *= (n - len(thresholds) + 1) * p / (len(thresholds) * (1 - p))
                total += term
    return np.array(thresholds + [_LEVELS - 1] * 5, np.int32)


@dataclass(frozen=True)
class Mutation:
    seed: int
    n: int
    rate: float | None  # None is 1/n
    plus: bool

    @property
    def thresholds(self) -> np.ndarray:
        return flip_thresholds(self.n, self.rate, self.plus)

    @property
    def most_flips(self) -> int:
        return len(self.thresholds) - 5

    def draw(self, runs: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The flips of the offspring at (runs, times), which broadcast. Flip j is at [j], and n where there is none."""
        words = philox(self.seed, runs, times, 0)
        shape = words[0].shape
        counts = np.searchsorted(self.thresholds, (words[0].ravel() >> np.uint64(1)).astype(np.int32))
        flips = np.full((max(1, counts.max(initial=0)), counts.size), self.n, np.int64)
        block, who = [word.ravel() for word in words], np.arange(counts.size)
        holder = who  # where each offspring in `who` finds its words in `block`
        for j in range(len(flips)):
            more = np.flatnonzero(counts[who] > j)
            who, holder = who[more], holder[more]
            if j % 4 == 3:
                run, time = (np.broadcast_to(counter, shape).flat[who] for counter in (runs, times))
                block, holder = list(philox(self.seed, run, time, (j + 1) // 4)), np.arange(len(who))
            rank = below(block[(j + 1) % 4][holder], self.n - j)
            taken = flips[:j, who] if j < 2 else np.sort(flips[:j, who], axis=0)
            flips[j, who] = rank + (taken - np.arange(j)[:, None] <= rank).sum(axis=0)
        return flips.reshape(len(flips), *shape)


def checked_mutation(kind: str, rate: Number | None, n: int, seed: int) -> Mutation:
    if rate is not None and real_number(rate, "The mutation rate", positive=True) > 1:
        raise InputError(f"The mutation rate is each bit's probability to flip. Give at most 1, not {rate}.")
    return Mutation(seed, n, None if rate is None else float(rate), one_of(kind, MUTATIONS, "mutation") == "plus")
