"""GSEMO, and its sliding-window variant after Neumann and Witt (ECAI 2023).

The population holds the solutions within the budget that none beats in both cost and value, starting from the empty
set or the start. An offspring that is not strictly dominated joins it, and evicts the members that it weakly dominates.
GSEMO draws the parent uniformly. SW-GSEMO, at evaluation t of t_max, draws it from the members whose cost lies between
B · t / t_max rounded down and rounded up to whole steps, or from all if there are none.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.task import Task
from gpusub.backends.tracker import Tracker
from gpusub.model.control import Control, Pace
from gpusub.model.philox import PARENT_BLOCK, philox
from gpusub.model.trace import Trace, trace_of


class _Member(NamedTuple):
    elements: frozenset[int]
    tracker: Tracker | None  # for an objective on a table

    def flipped(self, flips: list[int]) -> _Member:
        if tracker := self.tracker and self.tracker.copy():
            tracker.flip(flips)
        return _Member(self.elements.symmetric_difference(flips), tracker)


class _Front:
    """Cost and value both rise strictly along it."""

    def __init__(self, cost: int, value: float, member: _Member) -> None:
        self.costs, self.values, self.members = [cost], [value], [member]

    def pick(self, word: int, low: int, high: int) -> int:
        first, end = bisect_left(self.costs, low), bisect_right(self.costs, high)
        first, end = (first, end) if first < end else (0, len(self.costs))
        return first + (word * (end - first) >> 32)

    def offer(self, cost: int, value: float, parent: _Member, flips: list[int]) -> None:
        place = bisect_left(self.costs, cost)
        if (place and self.values[place - 1] >= value) or (
            self.costs[place : place + 1] == [cost] and self.values[place] > value
        ):
            return
        evicted, member = slice(place, bisect_right(self.values, value)), parent.flipped(flips)
        self.costs[evicted], self.values[evicted], self.members[evicted] = [cost], [value], [member]

    def trace(self, time: int) -> Trace:
        subsets = [member.elements for member in self.members]
        steps = zip(self.costs, self.values, subsets, [frozenset(), *subsets], strict=False)
        return trace_of([(cost, value, cost, time, np.array(sorted(x ^ before))) for cost, value, x, before in steps])


class _Child(NamedTuple):
    run: int
    parent: _Member
    flips: list[int]
    cost: int

    def elements(self) -> np.ndarray:
        return np.array(list(self.parent.elements.symmetric_difference(self.flips)), np.int64)


class PlainPareto:
    """For any objective and any cost. A function gets one offspring of each run in a batch."""

    first_slice = 1

    def __init__(self, task: Task, runs: range, sliding: bool) -> None:
        instance, start = task.instance, task.instance.start
        empty = _Member(frozenset(), task.tracker() if instance.table and task.scoring == "delta" else None)
        self.runs = runs[: 1 if empty.tracker else max(1, 2**22 // instance.n)]  # trackers take much memory
        self.task, self.sliding, self.time = task, sliding, 0
        costs, spent = instance.cost_rows(self.runs)
        self.costs, members = np.broadcast_to(costs, (len(self.runs), instance.n)), [empty] * len(self.runs)
        if start:
            spent, members = (
                start.costs_of(self.runs),
                [empty.flipped(row[row >= 0].tolist()) for row in start.flips(self.runs)],
            )
        self.fronts = list(map(_Front, spent.tolist(), task.first_values(self.runs).tolist(), members))

    def _bits(self, children: list[_Child]) -> np.ndarray:
        bits = np.zeros((len(children), self.task.instance.n), bool)
        for row, child in zip(bits, children, strict=True):
            row[child.elements()] = True
        return bits

    def _child(self, run: int, place: int, flips: list[int]) -> _Child:
        parent, costs = self.fronts[run].members[place], self.costs[run]
        flips = [v for v in flips if v < len(costs)]
        change = sum(-costs.item(v) if v in parent.elements else costs.item(v) for v in flips)
        return _Child(run, parent, flips, self.fronts[run].costs[place] + change)

    def _values(self, children: list[_Child]) -> list[float]:
        if self.task.instance.sets:
            return [self.task.sets.value_of(child.elements()) for child in children]
        tracked = [
            tracker.after([child.flips or [-1]]).item() for child in children if (tracker := child.parent.tracker)
        ]
        return tracked or (self.task.values(self._bits(children)).tolist() if children else [])

    def _step(self, words: list[int], flips: list[list[int]]) -> None:
        instance, schedule, self.time = self.task.instance, self.task.schedule, self.time + 1
        low, high = 0, -1
        if self.sliding:
            steps, rest = divmod(schedule.budget * self.time, schedule.evaluations * schedule.step)
            low, high = steps * schedule.step, (steps + (rest > 0)) * schedule.step
        children = [
            self._child(run, front.pick(words[run], low, high), flips[run]) for run, front in enumerate(self.fronts)
        ]
        if instance.cost_function:
            costs = self.task.function_costs(self._bits(children)).tolist()
            children = [child._replace(cost=cost) for child, cost in zip(children, costs, strict=True)]
        children = [child for child in children if child.cost <= schedule.budget]
        if groups := instance.groups:
            children = [child for child in children if groups.allow(child.elements())]
        for child, value in zip(children, self._values(children), strict=True):
            self.fronts[child.run].offer(child.cost, value, child.parent, child.flips)

    def run(self, pace: Pace) -> list[Trace]:
        ahead = max(1, min(256, 2**20 // (len(self.runs) * (self.task.mutation.most_flips + 1))))
        while (until := pace.next_stop(self.time)) > self.time:
            times, runs = np.arange(self.time, min(until, self.time + ahead))[:, None], np.array(self.runs)
            words = philox(self.task.mutation.seed, runs, times, PARENT_BLOCK)[0].tolist()
            for step in zip(words, np.moveaxis(self.task.mutation.draw(runs, times), 0, -1).tolist(), strict=True):
                self._step(*step)
        return [front.trace(self.time) for front in self.fronts]


def _run(task: Task, control: Control, sliding: bool) -> list[Trace]:
    return task.in_batches(
        control, lambda runs: task.backend.front(task, runs, sliding) or PlainPareto(task, runs, sliding)
    )


GSEMO = Algorithm("gsemo", "GSEMO", run=partial(_run, sliding=False))
SW_GSEMO = Algorithm("sw-gsemo", "sliding-window GSEMO", run=partial(_run, sliding=True), uses_step=True)
