"""Cools a solution with the backend's annealer."""

from __future__ import annotations

import math

import numpy as np

from gpusub.algorithms.searches.draws import Draws, exponential_noise
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.backends.base import Backend
from gpusub.backends.pure.annealer import NOISE_LEVELS
from gpusub.model.set_system import SetSystem
from gpusub.model.set_system_problem import SetSystemProblem

_NOISE = exponential_noise(NOISE_LEVELS)
_STIFFNESS = 0.1  # a surcharge on the price of what is over the budget, which keeps the walk near it
_STEERING, _STAGES = 0.03, 64  # the price moves by up to that share in a sweep over the candidates
_SWEEPS_TO_STEER, _MOST_HASTE = 300, 10  # and faster where there are fewer sweeps than this


def middle(values: np.ndarray) -> float:
    """Of those above 0."""
    positive = values[values > 0]
    return float(np.partition(positive, len(positive) // 2)[len(positive) // 2]) if len(positive) else 0.0


def grain_of(sets: SetSystem) -> float:
    """The usual difference between two moves that are nearly as good."""
    grain = middle(np.abs(sets.item_weights[np.diff(sets.column_start) > 0]))
    # Gains and losses cancel in a marginal, which so spreads like a random walk.
    return grain if sets.monotone else grain * 0.6 * math.sqrt(max(len(sets.row_items) / sets.n, 1))


def worth_choosing(problem: SetSystemProblem, backend: Backend) -> np.ndarray:
    """Marks the elements that fit and are not dominated. Some optimum consists of these alone."""
    if not problem.sets.is_plain_coverage:
        return problem.choosable
    return problem.choosable & (backend.dominated(problem) == 0)


class Annealing:
    """The start must keep to the limits, and reach the target if there is one."""

    def __init__(
        self, problem: SetSystemProblem, start: np.ndarray, useful: np.ndarray, draws: Draws, counts_work: bool = False
    ) -> None:
        self._problem, costs = problem, problem.costs  # the kernel points into its arrays
        self._search = draws.backend.annealer(problem, start, _NOISE, draws.seed, draws.run, counts_work)
        self._usual_cost = middle(costs[start]) or middle(costs[useful]) or 1.0
        unchosen = np.flatnonzero(useful & (costs > 0) & ~self.best())
        self.price = middle(np.sort(self._search.marginals()[unchosen] / costs[unchosen])[-5:])

    def best(self) -> np.ndarray:
        return self._search.best() != 0

    def usual_temperature(self, grain: float) -> float:
        return 0.3 * grain + 0.035 * self.price * self._usual_cost

    def cool(self, candidates: np.ndarray, hot: float, cold: float, limit: SearchLimit, until: float = 1.0) -> None:
        """From the best solution so far, until that share of the limit is spent. `candidates` is a mask."""
        search, elements = self._search, np.flatnonzero(candidates | self.best()).astype(np.int32)
        if len(elements) == 0:
            return
        search.restart(elements)
        spent = limit.spent
        haste = min(max(_SWEEPS_TO_STEER * len(elements) / (limit.steps * max(until - spent, 1e-9)), 1), _MOST_HASTE)
        steering = _STEERING * min(1.0, 16 * haste / len(elements))
        piece = search.piece // 8 if limit.by_clock else search.piece
        for stage in range(_STAGES):
            temperature = hot + (cold - hot) * stage / (_STAGES - 1)
            for steps in limit.pieces(spent + (until - spent) * (stage + 1) / _STAGES, piece):
                self.price = search.anneal(steps, temperature, self.price, self._usual_cost, _STIFFNESS, steering)
