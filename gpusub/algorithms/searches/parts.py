"""A part of a question, and the solutions from which a walk can start there."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gpusub.algorithms.bounds.relaxation import as_set_cover
from gpusub.algorithms.searches.draws import Draws
from gpusub.model.set_system_problem import SetSystemProblem

_SHAKEN = 0.05


@dataclass(frozen=True, eq=False)
class Part:
    """A question about the `free` elements, given those that are `held`."""

    problem: SetSystemProblem
    free: np.ndarray
    held: np.ndarray

    @classmethod
    def of(cls, whole: SetSystemProblem, free: np.ndarray, held: np.ndarray) -> Part:
        return cls(as_set_cover(whole.narrowed(free, held)), free, held)

    def whole(self, elements: np.ndarray) -> np.ndarray:
        return np.sort(np.r_[self.held, self.free[elements]])

    def own(self, elements: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self.free, elements))

    @property
    def entries(self) -> int:
        return len(self.problem.sets.row_items) + len(self.free)


def _first_that_fit(problem: SetSystemProblem, elements: np.ndarray) -> np.ndarray:
    elements = elements[problem.choosable[elements]]
    elements = problem.groups.first_allowed(elements) if problem.groups else elements
    is_over = np.logical_or.accumulate(problem.costs[elements].cumsum() > problem.room)  # sticks, should it overflow
    return np.sort(elements[~is_over])


def rounded(problem: SetSystemProblem, shares: np.ndarray) -> np.ndarray:
    elements = np.flatnonzero(shares > 0.05)
    return _first_that_fit(problem, elements[np.argsort(-shares[elements], kind="stable")])


def shaken(problem: SetSystemProblem, elements: np.ndarray, draws: Draws) -> np.ndarray:
    """A little worse, so that a walk from there has a best of its own to bring back."""
    chances = draws.shares(problem.sets.n)
    if problem.target is None:
        return elements[chances[elements] > _SHAKEN]
    extra = np.setdiff1d(np.flatnonzero(chances < _SHAKEN * (len(elements) + 20) / problem.sets.n), elements)
    start = _first_that_fit(problem, np.r_[elements, extra])
    return start if problem.merit(start) > -math.inf else elements
