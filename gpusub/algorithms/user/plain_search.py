"""The `search` of a user's algorithm in plain Python: the twin of kernels/cpu/user_search/user_search.hpp."""

from __future__ import annotations

import itertools
import math
import operator
import time
from bisect import bisect_right, insort
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gpusub.algorithms.plan import Plan
from gpusub.backends.tracker import Tracker
from gpusub.model.mutation import Mutation
from gpusub.model.philox import USER_BLOCK, one_block
from gpusub.model.ragged import odd_ones
from gpusub.model.trace import History
from gpusub.model.user_function import UserFunction
from gpusub.model.user_run import Report, checked_flips, misuse, mutation_at

_PLACE_BITS, _SECONDS_BETWEEN_REPORTS, _MOST_DRAWN_AHEAD = 24, 0.01, 256

_Scores = tuple[float, int, float]  # the value and the cost in a search's numbers, and the cost in the user's


@dataclass
class _Subset:
    bits: np.ndarray  # replaced, and never changed
    tracker: Tracker | None
    scores: _Scores | None = None

    def copy(self) -> _Subset:
        return replace(self, tracker=self.tracker and self.tracker.copy())

    def bits_after(self, flips: np.ndarray) -> np.ndarray:
        bits = self.bits.copy()
        bits[flips] ^= True
        return bits


