"""A part of a question, and the solutions from which a walk can start there."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from gpusub.algorithms.bounds.relaxation import as_set_cover
from gpusub.algorithms.searches.draws import Draws
from gpusub.backends.covers import FORCED, CoverKernels
from gpusub.model.set_system_problem import NOTHING, SetSystemProblem

_SHAKEN = 0.05
# The search for dominated elements and items gets so many looks for each entry, and about a fifth of the time left.
_LOOKS, _MANY_LOOKS, _LOOKS_IF_MANY, _LOOKS_A_SECOND = 300, 10**8, 40, 6e7


@dataclass(frozen=True, eq=False)
class Part:
    """A question about the `free` elements, given those that are `held`."""

    problem: SetSystemProblem
    free: np.ndarray
    held: np.ndarray
    # Of a reduced cover: each free element's connected piece, and pairs of an element and the one in its place.
    pieces: np.ndarray = field(default_factory=lambda: NOTHING)
    heirs: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of(cls, whole: SetSystemProblem, free: np.ndarray, held: np.ndarray) -> Part:
        return cls(as_set_cover(whole.narrowed(free, held)), free, held)

    def reduced(self, kernels: CoverKernels | None, seconds_left: float = math.inf) -> Part:
        """Only a cover shrinks. It keeps one of its cheapest subsets."""
        problem, free = self.problem, self.free
        if not (kernels and problem.is_cover):
            return self
        entries = len(problem.sets.row_items)
        looks = min(_LOOKS * entries, _MANY_LOOKS + _LOOKS_IF_MANY * entries, _LOOKS_A_SECOND * max(seconds_left, 0))
        heirs, pieces, open_items = kernels.reduction(problem, int(looks))
        is_open, forced = heirs == np.arange(len(free)), np.flatnonzero(heirs == FORCED)
        sets = problem.sets.only(is_open, open_items)
        rest = replace(problem.about(sets, np.flatnonzero(is_open), forced), target=sets.item_count)
        pairs = free[heirs >= 0], free[heirs[heirs >= 0]]
        return Part(rest, free[is_open], np.r_[self.held, free[forced]], pieces[is_open], pairs)

    @property
    def is_reduced(self) -> bool:
        return self.heirs is not None

    def whole(self, elements: np.ndarray) -> np.ndarray:
        return np.sort(np.r_[self.held, self.free[elements]])

    def own(self, elements: np.ndarray) -> np.ndarray:
        """Its subset that is as good as this one, which must hold the elements that were held and none left out."""
        standing = self.heirs[1][np.isin(self.heirs[0], elements)] if self.heirs else elements
        return np.flatnonzero(np.isin(self.free, standing))

    def crossed(self, covers: list[np.ndarray]) -> np.ndarray:
        """Its subset that has the cheapest of these covers in each piece."""
        subsets, count = [self.own(cover) for cover in covers], self.pieces.max(initial=0) + 1
        cheapest = np.argmin([np.bincount(self.pieces[own], self.problem.costs[own], count) for own in subsets], axis=0)
        return np.concatenate([own[cheapest[self.pieces[own]] == index] for index, own in enumerate(subsets)])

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
    extra = np.setdiff1d(np.flatnonzero(chances < _SHAKEN * (len(elements) + 20) / max(len(chances), 1)), elements)
    start = _first_that_fit(problem, np.r_[elements, extra])
    return start if problem.merit(start) > -math.inf else elements
