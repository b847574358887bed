"""A part of a question, and the solutions from which a walk can start there."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gpusub.algorithms.bounds.relaxation import as_set_cover
from gpusub.algorithms.searches.draws import Draws
from gpusub.model.question import Question

_SHAKEN = 0.05


@dataclass(frozen=True, eq=False)
class Part:
    """A question about the `free` elements, given those that are `held`."""

    question: Question
    free: np.ndarray
    held: np.ndarray

    @classmethod
    def of(cls, whole: Question, free: np.ndarray, held: np.ndarray) -> Part:
        return cls(as_set_cover(whole.narrowed(free, held)), free, held)

    def whole(self, elements: np.ndarray) -> np.ndarray:
        return np.sort(np.r_[self.held, self.free[elements]])

    def own(self, elements: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self.free, elements))

    @property
    def entries(self) -> int:
        return len(self.question.sets.row_items) + len(self.free)


def _first_that_fit(question: Question, elements: np.ndarray) -> np.ndarray:
    elements = elements[question.choosable[elements]]
    elements = question.groups.first_allowed(elements) if question.groups else elements
    is_over = np.logical_or.accumulate(question.costs[elements].cumsum() > question.room)  # sticks, should it overflow
    return np.sort(elements[~is_over])


def rounded(question: Question, shares: np.ndarray) -> np.ndarray:
    elements = np.flatnonzero(shares > 0.05)
    return _first_that_fit(question, elements[np.argsort(-shares[elements], kind="stable")])


def shaken(question: Question, elements: np.ndarray, draws: Draws) -> np.ndarray:
    """A little worse, so that a walk from there has a best of its own to bring back."""
    chances = draws.shares(question.sets.n)
    if question.target is None:
        return elements[chances[elements] > _SHAKEN]
    extra = np.setdiff1d(np.flatnonzero(chances < _SHAKEN * (len(elements) + 20) / question.sets.n), elements)
    start = _first_that_fit(question, np.r_[elements, extra])
    return start if question.merit(start) > -math.inf else elements
