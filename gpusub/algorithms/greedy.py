"""Greedy (Nemhauser, Wolsey and Fisher, 1978), made lazy where gains only shrink (Minoux, 1978).

It adds the element with the best gain for its cost among those that still fit; the lowest index wins a tie.
The answer is the better of that and the best single element. Towards a target, a gain counts only up to what is
still needed (Wolsey, 1982), and the picks that later ones make needless are dropped at the end, dearest first.
"""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from gpusub._types import Progress
from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.plain_greedy import PlainGreedy
from gpusub.algorithms.task import Task
from gpusub.algorithms.theory import greedy_guarantee
from gpusub.backends.pure.backend import Picker
from gpusub.backends.tracker import Tracker
from gpusub.model.control import Control
from gpusub.model.levels import PairLevels
from gpusub.model.question import Question
from gpusub.model.trace import Trace, answering_with, ending_in

_REPORT_SECONDS = 0.05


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
    if task.loop == "python":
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
    rules="greedy",
    aims_at_targets=True,
)
