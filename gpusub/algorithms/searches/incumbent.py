"""The best answer to a problem so far, and how much better one could be."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from gpusub.algorithms.bounds.relaxation import whole_ceiling
from gpusub.algorithms.searches.highs import RESOLUTION, is_swamped
from gpusub.algorithms.searches.parts import Part
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.model.set_system_problem import SetSystemProblem
from gpusub.model.trace import Trace, answering_with


class Incumbent:
    """`whole_values` says that the user sees values as integers, in which every digit counts."""

    def __init__(self, problem: SetSystemProblem, elements: np.ndarray, whole_values: bool) -> None:
        self.problem, self._whole_values = problem, whole_values
        self.elements, self.merit, self.ceiling = elements, problem.merit(elements), math.inf
        self.enough = math.inf  # a merit at which the search may stop short of the ceiling
        self.limit: SearchLimit | None = None  # of the search under way, which hears of each improvement

    def within(self, part: Part) -> Incumbent:
        own = Incumbent(part.problem, part.own(self.elements), self._whole_values)
        own.enough = self.enough
        return own

    def offer(self, elements: np.ndarray) -> None:
        if (merit := self.problem.merit(elements)) > self.merit:
            self.elements, self.merit = elements, merit
            if self.limit:
                self.limit.note_rise(merit)

    def lower_ceiling(self, ceiling: float) -> None:
        whole = whole_ceiling(self.problem, ceiling) if math.isfinite(ceiling) else ceiling
        self.ceiling = max(min(self.ceiling, whole), self.merit)

    @cached_property
    def _rounding(self) -> float:
        """The gap that counts as none, among numbers that are rounded anyway and of which none swamps the rest."""
        problem, sets = self.problem, self.problem.sets
        terms = (
            np.r_[sets.item_weights, sets.linear_terms] if problem.target is None else problem.costs * problem.choosable
        )
        if (problem.target is None and self._whole_values) or is_swamped(terms):
            return 0
        return RESOLUTION * np.abs(terms.astype(float)).sum()

    @property
    def is_proven(self) -> bool:
        return self.merit >= self.ceiling or self.ceiling - self.merit <= self._rounding

    @property
    def is_settled(self) -> bool:
        return self.is_proven or self.merit >= self.enough

    def as_answer_of(self, trace: Trace) -> Trace:
        problem, value, cost = self.problem, self.problem.sets.value_of(self.elements), self.cost
        if (value, cost) != (trace.values[-1], trace.costs[-1]):
            bound = cost if problem.target is not None else max(cost, trace.bounds[-1])
            trace = answering_with(trace, bound, value, cost, self.elements)
        if math.isinf(self.ceiling):
            return trace
        ceiling = self.merit if self.is_proven else self.ceiling
        return replace(trace, most_value=ceiling) if problem.target is None else replace(trace, least_cost=-ceiling)

    @property
    def cost(self) -> int:
        return self.problem.cost_of(self.elements)
