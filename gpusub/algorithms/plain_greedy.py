"""The picks of greedy.py in plain Python, for any objective and any cost: the twin of kernels/cpu/loops/greedy.hpp."""

from __future__ import annotations

import heapq
import math
import time
from fractions import Fraction
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from gpusub.algorithms.plan import Plan
from gpusub.model.set_function import with_each_added
from gpusub.model.user_function import UserFunction

_FEWEST_AT_ONCE, _MOST_AT_ONCE = 8, 256
_SLICE_SECONDS = 0.02


class Offer(NamedTuple):
    rank: float | Fraction
    element: int
    picks: int  # that had been made when it was scored
    gain: float
    value: float
    extra_cost: int


class PlainGreedy:
    def __init__(self, plan: Plan, costs: np.ndarray, spent: int, takes_losses: bool) -> None:
        self.plan, self.instance, self.costs, self.takes_losses = plan, plan.instance, costs, takes_losses
        self.chosen, self.value, self.cost = np.zeros(self.instance.n, bool), plan.empty_value, spent
        self.picks: list[tuple[int, float, int, int]] = []  # element, value, cost, evaluations
        self.evaluations, self.target = 0, math.inf if self.instance.target is None else self.instance.target
        self._see_to_groups()
        function = objective if isinstance(objective := self.instance.objective, UserFunction) else None
        self.tracker, self._likes_batches = None if function else plan.tracker(), not function or not function.is_plain
        self._ahead: dict[int, Offer] = {}  # fresh offers, scored before their turn
        self._known: dict[int, Offer] = {}  # under a cost function, each element's latest
        self.heap: list[Offer] = []
        self._start_round()
        best = max(self.heap, key=lambda offer: (offer.value, -offer.element), default=None)
        self.best_single = best and (best.element, best.value, spent + best.extra_cost)

    def _see_to_groups(self) -> None:
        if groups := self.instance.groups:
            self._has_place = groups.with_a_place(groups.counts(self.chosen))

    def _fitting(self, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those that may be added, and what each adds to the cost."""
        if self.instance.groups:
            elements = elements[self._has_place[self.instance.groups.of[elements]]]
        if self.instance.chance:
            costs = self.plan.backend.host.costs_after(self.instance.chance, self.chosen, elements[:, None])
        elif self.instance.cost_function:
            costs = with_each_added(self.plan.function_costs, self.chosen, elements)
        else:
            costs = self.cost + self.costs[elements]
        return elements[costs <= self.instance.budget], costs[costs <= self.instance.budget] - self.cost

    def _rank(self, gain: float, cost: int) -> float | Fraction:
        return -gain if self.instance.uniform_cost else -Fraction(gain) / cost if cost > 0 else -math.inf

    def _scored(self, elements: np.ndarray, extras: np.ndarray) -> list[Offer]:
        if self.tracker:
            values = self.tracker.with_each(elements)
        else:
            values = with_each_added(self.plan.values, self.chosen, elements)
        gains = (values if math.isinf(self.target) else np.minimum(values, self.target)) - self.value
        columns = [elements, gains, values, extras]
        if not self.instance.submodular and self.picks and (is_priced := extras > 0).any():  # only the best is taken
            ratios = gains / np.where(is_priced, extras, 1)
            leads = ~is_priced | (ratios >= (best := ratios[is_priced].max()) - 1e-9 * abs(best))
            columns = [column[leads] for column in columns]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return [
            Offer(self._rank(gain, extra), v, len(self.picks), gain, value, extra) for v, gain, value, extra in rows
        ]

    def _counts(self, offer: Offer) -> bool:
        if self.instance.cost_function and self.instance.submodular:
            self._known[offer.element] = offer
        return offer.gain > 0 or self.takes_losses

    def _with_slack(self, offer: Offer) -> Offer:
        """For what rounding may add to a gain."""
        if not self.instance.in_integers:
            return offer._replace(gain=offer.gain + 1e-12 * (abs(self.value) + abs(offer.gain)))
        function = self.instance.set_function
        return offer._replace(gain=offer.gain + function.slack) if function else offer

    def _start_round(self) -> None:
        """Where gains only shrink, old ones stand as ceilings. A cost function must price them anew."""
        if self.value >= self.target:
            self.heap = []
        elif not self.picks or self.instance.cost_function or not self.instance.submodular:
            known, last = self._known, len(self.picks) - 1
            known |= {v: self._with_slack(offer) for v, offer in known.items() if offer.picks == last}
            spent = np.isin(np.arange(self.instance.n), [v for v, offer in known.items() if offer.gain <= 0])
            elements, extras = self._fitting(np.flatnonzero(~self.chosen & ~spent))
            is_old = np.isin(elements, list(known))
            old = zip(map(known.__getitem__, elements[is_old].tolist()), extras[is_old].tolist(), strict=True)
            self.heap = [offer._replace(rank=self._rank(offer.gain, extra), extra_cost=extra) for offer, extra in old]
            self.heap += filter(self._counts, self._scored(elements[~is_old], extras[~is_old]))
            self.evaluations += len(elements) - int(is_old.sum())
            heapq.heapify(self.heap)

    def _fits(self, offer: Offer) -> bool:
        has_place = not self.instance.groups or self._has_place[self.instance.groups.of[offer.element]]
        return has_place and self.cost + offer.extra_cost <= self.instance.budget

    def _fresh(self, offer: Offer) -> Offer:
        """The next stale offers are scored with it, but each waits for its turn, so the picks do not depend on that."""
        if offer.element not in self._ahead:
            count = min((_FEWEST_AT_ONCE + len(self._ahead) // 2) * self._likes_batches, _MOST_AT_ONCE, len(self.heap))
            following = [heapq.heappop(self.heap) for _ in range(count)]
            for other in following:
                heapq.heappush(self.heap, other)
            stale = takewhile(lambda other: other.picks < len(self.picks), following)
            due = [offer, *(other for other in stale if other.element not in self._ahead and self._fits(other))]
            elements, extras = np.array([(one.element, one.extra_cost) for one in due]).T
            self._ahead |= {one.element: one for one in self._scored(elements, extras)}
            self.evaluations += len(due) * (not self.tracker)  # a function was called for them all
        self.evaluations += bool(self.tracker)
        return self._ahead[offer.element]

    def advance(self) -> bool:
        until = time.perf_counter() + _SLICE_SECONDS * (not self.instance.functions)
        while self.heap:
            if (offer := heapq.heappop(self.heap)).picks < len(self.picks):
                if self._fits(offer) and self._counts(offer := self._fresh(offer)):
                    heapq.heappush(self.heap, offer)
                continue
            v, self.value, self.cost = offer.element, offer.value, self.cost + offer.extra_cost
            self.chosen[v], self._ahead = True, {}
            self.picks.append((v, self.value, self.cost, self.evaluations))
            if self.tracker:
                self.tracker.flip([v])
            self._see_to_groups()
            self._start_round()
            if time.perf_counter() >= until:
                break
        return bool(self.heap)

    def columns(self) -> list[np.ndarray]:
        return [np.array(column) for column in zip(*self.picks, strict=True)] or [np.zeros(0, np.int64)] * 4
