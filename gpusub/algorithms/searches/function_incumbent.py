"""The best answer so far where the objective is no set system, or the cost is a function."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.climbing import Scored, best_of
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.algorithms.searches.swaps import swap
from gpusub.model.trace import Trace, answering_with, final_elements

_ROUNDING = 1e-10  # more than the margin that a bound on floats carries


class FunctionIncumbent:
    def __init__(self, plan: Plan, run: int, trace: Trace, limit: SearchLimit) -> None:
        self.plan, self.limit, self.target = plan, limit, plan.instance.target
        self.costs, self.spent = plan.instance.costs_in(run)
        bits = np.isin(np.arange(plan.instance.n), final_elements(trace))
        self.best = self._first = Scored(bits, trace.values[-1], int(trace.costs[-1]))
        self.ceiling: float | None = None

    def offer(self, found: Scored | None) -> None:
        if found and found.rank(self.target) > self.best.rank(self.target):
            self.best = found
            self.limit.note_rise(found.value)

    def scored(self, bits: np.ndarray) -> Scored | None:
        return best_of(self.plan, self.costs, self.spent, bits)

    def swap(self, start: Scored, share: float, draws: Draws) -> None:
        """For this share of what is left of the limit."""
        part = self.limit.share_of_the_rest(share)
        found = swap(self.plan, self.costs, self.spent, start, draws, part)
        self.limit.done += part.done
        self.offer(found)

    @property
    def is_proven(self) -> bool:
        is_reached, merit = self.best.rank(self.target)
        if self.ceiling is None or is_reached != (self.target is not None):
            return False
        is_rounded = not is_reached and not self.plan.instance.whole_values
        return merit >= self.ceiling or (is_rounded and merit >= self.ceiling - _ROUNDING * abs(merit))

    @property
    def is_settled(self) -> bool:
        return self.is_proven or self.best.value >= self.plan.stop_at

    def as_answer_of(self, trace: Trace, is_proven: bool) -> Trace:
        (is_reached, merit), (bits, value, cost) = self.best.rank(self.target), self.best
        if self.best is not self._first:
            bound = cost if is_reached else max(cost, trace.bounds[-1])
            trace = answering_with(trace, bound, value, cost, np.flatnonzero(bits))
        if (ceiling := merit if is_proven else self.ceiling) is None:
            return trace
        if is_reached:
            return replace(trace, least_cost=max(-ceiling, 0))
        return replace(trace, most_value=ceiling) if is_proven or self.target is None else trace
