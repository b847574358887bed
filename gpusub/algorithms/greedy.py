"""Greedy (Nemhauser, Wolsey and Fisher, 1978), made lazy where gains only shrink (Minoux, 1978).

It adds the element with the best gain for its cost among those that still fit; the lowest index wins a tie.
The answer is the better of that and the best single element. Towards a target, a gain counts only up to what is
still needed (Wolsey, 1982), and the picks that later ones make needless are dropped at the end, dearest first.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.task import Task
from gpusub.algorithms.theory import greedy_guarantee
from gpusub.backends.pure.backend import Picker
from gpusub.model.control import Control
from gpusub.model.question import Question
from gpusub.model.trace import Trace, answering_with, ending_in

_BATCH_BITS = 2**24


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
        self._score_all()
        self.best_single = max(((value, -v, cost) for _, v, _, value, cost in self.heap), default=None)

    def _offers(self, elements: np.ndarray) -> list[tuple[float | Fraction, int, int, float, int]]:
        if self.instance.groups:
            elements = elements[self.places[self.instance.groups.of[elements]] > 0]
        if self.instance.cost_function:
            costs = with_each_added(self.task.function_costs, self.chosen, elements)
        else:
            costs = self.cost + self.costs[elements]
        elements, costs = elements[costs <= self.instance.budget], costs[costs <= self.instance.budget]
        self.evaluations += len(elements)
        if (sets := self.instance.sets) is None:
            values = with_each_added(self.task.values, self.chosen, elements)
        else:
            items, owners = sets.items_of(elements)
            values = self.value + sets.linear_terms[elements]
            np.add.at(values, owners, sets.item_weights[items] * ~self.covered[items])
        gains = ((values if math.isinf(self.target) else np.minimum(values, self.target)) - self.value).tolist()
        return [
            (self._rank(gain, cost - self.cost), v, len(self.picks), value, cost)
            for v, gain, value, cost in zip(elements.tolist(), gains, values.tolist(), costs.tolist(), strict=True)
            if gain > 0
        ]

    def _rank(self, gain: float, cost: int) -> float | Fraction:
        return -gain if self.instance.uniform_cost else -Fraction(gain) / cost if cost > 0 else -math.inf

    def _score_all(self) -> None:
        self.heap = self._offers(np.flatnonzero(~self.chosen)) if self.value < self.target else []
        heapq.heapify(self.heap)

    def advance(self, count: int) -> bool:
        while count > 0 and self.heap:
            _, v, scored_at, value, cost = heapq.heappop(self.heap)
            if scored_at < len(self.picks):
                for offer in self._offers(np.array([v])):
                    heapq.heappush(self.heap, offer)
                continue
            self.chosen[v], self.value, self.cost, count = True, value, cost, count - 1
            self.picks.append((v, value, cost, self.evaluations))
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
    def __init__(self, kernel: Picker, question: Question) -> None:
        sets, costs, spent = question.sets, question.costs, question.spent
        self._kernel, self.advance = kernel, kernel.advance
        self._start, self._costs, self._spent = sets.offset, costs, spent
        gains = np.where(question.choosable, sets.alone, 0)
        v = int(gains.argmax())
        self.best_single = (sets.offset + gains[v], -v, spent + costs[v]) if gains[v] > 0 else None

    def columns(self) -> list[np.ndarray]:
        elements, gains, evaluations = self._kernel.picks().reshape(-1, 3).T
        return [elements, self._start + gains.cumsum(), self._spent + self._costs[elements].cumsum(), evaluations]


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


def greedy_trace(task: Task, control: Control, costs: np.ndarray, spent: int) -> Trace:
    target, question = task.instance.target, task.instance.question(costs, spent) if task.instance.has_kernels else None
    kernel = question and task.backend.host.picker(question)
    greedy = FusedGreedy(kernel, question) if kernel and question else PlainGreedy(task, costs, spent)
    is_quick = task.instance.submodular or not (task.instance.groups or target is not None)  # for each pick
    while greedy.advance(4096 if kernel and is_quick else 1) and not control.should_stop():
        pass
    elements, values, totals, times = greedy.columns()
    totals = np.append(spent, totals)
    bounds, ends = np.maximum.accumulate(totals), np.arange(len(totals))
    trace = Trace(
        bounds, np.append(task.empty_value, values), totals, np.append(0, times), ends, elements.astype(np.int32)
    )
    if target is not None and trace.values[-1] >= target:
        if question and len(kept := without_needless(question, elements)) < len(elements):
            return answering_with(trace, cost := question.cost_of(kept), question.sets.value_of(kept), cost, kept)
    elif greedy.best_single and greedy.best_single[0] > trace.values[-1]:
        value, negated, cost = greedy.best_single
        return ending_in(trace, cost, value, cost, np.array([-negated]))
    return trace


def picks_of(trace: Trace) -> np.ndarray:
    """Of a trace that `greedy_trace` made, in order. They end where its journal first takes one back."""
    firsts = np.unique(trace.journal, return_index=True)[1]
    return trace.journal[: np.count_nonzero(np.sort(firsts) == np.arange(len(firsts)))]


def for_each_cost_row(
    task: Task, control: Control, one: Callable[[Task, Control, np.ndarray, int], Trace]
) -> list[Trace]:
    """Runs a method without randomness once for all the runs that have the same costs."""
    runs, traces = task.runs, list[Trace]()
    for index in range(len(runs) if task.instance.costs_differ_by_run else 1):
        if traces and control.should_stop():
            return traces
        traces.append(one(task, control, *task.instance.costs_in(runs[index])))
        control.report((index + 1) / len(runs))
    return traces * (len(runs) // len(traces))


GREEDY = Algorithm(
    "greedy",
    "greedy",
    run=lambda task, control: for_each_cost_row(task, control, greedy_trace),
    guarantee=greedy_guarantee,
    aims_at_targets=True,
)
