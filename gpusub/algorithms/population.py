"""Runs that keep many subsets and mutate one at a time: the twin of kernels/cpu/loops/population.hpp.

The algorithms differ in their rules alone: which member is the parent, and which make way for an offspring.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from gpusub.algorithms.plan import Plan
from gpusub.backends.tracker import Tracker
from gpusub.model.control import Control, Pace
from gpusub.model.philox import PARENT_BLOCK, philox
from gpusub.model.trace import History, Trace, trace_of


class Member(NamedTuple):
    cost: int
    value: float
    elements: frozenset[int]
    tracker: Tracker | None  # for delta scoring, unless a set system does without

    def flipped(self, flips: list[int], cost: int, value: float) -> Member:
        if tracker := self.tracker and self.tracker.copy():
            tracker.flip(flips)
        return Member(cost, value, self.elements.symmetric_difference(flips), tracker)


class Rules(Protocol):
    keeps_the_empty_set: bool  # beside a start

    def pick(self, members: list[Member], word: int, time: int) -> int:
        """The parent's place, from a random word of 32 bits. The time counts from 1."""

    def place_for(self, members: list[Member], cost: int, value: float, size: int) -> slice | None:
        """The members that make way for such an offspring, or None if it is not kept."""


class _Child(NamedTuple):
    run: int
    parent: Member
    flips: list[int]
    cost: int
    size: int

    def elements(self) -> np.ndarray:
        return np.array(list(self.parent.elements.symmetric_difference(self.flips)), np.int64)


class PlainPopulation:
    """A function gets one offspring of each run in a batch."""

    first_slice = 1

    def __init__(self, plan: Plan, runs: range, rules: Rules) -> None:
        instance, start = plan.instance, plan.instance.start
        tracker = plan.tracker() if instance.set_function and plan.scoring == "delta" else None
        self.runs = runs[: 1 if tracker else max(1, 2**22 // instance.n)]  # trackers take much memory
        self.plan, self.rules, self.time = plan, rules, 0
        costs, spent = instance.cost_rows(self.runs)
        self.costs = np.broadcast_to(costs, (len(self.runs), instance.n))
        empty_value = np.asarray(plan.empty_value).item() if rules.keeps_the_empty_set or not start else 0
        self.members = [[Member(cost, empty_value, frozenset(), tracker)] for cost in spent.tolist()]
        if start:
            firsts = start.flips(self.runs), start.costs_of(self.runs).tolist(), plan.first_values(self.runs).tolist()
            for members, row, cost, value in zip(self.members, *firsts, strict=True):
                first = members[0].flipped(row[row >= 0].tolist(), cost, value)
                members[int(rules.keeps_the_empty_set and bool(first.elements)) :] = [first]
        self.rises = [[(0, max(member.value for member in members))] for members in self.members]

    def _bits(self, children: list[_Child]) -> np.ndarray:
        bits = np.zeros((len(children), self.plan.instance.n), bool)
        for row, child in zip(bits, children, strict=True):
            row[child.elements()] = True
        return bits

    def _child(self, run: int, word: int, flips: list[int]) -> _Child:
        parent, costs = self.members[run][self.rules.pick(self.members[run], word, self.time)], self.costs[run]
        flips, cost, size = [v for v in flips if v < len(costs)], parent.cost, len(parent.elements)
        for v in flips:
            sign = -1 if v in parent.elements else 1
            cost, size = cost + sign * costs.item(v), size + sign
        return _Child(run, parent, flips, cost, size)

    def _values(self, children: list[_Child]) -> list[float]:
        if self.plan.instance.sets:
            return [self.plan.sets.value_of(child.elements()) for child in children]
        tracked = [
            tracker.after([child.flips or [-1]]).item() for child in children if (tracker := child.parent.tracker)
        ]
        return tracked or (self.plan.values(self._bits(children)).tolist() if children else [])

    def _running(self) -> list[int]:
        return [run for run, rises in enumerate(self.rises) if rises[-1][1] < self.plan.stop_at]

    def _step(self, words: list[int], flips: list[list[int]]) -> None:
        instance, self.time = self.plan.instance, self.time + 1
        if not (children := [self._child(run, words[run], flips[run]) for run in self._running()]):
            return
        if instance.cost_function:
            costs = self.plan.function_costs(self._bits(children)).tolist()
            children = [child._replace(cost=cost) for child, cost in zip(children, costs, strict=True)]
        children = [child for child in children if child.cost <= instance.reach]
        if groups := instance.groups:
            children = [child for child in children if groups.allow(child.elements())]
        for (run, parent, own_flips, cost, size), value in zip(children, self._values(children), strict=True):
            if place := self.rules.place_for(self.members[run], cost, value, size):
                self.members[run][place] = [parent.flipped(own_flips, cost, value)]
                if cost <= instance.budget and value > self.rises[run][-1][1]:
                    self.rises[run].append((self.time, value))

    def _trace(self, members: list[Member], rises: list[tuple[int, float]]) -> Trace:
        """Of the members within the budget that no other beats in both cost and value."""
        points, before = list[tuple[int, float, int, int, np.ndarray]](), frozenset[int]()
        made = rises[-1][0] if rises[-1][1] >= self.plan.stop_at else self.time
        for cost, value, elements, _ in sorted(members, key=lambda member: (member.cost, -member.value)):
            if cost <= self.plan.instance.budget and (not points or value > points[-1][1]):
                points.append((cost, value, cost, made, np.array(sorted(elements ^ before))))
                before = elements
        return trace_of(points, History.of(rises))

    def run(self, pace: Pace) -> list[Trace]:
        ahead = max(1, min(256, 2**20 // (len(self.runs) * (self.plan.mutation.most_flips + 1))))
        while self._running() and (until := pace.next_stop(self.time)) > self.time:
            times, runs = np.arange(self.time, min(until, self.time + ahead))[:, None], np.array(self.runs)
            words = philox(self.plan.mutation.seed, runs, times, PARENT_BLOCK)[0].tolist()
            for step in zip(words, np.moveaxis(self.plan.mutation.draw(runs, times), 0, -1).tolist(), strict=True):
                self._step(*step)
        return list(map(self._trace, self.members, self.rises))


def evolve(plan: Plan, control: Control, rules: Rules) -> list[Trace]:
    return plan.in_batches(control, lambda runs: PlainPopulation(plan, runs, rules))