class PlainSearch:
    def __init__(self, plan: Plan, run: int, report: Report) -> None:
        instance, numbers = plan.instance, plan.instance.numbers
        assert numbers is not None
        self.n, self.budget, self.run = instance.n, numbers.budget, run
        self.evaluations, self.spent = plan.schedule.evaluations, 0
        self._plan, self._numbers, (self._costs, self._included_cost) = plan, numbers, instance.costs_in(run)
        self._report, self._reported, self._is_stopped = report, time.perf_counter(), False
        self._subsets, self._vacant, self._handles = dict[int, _Subset](), list[int](), itertools.count(1)
        self._time = self._words = 0
        self._drawn: tuple[Mutation | None, int, np.ndarray] = None, 0, np.zeros((0, 0))
        self._last: tuple[np.ndarray, _Scores] | None = None
        self._start = _Subset(
            np.zeros(self.n, bool), None if isinstance(instance.objective, UserFunction) else plan.tracker()
        )
        self._flip(self._start, instance.start.elements_of(run) if instance.start else np.zeros(0, np.int64))
        value, cost, _ = self._settled(self._start)
        self._best, self._rises = (self._start.bits, cost), [(0, value)]

    def _tick(self) -> None:
        if time.perf_counter() > self._reported + _SECONDS_BETWEEN_REPORTS:
            self._is_stopped |= self._report(self.spent, len(self._subsets))
            self._reported = time.perf_counter()

    def running(self) -> bool:
        self._tick()
        return self.spent < self.evaluations and self._rises[-1][1] < self._plan.stop_at and not self._is_stopped

    def _held(self, x: int) -> _Subset:
        if operator.index(x) not in self._subsets:
            raise misuse("handle", x)
        return self._subsets[x]

    def _hold(self, subset: _Subset) -> int:
        self._tick()
        x = next(self._handles) << _PLACE_BITS | (self._vacant.pop() if self._vacant else len(self._subsets))
        self._subsets[x] = subset.copy()
        return x

    def new(self) -> int:
        return self._hold(self._start)

    def copy(self, x: int) -> int:
        return self._hold(self._held(x))

    def free(self, x: int) -> None:
        self._held(x)
        del self._subsets[x]
        self._vacant.append(int(x) % 2**_PLACE_BITS)

    def mutate(self, rate: float, plus: bool = True) -> np.ndarray:
        if not 0 < rate <= 1:
            raise misuse("rate", rate)
        mutation, (known, first, flips) = mutation_at(float(rate), plus, self.n, self._plan.mutation.seed), self._drawn
        if mutation != known or self._time == first + len(flips):
            ahead = (
                min(2 * len(flips), 1 + _MOST_DRAWN_AHEAD * 16 // (mutation.most_flips + 1)) if mutation == known else 1
            )
            first, flips = self._time, mutation.draw(np.array(self.run), self._time + np.arange(ahead)).T
            self._drawn = mutation, first, flips
        own, self._time = flips[self._time - first], self._time + 1
        return own[own < self.n].astype(np.int32)

    def _word(self) -> int:
        (block, half), self._words = divmod(self._words, 2), self._words + 1
        low, high = one_block(self._plan.mutation.seed, self.run, block, USER_BLOCK)[2 * half :][:2]
        return high << 32 | low

    def random(self) -> float:
        return (self._word() >> 11) / 2**53

    def integer(self, k: int) -> int:
        if (k := operator.index(k)) < 1:
            raise misuse("limit", k)
        return self._word() * k >> 64

    def positions(self, k: int) -> np.ndarray:
        if not 0 <= operator.index(k) <= self.n:
            raise misuse("count", k, self.n)
        drawn, taken = np.empty(k, np.int32), list[int]()
        for j in range(k):
            drawn[j] = v = _free_position(taken, self.integer(self.n - j))
            insort(taken, v)
        return drawn

    def _checked(self, given: ArrayLike) -> np.ndarray:
        flips = checked_flips(given)
        if len(outside := flips[(flips < 0) | (flips >= self.n)]):
            raise misuse("position", outside[0], self.n)
        return flips if len(set(flips.tolist())) == len(flips) else odd_ones(flips)

    def _scores(self, parent: _Subset, flips: np.ndarray) -> _Scores:
        instance, bits, backend = self._plan.instance, parent.bits_after(flips), self._plan.backend
        if instance.groups and not instance.groups.allow(bits):
            units, cost = np.array(0), np.array(math.inf)
        elif function := self._numbers.cost_function:
            units, cost = self._numbers.costs(backend.values(function, bits[None].copy())[0])
        else:
            units, cost = self._numbers.costs(self._included_cost + self._costs[bits].sum())
        values = parent.tracker.after(np.append(flips, -1)[None]) if parent.tracker else self._plan.values(bits[None])
        return values.item(), int(units), float(cost)

    def _number(self, value: float) -> float:
        return float(self._numbers.values(np.array(value)))

    def score(self, x: int, flips: ArrayLike, needed: float = -math.inf) -> tuple[float, float]:
        self._tick()
        if self.spent >= self.evaluations:
            raise misuse("evaluations", 0, self.evaluations)
        parent = self._held(x)
        value, units, cost = scores = self._scores(parent, flips := self._checked(flips))
        self.spent, self._last = self.spent + 1, (bits := parent.bits_after(flips), scores)
        if cost <= self.budget and self._rises[-1][1] < min(value, self._plan.stop_at):
            self._best = bits, units
            self._rises.append((self.spent, value))
        return -math.inf if (number := self._number(value)) < needed else number, cost

    def _flip(self, subset: _Subset, flips: np.ndarray) -> None:
        subset.bits = subset.bits_after(flips)
        subset.scores = self._last[1] if self._last and np.array_equal(self._last[0], subset.bits) else None
        if subset.tracker:
            subset.tracker.flip(flips)

    def apply(self, x: int, flips: ArrayLike) -> None:
        self._tick()
        self._flip(self._held(x), self._checked(flips))

    def _settled(self, subset: _Subset) -> _Scores:
        subset.scores = subset.scores or self._scores(subset, np.zeros(0, np.int64))
        return subset.scores

    def value(self, x: int) -> float:
        return self._number(self._settled(self._held(x))[0])

    def cost(self, x: int) -> float:
        return self._settled(self._held(x))[2]

    def size(self, x: int) -> int:
        return int(np.count_nonzero(self._held(x).bits))

    def has(self, x: int, v: int) -> bool:
        return bool(self._held(x).bits[self._checked([operator.index(v)])[0]])

    def bits(self, x: int) -> np.ndarray:
        return self._held(x).bits.copy()


def _free_position(taken: list[int], rank: int) -> int:
    """The one of this rank among those that are not in the sorted list."""
    return rank + bisect_right(range(len(taken)), rank, key=lambda j: taken[j] - j)


class PlainUserRun:
    def __init__(self, plan: Plan, run: int, report: Report) -> None:
        self._search, self._why = PlainSearch(plan, run, report), plan.why_in_python

    @property
    def spent(self) -> int:
        return self._search.spent

    def perform(self, function: Callable[..., object], args: tuple[object, ...]) -> object:
        try:
            return getattr(function, "py_func", function)(self._search, *args)
        except Exception as error:
            if type(error).__module__.startswith("numba.") and PlainSearch.__name__ in str(error):
                error.add_note(f"The search cannot be passed to a compiled function here, since {self._why}.")
            raise

    def best(self) -> tuple[np.ndarray, int, History]:
        (bits, cost), rises = self._search._best, self._search._rises  # noqa: SLF001 (all without an underscore is public)
        return np.flatnonzero(bits), cost, History.of(rises)
