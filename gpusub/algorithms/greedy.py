"""Greedy (Nemhauser, Wolsey and Fisher, 1978), made lazy where gains only shrink (Minoux, 1978).

It adds the element with the best gain for its cost among those that still fit; the lowest index wins a tie.
The answer is the better of that and the best single element. Towards a target, a gain counts only up to what is
still needed (Wolsey, 1982), and the picks that later ones make needless are dropped at the end, dearest first.
"""

from __future__ import annotations

import heapq
import math
import time
from collections.abc import Callable
from fractions import Fraction
from itertools import takewhile

import numpy as np

from gpusub._types import Progress
from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.task import Task
from gpusub.algorithms.theory import greedy_guarantee
from gpusub.backends.pure.backend import Picker
from gpusub.backends.tracker import Tracker
from gpusub.model.control import Control
from gpusub.model.instance import UserFunction
from gpusub.model.levels import PairLevels
from gpusub.model.question import Question
from gpusub.model.trace import Trace, answering_with, ending_in

_BATCH_BITS, _REPORT_SECONDS = 2**24, 0.05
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
    """For any objective and any cost: the twin of kernels/cpu/greedy.hpp."""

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


class FusedGreedy:
    """`best_single` is a value, the negated element and a cost."""

    def __init__(
        self, kernel: Picker, start: float, costs: np.ndarray, spent: int, best_single: tuple[float, int, int] | None
    ) -> None:
        self._kernel, self.advance, self.best_single = kernel, kernel.advance, best_single
        self._start, self._costs, self._spent = start, costs, spent

    def columns(self) -> list[np.ndarray]:
        elements, gains, evaluations = self._kernel.picks().reshape(-1, 3).T
        return [elements, self._start + gains.cumsum(), self._spent + self._costs[elements].cumsum(), evaluations]


def _fused(task: Task, costs: np.ndarray, spent: int) -> FusedGreedy | None:
    instance, host = task.instance, task.backend.host
    if not instance.has_deltas or instance.cost_function:
        return None
    choosable = costs <= instance.budget - spent
    if instance.groups:
        choosable &= instance.groups.limits[instance.groups.of] > 0
    if instance.sets:
        kernel, gains = host.picker(instance.question(costs, spent)), np.where(choosable, instance.sets.alone, 0)
    elif kernel := host.table_picker(instance, (tracker := task.tracker()).copy(), costs, spent):
        gains = np.zeros(instance.n, np.int64)
        if not instance.uniform_cost:  # or else the first pick is the best single element
            gains[choosable] = _leading_values(tracker, np.flatnonzero(choosable)) - tracker.value
    if kernel is None:
        return None
    v, start = int(gains.argmax()), task.empty_value
    return FusedGreedy(kernel, start, costs, spent, (start + gains[v], -v, spent + costs[v]) if gains[v] > 0 else None)


def _leading_values(tracker: Tracker, elements: np.ndarray) -> np.ndarray:
    """With each element added: exact where that may be the highest."""
    values = tracker.ceilings_with_each(elements)
    if tracker.are_rough and len(elements):
        rivals = values >= tracker.with_each(elements[[values.argmax()]])
        values[rivals] = tracker.with_each(elements[rivals])
    return values


def without_needless(question: Question, elements: np.ndarray) -> np.ndarray:
    """Drops, dearest first, those without which the target is still reached."""
    assert question.target is not None
    sets, (items, owners) = question.sets, question.sets.items_of(elements)
    covers, spare = np.bincount(items, minlength=sets.item_count), sets.value_of(elements) - question.target
    losses, kept = sets.linear_terms[elements], np.ones(len(elements), bool)
    np.add.at(losses, owners, sets.item_weights[items] * (covers[items] == 1))
    candidates = np.flatnonzero(losses <= spare)
    for place in candidates[np.argsort(-question.costs[elements[candidates]], kind="stable")].tolist():
        own = sets.row_items[sets.row_start[(v := elements[place])] : sets.row_start[v + 1]]
        if (loss := int(sets.item_weights[own[covers[own] == 1]].sum() + sets.linear_terms[v])) <= spare:
            covers[own], spare, kept[place] = covers[own] - 1, spare - loss, False
    return elements[kept]


