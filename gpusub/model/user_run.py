"""What the compiled and the plain search of a user's algorithm share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from gpusub._errors import InputError
from gpusub.model.mutation import Mutation
from gpusub.model.trace import History

# It gets the evaluations so far and the number of subsets that the run holds, and returns whether the run is to stop.
Report: TypeAlias = Callable[[int, int], bool]

_MISUSES = {
    "handle": "{given:.0f} is no handle on a subset of this run, or it was freed. Use one that search.new() or "
    "search.copy(x) has given, and keep handles in 64 bits.",
    "position": "The position {given:.0f} is out of range. Give positions from 0 to search.n - 1, which is {last}.",
    "evaluations": "The algorithm scores more than its {limit:,} evaluations. Ask search.running() before each score, "
    "or compare search.spent with search.evaluations.",
    "rate": "The mutation rate is each bit's probability to flip. Give a number above 0 and at most 1, not {given:g}.",
    "count": "There are no {given:.0f} distinct positions. Ask for 0 to search.n of them, which is {limit}.",
    "limit": "search.integer(k) draws from 0 to k - 1. Give a k of 1 or more, not {given:.0f}.",
    "subsets": "The algorithm holds {given:,.0f} subsets, and there is no room for more. Call search.free(x) on those "
    "that it has done with.",
}


def misuse(kind: str, given: float, limit: int = 0) -> InputError:
    return InputError(_MISUSES[kind].format(given=given, limit=limit, last=limit - 1))


def checked_flips(given: object) -> np.ndarray:
    try:
        flips = np.array(given)
    except ValueError:
        flips = np.array(None)
    if flips.ndim != 1 or (flips.size and flips.dtype.kind not in "iu"):
        raise InputError(f"The flips are {given!r:.80}. Give a list or an array of positions, which are whole numbers.")
    return flips.astype(np.int64)


def mutation_at(rate: float, plus: bool, n: int, seed: int = 0) -> Mutation:
    """The float nearest to 1/n stands for 1/n itself, which is the rate of `solve`."""
    return Mutation(seed, n, "plus" if plus else "standard", None if rate == 1 / n else rate)


class UserRun(Protocol):
    """One run, with the `search` that the user's function gets."""

    @property
    def spent(self) -> int: ...

    def perform(self, function: Callable[..., object], args: tuple[object, ...]) -> object: ...

    def best(self) -> tuple[np.ndarray, int, History]:
        """Its elements, its cost and the rises that led to it, in a search's numbers."""
