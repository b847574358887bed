"""Scores offspring with a tracker for each parent.

Keeping every element's gain true would take a pass over much of the table for each change of parent. So an old gain
serves as a ceiling: an addition never raises another element's gain, and a removal raises it by no more than it loses.
"""

from __future__ import annotations

import numpy as np

from gpusub.backends.arrays.scorers import DeltaScorer, MatrixScorer
from gpusub.backends.base import Backend
from gpusub.model.integer_problem import IntegerProblem
from gpusub.model.ragged import distinct, stretches
from gpusub.model.set_function import wobble
from gpusub.model.user_function import UserFunction


class TrackedScorer(MatrixScorer):
    """Offspring come in order of run."""

    def __init__(self, instance: IntegerProblem, backend: Backend, costs: np.ndarray, runs: int) -> None:
        super().__init__(instance, backend, costs, runs)
        assert not isinstance(instance.objective, UserFunction)
        empty, self._wobble = backend.host.tracker(instance.objective), wobble(instance.objective)
        self.has_loose_ceilings = instance.monotone and instance.submodular
        self._trackers, self._are_rough = [empty.copy() for _ in range(runs)], empty.core.is_rough
        # For each element: the value with it added, or a rough ceiling, and for which of the run's parents that holds.
        self._with_each = np.tile(np.append(empty.ceilings_with_each(np.arange(self.n)), 0), (runs, 1))
        self._scored_for, self._parent = np.zeros((runs, self.n + 1), np.int64), np.zeros(runs, np.int64)
        # An element's ceiling is its entry plus all that the run's removals have lost. A chosen one has none.
        self._old_gain, self._lost = (self._with_each - empty.value).astype(float), np.zeros(runs)
        self._old_gain[:, -1] = -np.inf

    def ceilings(self, runs: np.ndarray, flips: np.ndarray) -> np.ndarray | None:
        if not self.has_loose_ceilings:
            return None
        gains = self._old_gain.take(flips + runs * (self.n + 1)) + self._lost[runs]
        return np.maximum(gains, 0).sum(axis=0) + self._wobble * (len(flips) + 1)

    def refresh(self, runs: np.ndarray, flips: np.ndarray) -> None:
        places = flips + runs * (self.n + 1)
        is_stale = (self._scored_for.take(places) != self._parent[runs]) & (self._old_gain.take(places) > -np.inf)
        owners, elements = np.divmod(distinct(places[is_stale]), self.n + 1)
        for run, own in stretches(owners):
            tracker, stale = self._trackers[run], elements[own]
            values = self._with_each[run, stale] = tracker.ceilings_with_each(stale)
            self._old_gain[run, stale] = (values - tracker.value) - self._lost[run]
            self._scored_for[run, stale] = self._parent[run]

    def values(self, runs: np.ndarray, flips: np.ndarray, parent_values: np.ndarray) -> np.ndarray:
        places = flips[0] + runs * (self.n + 1)
        adds_one = (flips[1:2] == self.n).all(axis=0) & (self._old_gain.take(places) > -np.inf) & (not self._are_rough)
        if adds_one.any():
            self.refresh(runs[adds_one], flips[:1, adds_one])
        values, others = self._with_each.take(places), np.flatnonzero(~adds_one)
        for run, own in stretches(runs[others]):
            values[others[own]] = self._trackers[run].after(flips.T[others[own]])
        return values

    def commit(self, runs: np.ndarray, elements: np.ndarray) -> None:
        order = np.argsort(runs, kind="stable")
        for run, own in stretches(runs[order]):
            tracker, flips = self._trackers[run], elements[order[own]]
            leaving = self.parents[run, flips]
            tracker.flip(flips[~leaving])
            most = tracker.value
            tracker.flip(flips[leaving])
            self._old_gain[run, flips] = np.where(leaving, -self._lost[run], -np.inf)
            self._lost[run] += most - tracker.value + self._wobble
            self._parent[run] += 1
        super().commit(runs, elements)


def scorer_for(
    instance: IntegerProblem, backend: Backend, costs: np.ndarray, runs: int, by_deltas: bool
) -> MatrixScorer:
    """Compiled trackers are quicker than marginals in NumPy, unless those serve to screen a search's offspring."""
    has_marginals = instance.sets and (backend.host.name == "numpy-pure" or instance.is_linear_coverage)
    if not by_deltas or isinstance(instance.objective, UserFunction):
        return MatrixScorer(instance, backend, costs, runs)
    return (DeltaScorer if has_marginals else TrackedScorer)(instance, backend, costs, runs)