def _pruned(task: Task, costs: np.ndarray, spent: int, elements: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The elements that are needed for the target, and their value. None where a function would have to be asked."""
    if task.instance.has_kernels:
        kept = without_needless(task.instance.question(costs, spent), elements)
        return kept, task.sets.value_of(kept)
    if task.instance.cost_function or not task.instance.in_integers:
        return None
    (tracker := task.tracker()).flip(elements)
    needless = []
    for v in elements[np.argsort(-costs[elements], kind="stable")].tolist():
        if tracker.after([[v]])[0] >= task.instance.target:
            tracker.flip([v])
            needless.append(v)
    return elements[~np.isin(elements, needless)], tracker.value


def _share_done(task: Task, greedy: FusedGreedy | PlainGreedy) -> float:
    value, cost = (
        (greedy.value, greedy.cost) if isinstance(greedy, PlainGreedy) else (one[-1] for one in greedy.columns()[1:3])
    )
    target = task.instance.target
    return min(max(cost / max(task.instance.budget, 1), value / target if target else 0), 1)


def greedy_trace(task: Task, control: Control, costs: np.ndarray, spent: int, report: Progress | None = None) -> Trace:
    instance, target = task.instance, task.instance.target
    greedy = _fused(task, costs, spent) or PlainGreedy(task, costs, spent)
    is_quick = instance.sets and (instance.submodular or not (instance.groups or target is not None))  # for each pick
    count, reported = 4096 if isinstance(greedy, FusedGreedy) and is_quick else 1, time.perf_counter()
    while greedy.advance(count) and not control.should_stop():
        if report and (isinstance(greedy, PlainGreedy) or time.perf_counter() > reported + _REPORT_SECONDS):
            report(_share_done(task, greedy))
            reported = time.perf_counter()
    elements, values, totals, times = greedy.columns()
    if instance.table and isinstance(instance.table.levels, PairLevels):
        # How many were scored depends on the rough ceilings, and so on the processor. These are what they stand for.
        times = (instance.n - np.arange(len(elements))).cumsum()
    totals = np.append(spent, totals)
    bounds, ends = np.maximum.accumulate(totals), np.arange(len(totals))
    trace = Trace(
        bounds, np.append(task.empty_value, values), totals, np.append(0, times), ends, elements.astype(np.int32)
    )
    if target is not None and trace.values[-1] >= target:
        if (pruned := _pruned(task, costs, spent, elements)) and len(kept := pruned[0]) < len(elements):
            return answering_with(trace, cost := spent + sum(costs[kept].tolist()), pruned[1], cost, kept)
    elif greedy.best_single and greedy.best_single[0] > trace.values[-1]:
        value, negated, cost = greedy.best_single
        return ending_in(trace, cost, value, cost, np.array([-negated]))
    return trace


def picks_of(trace: Trace) -> np.ndarray:
    """Of a trace that `greedy_trace` made, in order. They end where its journal first takes one back."""
    firsts = np.unique(trace.journal, return_index=True)[1]
    return trace.journal[: np.count_nonzero(np.sort(firsts) == np.arange(len(firsts)))]


def share_of(control: Control, start: float, size: float) -> Progress:
    return lambda done: control.report(start + size * done)


def for_each_cost_row(
    task: Task, control: Control, one: Callable[[Task, Control, np.ndarray, int, Progress], Trace]
) -> list[Trace]:
    """Runs a method without randomness once for all the runs that have the same costs."""
    runs, traces = task.runs, list[Trace]()
    for index in range(rows := len(runs) if task.instance.costs_differ_by_run else 1):
        if traces and control.should_stop():
            return traces
        traces.append(
            one(task, control, *task.instance.costs_in(runs[index]), share_of(control, index / rows, 1 / rows))
        )
        control.report((index + 1) / rows)
    return traces * (len(runs) // len(traces))


GREEDY = Algorithm(
    "greedy",
    "greedy",
    run=lambda task, control: for_each_cost_row(task, control, greedy_trace),
    guarantee=greedy_guarantee,
    aims_at_targets=True,
)
