"""The picks of greedy.py in plain Python, for any objective and any cost."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from fractions import Fraction
from itertools import takewhile

import numpy as np

from gpusub.algorithms.task import Task
from gpusub.model.instance import UserFunction

_BATCH_BITS = 2**24
_FEWEST_AT_ONCE, _MOST_AT_ONCE = 8, 256
Offer = tuple[float | Fraction, int, int, float, int]  # rank, element, the picks made by then, value, cost


def with_each_added(score: Callable[[np.ndarray], np.ndarray], chosen: np.ndarray, elements: np.ndarray) -> np.ndarray:
    """The score of the chosen subset with each one of these elements added."""
    scores = []
    for part in np.array_split(elements, 1 + len(elements) * len(chosen) // _BATCH_BITS):
        bits = np.tile(chosen, (len(part), 1))
        bits[np.arange(len(part)), part] = True
        scores.append(score(bits))
    return np.concatenate(scores)


class PlainGreedy:
    """The twin of kernels/cpu/loops/greedy.hpp and kernels/cpu/loops/tracked_greedy.hpp."""

    def __init__(self, task: Task, costs: np.ndarray, spent: int) -> None:
        self.task, self.instance, self.costs = task, task.instance, costs
        self.lazy = self.instance.submodular and not self.instance.cost_function
        self.chosen, self.value, self.cost = np.zeros(self.instance.n, bool), task.empty_value, spent
        self.covered = np.zeros(self.instance.sets.item_count if self.instance.sets else 0, bool)
        self.picks: list[tuple[int, float, int, int]] = []  # element, value, cost, evaluations
        self.evaluations, self.target = 0, math.inf if self.instance.target is None else self.instance.target
        self.places = self.instance.groups.limits.copy() if self.instance.groups else np.zeros(0, np.int64)
        self.tracker = task.tracker() if self.instance.table else None
        objective = self.instance.objective
        self._likes_batches = objective.batched if isinstance(objective, UserFunction) else self.tracker is not None
        self._ahead: dict[int, Offer | None] = {}  # fresh offers, scored before their turn
        self._score_all()
        self.best_single = max(((value, -v, cost) for _, v, _, value, cost in self.heap), default=None)

    def _fitting(self, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those that may be added, and the cost with each."""
        if self.instance.groups:
            elements = elements[self.places[self.instance.groups.of[elements]] > 0]
        if self.instance.chance:
            costs = self.task.backend.host.costs_after(self.instance.chance, self.chosen, elements[:, None])
        elif self.instance.cost_function:
            costs = with_each_added(self.task.function_costs, self.chosen, elements)
        else:
            costs = self.cost + self.costs[elements]
        return elements[costs <= self.instance.budget], costs[costs <= self.instance.budget]

    def _offers(self, elements: np.ndarray) -> list[Offer]:
        elements, costs = self._fitting(elements)
        self.evaluations += len(elements)
        if self.tracker:
            values = self.tracker.with_each(elements)
        elif (sets := self.instance.sets) is None:
            values = with_each_added(self.task.values, self.chosen, elements)
        else:
            items, owners = sets.items_of(elements)
            values = self.value + sets.linear_terms[elements]
            np.add.at(values, owners, sets.item_weights[items] * ~self.covered[items])
        gains = (values if math.isinf(self.target) else np.minimum(values, self.target)) - self.value
        if not self.lazy and self.picks and (is_priced := costs > self.cost).any():  # only the best offer is ever taken
            ratios = gains / np.where(is_priced, costs - self.cost, 1)
            leads = ~is_priced | (ratios >= ratios[is_priced].max() * (1 - 1e-9))
            elements, gains, values, costs = elements[leads], gains[leads], values[leads], costs[leads]
        return [
            (self._rank(gain, cost - self.cost), v, len(self.picks), value, cost)
            for v, gain, value, cost in zip(
                elements.tolist(), gains.tolist(), values.tolist(), costs.tolist(), strict=True
            )
            if gain > 0
        ]

    def _rank(self, gain: float, cost: int) -> float | Fraction:
        return -gain if self.instance.uniform_cost else -Fraction(gain) / cost if cost > 0 else -math.inf

    def _score_all(self) -> None:
        self.heap = self._offers(np.flatnonzero(~self.chosen)) if self.value < self.target else []
        heapq.heapify(self.heap)

    def _fresh_offer(self, v: int) -> Offer | None:
        """The next stale offers are scored with it, but each waits for its turn, so the picks do not depend on that."""
        if v not in self._ahead:
            done = len(self._ahead) if self.instance.sets is None else 0
            count = min(
                _FEWEST_AT_ONCE + done // 2 if self._likes_batches else done // 8, _MOST_AT_ONCE, len(self.heap)
            )
            following = [heapq.heappop(self.heap) for _ in range(count)]
            for offer in following:
                heapq.heappush(self.heap, offer)
            stale = takewhile(lambda offer: offer[2] < len(self.picks), following)
            elements, before = [v, *(offer[1] for offer in stale if offer[1] not in self._ahead)], self.evaluations
            self._ahead |= dict.fromkeys(elements) | {offer[1]: offer for offer in self._offers(np.array(elements))}
            self.evaluations = before if self.tracker else self.evaluations
        if self.tracker:  # as the kernel counts, which does not look ahead
            self.evaluations += self._ahead[v] is not None or len(self._fitting(np.array([v]))[0])
        return self._ahead[v]

    def advance(self, count: int) -> bool:
        while count > 0 and self.heap:
            _, v, scored_at, value, cost = heapq.heappop(self.heap)
            if scored_at < len(self.picks):
                if offer := self._fresh_offer(v):
                    heapq.heappush(self.heap, offer)
                continue
            self.chosen[v], self.value, self.cost, count = True, value, cost, count - 1
            self.picks.append((v, value, cost, self.evaluations))
            self._ahead.clear()
            if self.tracker:
                self.tracker.flip([v])
            if self.instance.sets:
                self.covered[self.instance.sets.items_of(np.array([v]))[0]] = True
            if self.instance.groups:
                self.places[self.instance.groups.of[v]] -= 1
            if not self.lazy or self.value >= self.target:
                self._score_all()
        return bool(self.heap)

    def columns(self) -> list[np.ndarray]:
        return [np.array(column) for column in zip(*self.picks, strict=True)] or [np.zeros(0, np.int64)] * 4
