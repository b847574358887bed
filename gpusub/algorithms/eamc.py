"""EAMC: for each size, the best subset within the budget by f, and the best by g = f / (1 − exp(−c/B)).

An offspring replaces either when it is at least as good. The parent is uniform over the distinct kept subsets and the
empty set, and the answer is the best of them. The rules are those of the authors' published code, where each bit flips
with probability 1/n. kernels/cpu/loops/eamc.hpp has the same rules.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

from gpusub.algorithms.plan import Plan
from gpusub.algorithms.population import Member, evolve
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.model.control import Control
from gpusub.model.trace import Trace

_TERMS = 18


def _share(x: float) -> float:
    """1 − exp(−x) for x up to 1, from its series. The last bit of a library's exponential differs between machines."""
    series = 1.0
    for k in range(_TERMS, 1, -1):
        series = 1 - x * (1 / k) * series
    return x * series


def _size(member: Member) -> int:
    return len(member.elements)


class _BestOfEachSize:
    """The members are in order of size. Each size has one, or the best by f followed by the best by g."""

    keeps_the_empty_set = True

    def __init__(self, budget: int, base: int) -> None:
        self._B, self._base = float(budget + base), base

    def _g(self, f: float, cost: int) -> float:
        c = cost + self._base
        return f / _share(c / self._B) if c > 0 else f * math.inf if f else 0

    def pick(self, members: list[Member], word: int, time: int) -> int:
        return word * len(members) >> 32

    def place_for(self, members: list[Member], cost: int, value: float, size: int) -> slice | None:
        first, end = bisect_left(members, size, key=_size), bisect_right(members, size, key=_size)
        if first == end:
            return slice(first, end)
        rival, wins_by_f = members[end - 1], value >= members[first].value
        if cost == rival.cost and cost + self._base > 0:  # exact, even where values have more digits than a float
            wins_by_g = value >= rival.value
        else:
            wins_by_g = self._g(value, cost) >= self._g(rival.value, rival.cost)
        if not (wins_by_f or wins_by_g):
            return None
        return slice(first if wins_by_f else first + 1, end if wins_by_g else end - 1)


def run(plan: Plan, control: Control) -> list[Trace]:
    return evolve(plan, control, _BestOfEachSize(plan.instance.budget, plan.instance.base))


EAMC = AlgorithmSpec("eamc", "EAMC", run, rules="eamc", mutation="standard")
