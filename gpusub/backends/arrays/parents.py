"""Parents in NumPy arrays, for any objective and any cost."""

from __future__ import annotations

import itertools
from types import ModuleType

import numpy as np

from gpusub.backends.arrays.tracked_scorer import scorer_for
from gpusub.backends.base import Backend
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.mutation import Mutation
from gpusub.model.ragged import odd_flips, places_in_groups

_FLIPS_AT_ONCE, _BITS_AT_ONCE = 2**18, 2**26


class PlainParents:
    xp: ModuleType = np
    gpu_number: int | None = None

    def __init__(self, spec: SearchSpec, backend: Backend) -> None:
        self._instance, self._host, self._runs = spec.instance, backend.host, np.arange(len(spec.runs))
        self._first_run = spec.runs.start
        self._by_deltas = spec.scoring == "delta" and not spec.instance.needs_whole_subsets
        costs, spent = spec.instance.cost_rows(spec.runs)
        self._scorer = scorer_for(spec.instance, backend, costs, len(spec.runs), spec.scoring == "delta")
        self._values, self._costs = np.full(len(spec.runs), spec.sets.offset if spec.instance.sets else 0), spent
        self.apply(np.zeros((len(spec.runs), 0), np.int32))  # a function has its say on the empty set

    def draw(self, mutations: list[Mutation], first_time: int, count: int) -> np.ndarray:
        rows = np.full((len(self._runs), count, max(1, *(one.most_flips for one in mutations))), -1, np.int32)
        chunk = max(1, _FLIPS_AT_ONCE // (len(rows) * rows.shape[2]))
        for mutation, first in itertools.product(dict.fromkeys(mutations), range(0, count, chunk)):
            runs = self._runs[np.broadcast_to([one == mutation for one in mutations], len(rows))]
            times = first_time + np.arange(first, min(first + chunk, count))
            flips = np.moveaxis(self._host.draw(mutation, self._first_run + runs[:, None], times), 0, -1)
            rows[runs, first : first + chunk, : flips.shape[2]] = np.where(flips < mutation.n, flips, -1)
        return rows

    def _columns(self, rows: np.ndarray) -> np.ndarray:
        """As the scorers take them: a column for each offspring, with no element twice, and n for no flip."""
        offspring, elements = odd_flips(rows)
        places = places_in_groups(offspring)
        flips = np.full((places.max(initial=0) + 1, len(rows)), self._instance.n)
        flips[places, offspring] = elements
        return flips

    def score(self, flips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        runs, count, width = flips.shape
        rows, owners, scores = flips.reshape(runs * count, width), self._runs.repeat(count), []
        chunk = _FLIPS_AT_ONCE // max(width, 8)
        chunk = max(1, chunk if self._by_deltas else min(chunk, _BITS_AT_ONCE // self._instance.n))
        for first in range(0, max(len(rows), 1), chunk):
            own, columns = owners[first : first + chunk], self._columns(rows[first : first + chunk])
            values = self._scorer.values(own, columns, self._values[own])
            scores.append((values, self._scorer.costs(own, columns, self._costs[own])))
        values, costs = (np.concatenate(parts).reshape(runs, count) for parts in zip(*scores, strict=True))
        return values, costs

    def apply(self, flips: np.ndarray) -> None:
        self._values, self._costs = (scores[:, 0] for scores in self.score(flips[:, None]))  # first, as this may fail
        columns = self._columns(flips)
        which, runs = np.nonzero(columns < self._instance.n)
        if len(runs):
            self._scorer.commit(runs, columns[which, runs])

    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        return self._values.copy(), self._costs.copy()

    def bits(self) -> np.ndarray:
        return self._scorer.parents.copy()
