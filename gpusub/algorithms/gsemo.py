"""GSEMO, and its sliding-window variant after Neumann and Witt (ECAI 2023).

The population holds the solutions within the budget that none beats in both cost and value, starting from the empty
set or the start. An offspring that is not strictly dominated joins it, and evicts the members that it weakly dominates.
GSEMO draws the parent uniformly. SW-GSEMO, at evaluation t of t_max, draws it from the members whose cost lies between
B · t / t_max rounded down and rounded up to whole steps, or from all if there are none.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from functools import partial

import numpy as np

from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.task import Task
from gpusub.model.control import Control, Pace
from gpusub.model.philox import PARENT_BLOCK, philox
from gpusub.model.trace import Trace, trace_of


class _Front:
    """Cost and value both rise strictly along it."""

    def __init__(self, cost: int, value: float, member: frozenset[int]) -> None:
        self.costs, self.values, self.members = [cost], [value], [member]

    def pick(self, word: int, low: int, high: int) -> int:
        first, end = bisect_left(self.costs, low), bisect_right(self.costs, high)
        first, end = (first, end) if first < end else (0, len(self.costs))
        return first + (word * (end - first) >> 32)

    def offer(self, cost: int, value: float, member: frozenset[int]) -> None:
        place = bisect_left(self.costs, cost)
        if (place and self.values[place - 1] >= value) or (
            self.costs[place : place + 1] == [cost] and self.values[place] > value
        ):
            return
        evicted = slice(place, bisect_right(self.values, value))
        self.costs[evicted], self.values[evicted], self.members[evicted] = [cost], [value], [member]

    def trace(self, time: int) -> Trace:
        steps = zip(self.costs, self.values, self.members, [frozenset(), *self.members], strict=False)
        return trace_of([(cost, value, cost, time, np.array(sorted(x ^ before))) for cost, value, x, before in steps])


class PlainPareto:
    """For any objective and any cost. A function gets one offspring of each run in a batch."""

    first_slice = 1

    def __init__(self, task: Task, runs: range, sliding: bool) -> None:
        self.task, self.runs, self.sliding, self.time = task, runs[: max(1, 2**22 // task.instance.n)], sliding, 0
        costs, spent = task.instance.cost_rows(self.runs)
        self.spent, self.costs = spent.tolist(), np.broadcast_to(costs, (len(self.runs), task.instance.n))
        start, members = task.instance.start, [frozenset[int]()] * len(self.runs)
        if start:
            spent, members = (
                start.costs_of(self.runs),
                [frozenset(row) - {-1} for row in start.flips(self.runs).tolist()],
            )
        self.fronts = list(map(_Front, spent.tolist(), task.first_values(self.runs).tolist(), members))

    def _bits(self, members: list[frozenset[int]]) -> np.ndarray:
        bits = np.zeros((len(members), self.task.instance.n), bool)
        for row, member in zip(bits, members, strict=True):
            row[list(member)] = True
        return bits

    def _step(self, words: list[int], flips: list[list[int]]) -> None:
        instance, schedule, self.time = self.task.instance, self.task.schedule, self.time + 1
        low, high = 0, -1
        if self.sliding:
            steps, rest = divmod(schedule.budget * self.time, schedule.evaluations * schedule.step)
            low, high = steps * schedule.step, (steps + (rest > 0)) * schedule.step
        parents = [front.members[front.pick(word, low, high)] for front, word in zip(self.fronts, words, strict=True)]
        children = [parent ^ (set(own) - {instance.n}) for parent, own in zip(parents, flips, strict=True)]
        if instance.cost_function:
            costs = self.task.function_costs(self._bits(children)).tolist()
        else:
            costs = [
                spent + sum(row[list(x)].tolist())
                for spent, row, x in zip(self.spent, self.costs, children, strict=True)
            ]
        feasible = [run for run, cost in enumerate(costs) if cost <= schedule.budget]
        if groups := instance.groups:
            feasible = [run for run in feasible if groups.allow(np.array(list(children[run]), np.int64))]
        if instance.sets:
            values = [instance.sets.value_of(np.array(list(children[run]), np.int64)) for run in feasible]
        else:
            values = self.task.values(self._bits([children[run] for run in feasible])).tolist()
        for run, value in zip(feasible, values, strict=True):
            self.fronts[run].offer(costs[run], value, children[run])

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
