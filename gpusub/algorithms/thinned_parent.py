"""One run that is shown only the offspring that matter: the twin of kernels/cpu/thinning/loops.hpp."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import accumulate, count
from typing import NamedTuple

import numpy as np

from gpusub.algorithms.offspring import Offspring
from gpusub.algorithms.parent_arrays import ParentArrays
from gpusub.algorithms.plan import Plan
from gpusub.backends.arrays.scorers import DeltaScorer
from gpusub.backends.arrays.thinning.candidates import Candidates, Judge
from gpusub.backends.arrays.thinning.chances import UNREACHABLE
from gpusub.model import thinning
from gpusub.model.schedule import Schedule

_TURNS = 64  # between two looks at the clock
_AHEAD = 32  # this slot of the archive stands for all later ones


class _BestSoFar(NamedTuple):
    """The first of the best offspring wins, which has the same distribution as the last."""

    least_saving: int
    need: int

    def needs(self, saving: int) -> int:
        return UNREACHABLE if saving < self.least_saving else self.need

    def least_need(self, saving: int) -> int:
        return self.needs(saving)


class _Slots:
    """An offspring below what a cheaper slot holds would be outdone before its bound came, so it does not matter."""

    def __init__(self, schedule: Schedule, level: int, value: int, cost: int, held: np.ndarray) -> None:
        self._schedule, self._level, self._value, self._cost, self._held = schedule, level, value, cost, held
        near = held[level + 1 : level + 1 + _AHEAD].tolist()
        cheaper = accumulate(near, max, initial=value)
        needs = [max(next(cheaper), own + (ahead < _AHEAD)) - value for ahead, own in enumerate(near, 1)]
        self._least = [0, *list(accumulate(needs[::-1], min))[::-1]]

    def _slot(self, saving: int) -> int:
        return max(self._level, -((saving - self._cost) // self._schedule.step))

    def needs(self, saving: int) -> int:
        least, slot = self.least_need(saving), self._slot(saving)
        if least == UNREACHABLE or slot == self._level:
            return least
        return max(least, int(self._held[slot]) + 1 - self._value)

    def least_need(self, saving: int) -> int:
        if self._cost - saving > self._schedule.budget:
            return UNREACHABLE
        return self._least[min(self._slot(saving) - self._level, _AHEAD)]


class ThinnedParent(ParentArrays):
    """It goes back to plain draws for the rest of an epoch where that is cheaper."""

    def __init__(self, plan: Plan, runs: range, algorithm: Callable[[ParentArrays], None]) -> None:
        super().__init__(plan, runs[:1], algorithm)
        assert isinstance(self._scorer, DeltaScorer)
        self._candidates = Candidates(self._scorer, plan.mutation, runs.start)
        self._scored: np.ndarray = np.zeros((1, plan.schedule.epochs + 1), np.int64)
        self._kept: dict[int, np.ndarray] = {}  # by slot: a candidate's flips cannot be drawn again from its time
        self._plain_from = 0

    def generation(self, epoch: int) -> Iterator[Offspring]:
        def judge() -> Judge:
            value, best = int(self.f[0]), int(self.kept_f[0, 0])
            return _BestSoFar(int(self.c[0] - self.bound(epoch)[0]), max(best + 1, value) - value)

        yield from self._those_that_matter(epoch, judge)
        yield from self._plainly(epoch, super().generation(epoch))

    def steps(self, epoch: int) -> Iterator[Offspring]:
        level = max(epoch, int(self._ledger.progress["level"][0]))

        def judge() -> Judge:
            return _Slots(self.schedule, level, int(self.f[0]), int(self.c[0]), self.kept_f[0])

        self._taken = np.zeros(1, np.int64)
        for y in self._those_that_matter(epoch, judge):
            replaces_parent = y.c[0] <= self.bound(epoch)[0] and y.flips[0, 0] < self._n
            yield y
            if replaces_parent:
                self._candidates.restart(self._time, self.schedule.epoch_end(epoch))
        yield from self._plainly(epoch, super().steps(epoch))

    def _those_that_matter(self, epoch: int, make_judge: Callable[[], Judge]) -> Iterator[Offspring]:
        candidates, start, end = self._candidates, self._time, self.schedule.epoch_end(epoch)
        if start == end or not self._is_running[0] or self._pace.next_stop(start) == start:
            return
        work_before, judge = candidates.work, make_judge()
        candidates.restart(start, end)
        for turn in count():
            if self._time == end or not self._is_running[0] or self._has_stopped_paying(start, work_before):
                return
            if turn % _TURNS == 0 or self._time == self._until:
                self._until = self._pace.next_stop(self._time)
                if self._until == self._time:
                    return
            time, stop = candidates.next_time, min(self._until, end)
            self._time = min(stop, time + 1)
            if time < stop and (verdict := candidates.settle_next(judge)):
                self._scored[0, epoch] += 1
                if verdict.matters:
                    column = np.array(verdict.flips or [self._n])[:, None]
                    yield self._offspring(np.zeros(1, np.int64), np.array([time]), column)
                    judge = make_judge()

    def _has_stopped_paying(self, epoch_start: int, work_before: int) -> bool:
        """Candidates come too often, and have cost a quarter of an epoch more than plain draws would have."""
        candidates, price = self._candidates, thinning.DRAW_PRICE
        allowance = candidates.settled_until - epoch_start + self.schedule.epoch_length // 4
        return candidates.chance * price > 1 and (candidates.work - work_before) * price > allowance

    def _plainly(self, epoch: int, offspring: Iterator[Offspring]) -> Iterator[Offspring]:
        self._plain_from, self._until = self._time, 0
        for y in offspring:
            yield y
            self._until = 0  # the pace has measured skipped offspring, so its slice may be far too long
        if self._time > self._plain_from:
            last_rise = self._ledger.rises[0, self._ledger.bests["rise_count"][0] - 1]
            end = self._time if self._is_running[0] else last_rise["evaluations"]
            self._scored[0, epoch] += end - self._plain_from

    def best(self, y: Offspring, needed: np.ndarray) -> Offspring:
        """A plain draw loses a tie with a candidate."""
        holds_a_candidate = 0 in self._kept and self._ledger.slots["time"][0, 0] < self._plain_from
        return super().best(y, needed + holds_a_candidate)

    def keep(self, y: Offspring, slots: np.ndarray | int) -> None:
        super().keep(y, slots)
        self._kept.update(zip(np.broadcast_to(slots, len(y)).tolist(), y.flips.T, strict=True))

    def adopt(self, slot: int, where: np.ndarray) -> None:
        super().adopt(slot, where)
        self._kept.pop(slot, None)

    def _kept_flips(self, runs: np.ndarray, slot: int) -> np.ndarray:
        return self._kept[slot][:, None]


def parent_arrays(plan: Plan, runs: range, algorithm: Callable[[ParentArrays], None]) -> ParentArrays:
    return (ThinnedParent if thinning.is_thinned(plan) else ParentArrays)(plan, runs, algorithm)
