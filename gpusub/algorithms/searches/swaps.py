"""Local search for a monotone set function: additions and swaps until none helps, then a kick, again and again.

Towards a target, each success lowers the budget to just below its cost.
"""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterator

import numpy as np

from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.climbing import Scored
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.model.integer_problem import IntegerProblem
from gpusub.model.philox import below
from gpusub.model.set_function import wobble

_WORK, _WORK_AT_ONCE = 3 * 10**9, 2**19  # levels to look at
_MOST_AT_ONCE, _MOST_KICKS = 256, 3


def can_swap(instance: IntegerProblem) -> bool:
    return instance.set_function is not None and instance.monotone and instance.cost_function is None


def _work_for_a_step(instance: IntegerProblem, members: int) -> int:
    """A step tries one element in place of every member."""
    assert instance.set_function is not None
    return instance.set_function.swap_work(members)


def swap_steps(instance: IntegerProblem) -> int:
    """The default: about a second's work, but a few turns for each element unless that takes four times as long."""
    members = min(instance.budget // (instance.median_cost or 1), instance.n) if instance.target is None else 50
    affordable = _WORK // _work_for_a_step(instance, members)
    return min(max(affordable, min(4 * instance.n, 4 * affordable)), 300 * instance.n)


class _Subset:
    def __init__(self, plan: Plan, costs: np.ndarray, spent: int) -> None:
        self.costs, self.groups, self.tracker = costs, plan.instance.groups, plan.tracker()
        self.bits, self.cost = np.zeros(len(costs), bool), spent

    def copy(self) -> _Subset:
        other = copy.copy(self)
        other.tracker, other.bits = self.tracker.copy(), self.bits.copy()
        return other

    def flip(self, *elements: int) -> None:
        self.tracker.flip(list(elements))
        for v in elements:
            self.bits[v] ^= True
            self.cost += int(self.costs[v]) * (1 if self.bits[v] else -1)

    def improve(self, candidates: np.ndarray, budget: int, least_gain: float) -> bool:
        """Makes the best move that brings one of the candidates in, if any gains, or saves cost at no loss."""
        candidates, members = candidates[~self.bits[candidates]], np.flatnonzero(self.bits)
        extra = self.costs[candidates, None] - np.append(self.costs[members], 0)
        allowed = extra <= budget - self.cost
        if self.groups:
            allowed &= self.groups.allow_swaps(candidates, members)
        hopeful = np.flatnonzero(allowed.any(axis=1))
        gains = self.tracker.swaps(candidates[hopeful], members) - self.tracker.value
        extra, allowed = extra[hopeful], allowed[hopeful]
        rows, places = np.nonzero(allowed & ((gains > least_gain) | ((gains >= least_gain) & (extra < 0))))
        if len(rows) == 0:
            return False
        gains, extra = gains[rows, places], extra[rows, places]
        best = np.lexsort((-gains / np.maximum(extra, 1), extra > 0))[0]  # a move that costs nothing goes first
        self.flip(int(candidates[hopeful[rows[best]]]), *members[places[best] : places[best] + 1].tolist())
        return True

    def shrink(self, budget: int, spared: list[int]) -> bool:
        """Drops what loses least for its cost until it keeps to the limits, and the spared last. False if it cannot."""
        while True:
            members = np.flatnonzero(self.bits)
            if self.groups and not self.groups.allow(members):
                members = members[self.groups.with_too_many(self.groups.counts(members))[self.groups.of[members]]]
            elif self.cost <= budget:
                return True
            elif not len(members := members[self.costs[members] > 0]):
                return False
            losses = self.tracker.value - self.tracker.after(members[:, None])
            self.flip(
                int(members[np.lexsort((losses / np.maximum(self.costs[members], 1), np.isin(members, spared)))[0]])
            )


class _Search:
    def __init__(self, plan: Plan, costs: np.ndarray, spent: int, start: Scored, draws: Draws) -> None:
        instance = self.instance = plan.instance
        self.best, self.budget, self.draws = start, instance.budget, draws
        self.stop_at = plan.stop_at
        self.subset = _Subset(plan, costs, spent)
        self.least_gain = 0 if instance.in_integers else wobble(self.subset.tracker.objective)
        self.subset.flip(*np.flatnonzero(start.bits).tolist())
        choosable = np.flatnonzero(costs <= instance.budget - spent)
        self.order = choosable[np.argsort(draws.words(len(choosable)), kind="stable")]
        work = _work_for_a_step(instance, int(start.bits.sum()))
        self.at_once = min(max(_WORK_AT_ONCE // work, 1), _MOST_AT_ONCE, len(self.order))

    def note(self) -> bool:
        """Keeps the subset if it is the best so far. Returns False where no better one can exist, or is wanted."""
        subset, target = self.subset, self.instance.target
        while True:
            found = Scored(subset.bits.copy(), subset.tracker.value, subset.cost)
            self.best = max(self.best, found, key=lambda one: one.rank(target))
            if target is None or found.value < target:
                return found.value < self.stop_at
            self.budget = found.cost - 1
            if not subset.shrink(self.budget, []):
                return False

    def kick(self, number: int) -> None:
        how_many, *words = self.draws.branch(number).words(1 + _MOST_KICKS)
        forced = np.unique(self.order[below(np.array(words[: 1 + how_many % _MOST_KICKS]), len(self.order))])
        forced = forced[~self.subset.bits[forced]].tolist()
        self.subset.flip(*forced)
        self.subset.shrink(self.budget, forced)

    def batches(self) -> Iterator[np.ndarray]:
        return itertools.cycle(np.array_split(self.order, -(-len(self.order) // self.at_once)))

    def run(self, limit: SearchLimit) -> None:
        kept, in_vain, kicks = self.subset.copy(), 0, itertools.count()
        for _, candidates in zip(limit.pieces(1.0, self.at_once), self.batches(), strict=False):
            if self.subset.improve(candidates, self.budget, self.least_gain):
                in_vain = 0
            elif (in_vain := in_vain + len(candidates)) >= len(self.order):
                if self.subset.tracker.value >= kept.tracker.value or kept.cost > self.budget:
                    kept = self.subset
                self.subset, in_vain = kept.copy(), 0
                self.kick(next(kicks))
            else:
                continue
            if not self.note():
                return


def swap(plan: Plan, costs: np.ndarray, spent: int, start: Scored, draws: Draws, limit: SearchLimit) -> Scored:
    """The start must keep to the limits."""
    search = _Search(plan, costs, spent, start, draws)
    if len(search.order) and search.note():
        search.run(limit)
    return search.best
