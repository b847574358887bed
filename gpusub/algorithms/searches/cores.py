"""The relaxation decides most elements. The *core* is the question about those that it leaves open."""

from __future__ import annotations

import time

import numpy as np

from gpusub.algorithms.bounds.relaxation import Relaxation
from gpusub.algorithms.searches.annealing import grain_of, middle
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.parts import Part
from gpusub.backends.base import Backend
from gpusub.model.control import has_time_for
from gpusub.model.set_system_problem import NOTHING, SetSystemProblem


class Cores:
    """Each holds the incumbent of the moment."""

    def __init__(self, best: Incumbent, relaxation: Relaxation, backend: Backend, deadline: float) -> None:
        self.best, self.relaxation, self._deadline = best, relaxation, deadline
        self._kernels = backend.covers() if best.problem.is_cover else None
        problem, costs = best.problem, best.problem.costs
        self._usual_cost = middle(costs[best.elements]) or middle(costs[problem.choosable]) or 1.0
        self._grain = grain_of(problem.sets) or 0.1 * middle(np.abs(problem.sets.alone))
        self.whole = Part(problem, np.arange(problem.sets.n), NOTHING)

    def temperature(self, problem: SetSystemProblem) -> float:
        """The usual one. Its factors were found by trials on graphs, set cover, BMCP and siting."""
        threshold = self.relaxation.price * self._usual_cost + self.relaxation.place_price
        if problem.target is None:
            return 0.3 * self._grain + 0.035 * threshold
        return 0.12 if problem.is_cover and problem.sets.weights is None else 0.15 * self._grain + 0.035 * threshold

    def entries_of(self, elements: np.ndarray) -> int:
        starts = self.best.problem.sets.row_start
        return int((starts[elements + 1] - starts[elements]).sum()) + len(elements)

    def part(self, free: np.ndarray, held: np.ndarray) -> Part | None:
        """None if there is no time to make it."""
        problem = self.best.problem
        if len(free) == problem.sets.n and self._kernels:
            return self.whole  # which has been reduced
        work = 5 * self.entries_of(free) + self.entries_of(held) + problem.sets.item_count
        if not has_time_for(work, self._deadline):
            return None
        return Part.of(problem, free, held).reduced(self._kernels, self._deadline - time.perf_counter())

    def of_width(self, width: float) -> Part:
        """Its profits lie within so many usual temperatures of 0."""
        problem, relaxation = self.best.problem, self.relaxation
        reach = width * (self.temperature(problem) if problem.target is None else 0.05 * self._usual_cost)
        leanings, is_chosen = relaxation.leanings, np.isin(np.arange(problem.sets.n), self.best.elements)
        held = is_chosen & (leanings > reach) & (relaxation.shares > 0.99)
        free = (is_chosen | (leanings >= -reach) | (relaxation.shares > 0.01)) & ~held
        return self.part(np.flatnonzero(free), np.flatnonzero(held)) or self.whole

    def of_size(self, count: int) -> Part:
        """So many of the most profitable elements."""
        if count >= len(self.whole.free):
            return self.whole
        leaders = np.argsort(-self.relaxation.leanings, kind="stable")[:count]
        return self.part(np.union1d(leaders, self.best.elements), NOTHING) or self.whole
