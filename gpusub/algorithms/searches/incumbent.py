"""The best answer to a question so far, and how much better one could be."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from gpusub.algorithms.bounds.relaxation import whole_ceiling
from gpusub.algorithms.searches.allowance import Allowance
from gpusub.algorithms.searches.highs import RESOLUTION, is_swamped
from gpusub.model.question import Question
from gpusub.model.trace import Trace, answering_with


class Incumbent:
    """`whole_values` says that the user sees values as integers, in which every digit counts."""

    def __init__(self, question: Question, elements: np.ndarray, whole_values: bool) -> None:
        self.question, self._whole_values = question, whole_values
        self.elements, self.merit, self.ceiling = elements, question.merit(elements), math.inf
        self.enough = math.inf  # a merit at which the search may stop short of the ceiling
        self.allowance: Allowance | None = None  # of the search under way, which hears of each improvement

    def offer(self, elements: np.ndarray) -> None:
        if (merit := self.question.merit(elements)) > self.merit:
            self.elements, self.merit = elements, merit
            if self.allowance:
                self.allowance.note_rise(merit)

    def lower_ceiling(self, ceiling: float) -> None:
        whole = whole_ceiling(self.question, ceiling) if math.isfinite(ceiling) else ceiling
        self.ceiling = max(min(self.ceiling, whole), self.merit)

    @cached_property
    def _rounding(self) -> float:
        """The gap that counts as none, among numbers that are rounded anyway and of which none swamps the rest."""
        question, sets = self.question, self.question.sets
        terms = (
            np.r_[sets.item_weights, sets.linear_terms]
            if question.target is None
            else question.costs * question.choosable
        )
        if (question.target is None and self._whole_values) or is_swamped(terms):
            return 0
        return RESOLUTION * np.abs(terms.astype(float)).sum()

    @property
    def is_proven(self) -> bool:
        return self.merit >= self.ceiling or self.ceiling - self.merit <= self._rounding

    @property
    def is_settled(self) -> bool:
        return self.is_proven or self.merit >= self.enough

    def as_answer_of(self, trace: Trace) -> Trace:
        question, value, cost = self.question, self.question.sets.value_of(self.elements), self.cost
        if (value, cost) != (trace.values[-1], trace.costs[-1]):
            bound = cost if question.target is not None else max(cost, trace.bounds[-1])
            trace = answering_with(trace, bound, value, cost, self.elements)
        if math.isinf(self.ceiling):
            return trace
        ceiling = self.merit if self.is_proven else self.ceiling
        return replace(trace, most_value=ceiling) if question.target is None else replace(trace, least_cost=-ceiling)

    @property
    def cost(self) -> int:
        return self.question.cost_of(self.elements)
