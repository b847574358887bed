"""The picks of greedy.py from rough ceilings that come in batches, for a submodular state and linear costs.

Each element holds a gain that is never below its true one. The leaders are made a stage more exact, many at once,
until the best true gain is ahead of all that are not true.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from gpusub.algorithms.plan import Plan
from gpusub.backends.tracker import Additions

_OLD, _ROUGH, _EXACT = range(3)
_FIRST_BATCHES = {_OLD: 256, _ROUGH: 4}  # each further one in a round is twice as large
_LEADERS = 2048
_NEAR = 1e-9  # the share by which a ratio in doubles may mislead


class BatchGreedy:
    def __init__(self, plan: Plan, tracker: Additions, costs: np.ndarray, spent: int, takes_losses: bool) -> None:
        self._instance = instance = plan.instance
        assert instance.set_function is not None
        self._tracker, self._costs, self._slack = tracker, costs, instance.set_function.slack
        self._value, self._cost, self._least = int(tracker.value), spent, -math.inf if takes_losses else 0
        self._target = 2**62 if instance.target is None else int(instance.target)
        self._picks: list[tuple[int, int, int, int]] = []
        self._open = np.arange(instance.n * (self._value < self._target))
        self._values, self._gains = np.zeros(instance.n, np.int64), np.full(instance.n, 2**61)
        self._stages = np.full(instance.n, _OLD)
        self._drop_what_is_out()
        self._refine(self._open, _OLD)
        single = self._best_of(self._open, self._values, np.ones(instance.n, np.int64))
        self.best_single: tuple[int, float, int] | None = (
            None if single is None else (single, int(self._values[single]), spent + int(costs[single]))
        )

    def _drop_what_is_out(self) -> None:
        fits = self._costs[self._open] <= self._instance.budget - self._cost
        if groups := self._instance.groups:
            fits &= groups.with_a_place(groups.counts(self.columns()[0]))[groups.of[self._open]]
        self._open = self._open[fits & (self._gains[self._open] > self._least)]

    def _refine(self, elements: np.ndarray, stage: int) -> None:
        is_exact = stage == _ROUGH or not self._tracker.is_rough
        values = (self._tracker.with_each if is_exact else self._tracker.ceilings_with_each)(elements)
        self._values[elements], self._gains[elements] = values, np.minimum(values, self._target) - self._value
        self._stages[elements] = _EXACT if is_exact else _ROUGH

    def _best_of(self, rivals: np.ndarray, gains: np.ndarray, costs: np.ndarray) -> int | None:
        """The highest gain for its cost. What costs nothing comes first, and the lowest index wins a tie."""
        batches = dict(_FIRST_BATCHES)
        while len(rivals := rivals[self._gains[rivals] > self._least]):
            stages, first = self._stages[rivals], _first_best(gains[rivals], costs[rivals])
            if (stage := stages[first]) == _EXACT:
                return int(rivals[first])
            due, count = rivals[stages == stage], batches[stage]
            if len(due) > count:
                due = np.union1d(due[np.argpartition(-_ratios(gains[due], costs[due]), count)[:count]], rivals[first])
            self._refine(due, stage)
            batches[stage] *= 2
        return None

    def _next_pick(self) -> int | None:
        """It is mostly among the leaders, which spares passes over all the others."""
        gains, costs, count = self._gains, self._costs, _LEADERS
        ratios = _ratios(gains[self._open], costs[self._open])
        while count < len(ratios):
            least = np.partition(ratios, -count)[-count]
            v = self._best_of(self._open[ratios >= least], gains, costs)
            if v is not None and _ratios(gains[v], costs[v]) > least + _NEAR * abs(least):
                return v
            count *= 8
        return self._best_of(self._open, gains, costs)

    def advance(self) -> bool:
        if (v := self._next_pick()) is None:
            return False
        self._tracker.flip([v])
        self._value, self._cost = int(self._values[v]), self._cost + int(self._costs[v])
        self._picks.append((v, self._value, self._cost, 0))
        self._gains[self._stages != _OLD] += self._slack
        self._stages[:], self._open = _OLD, self._open[(self._open != v) & (self._value < self._target)]
        self._drop_what_is_out()
        return len(self._open) > 0

    def columns(self) -> list[np.ndarray]:
        """The evaluations are not counted, since they depend on the rough ceilings."""
        return list(np.array(self._picks, np.int64).reshape(-1, 4).T)


def _ratios(gains: np.ndarray, costs: np.ndarray) -> np.ndarray:
    return np.where(costs > 0, gains / np.maximum(costs, 1), 1e300)


def _first_best(gains: np.ndarray, costs: np.ndarray) -> int:
    """The place of the best ratio, exactly."""
    if not costs.all():
        return int(costs.argmin())
    if costs.min() == costs.max():
        return int(gains.argmax())
    ratios = gains / costs
    near = np.flatnonzero(ratios >= ratios.max() - _NEAR * abs(ratios.max())).tolist()
    return max(near, key=lambda place: Fraction(int(gains[place]), int(costs[place])))
