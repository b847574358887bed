"""The search of `best` where the objective is no set system, or the cost is a function."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from gpusub.algorithms.bounds.ceiling import has_ceiling, merit_ceiling
from gpusub.algorithms.greedy import picks_of
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.climbing import Scored, best_of, climb
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.algorithms.searches.swaps import can_swap, swap
from gpusub.model.trace import Trace, answering_with, final_elements

_SWEEPS_FOR_A_CLIMB, _MOST_CLIMBS, _DROPPED = 20, 64, 0.4
_AT_ONCE, _BOUND_SHARE, _BOUND_WORK = 64, 0.3, 3e8
_ROUNDING = 1e-10  # more than the margin that a bound on floats carries


class _Search:
    def __init__(self, plan: Plan, run: int, trace: Trace, limit: SearchLimit) -> None:
        self.plan, self.limit, self.target = plan, limit, plan.instance.target
        self.costs, self.spent = plan.instance.costs_in(run)
        bits = np.isin(np.arange(plan.instance.n), final_elements(trace))
        self.best = Scored(bits, trace.values[-1], int(trace.costs[-1]))
        self.ceiling: float | None = None

    def offer(self, found: Scored | None) -> None:
        if found and found.rank(self.target) > self.best.rank(self.target):
            self.best = found
            self.limit.note_rise(found.value)

    def scored(self, bits: np.ndarray) -> Scored | None:
        return best_of(self.plan, self.costs, self.spent, bits)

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

    def try_every_subset(self) -> bool:
        """Returns whether it got through them all."""
        n, limit = self.plan.instance.n, self.limit
        for first in range(0, 2**n, _AT_ONCE):
            if self.is_settled or limit.must_stop():
                return self.is_proven
            subsets = np.arange(first, min(first + _AT_ONCE, 2**n))
            self.offer(self.scored((subsets[:, None] >> np.arange(n) & 1).astype(bool)))
            limit.done += len(subsets)
        return True

    def climb_again_and_again(self, draws: Draws) -> None:
        """Each climb but the first starts from the best with some of its elements dropped."""
        limit, count = self.limit, 0
        climbs = min(max(limit.steps // (_SWEEPS_FOR_A_CLIMB * self.plan.instance.n), 1), _MOST_CLIMBS)
        while not self.is_settled and (limit.by_clock or count < climbs) and not limit.must_stop():
            own, length = draws.branch(count), limit.deadline - limit.began
            kept = self.best.bits & (own.shares(len(self.best.bits)) >= _DROPPED)
            start = (self.scored(kept[None]) if count else None) or self.best
            part = limit.part(limit.steps / climbs, length / climbs)
            self.offer(climb(self.plan, self.costs, self.spent, start, own, part))
            limit.done, count = limit.done + part.done, count + 1


def search_function(plan: Plan, run: int, greedy: Trace, draws: Draws, limit: SearchLimit) -> Trace:
    instance, search = plan.instance, _Search(plan, run, greedy, limit)
    known = search.best
    if instance.start:
        search.offer(search.scored(instance.start.bits[instance.start.rows(range(run, run + 1))]))
    if has_ceiling(instance):
        deadline = min(time.perf_counter() + _BOUND_SHARE * (limit.deadline - limit.began), limit.control.deadline)
        picks = None if instance.cost_function else picks_of(greedy)
        search.ceiling = merit_ceiling(plan, limit.control.for_optional_work(deadline), run, _BOUND_WORK, picks)
    is_tiny = instance.n < limit.steps.bit_length()
    if can_swap(instance) and not is_tiny and not search.is_settled:
        search.offer(swap(plan, search.costs, search.spent, search.best, draws, limit))
    elif not is_tiny:
        search.climb_again_and_again(draws)
    is_proven = search.try_every_subset() if is_tiny else search.is_proven
    (is_reached, merit), (bits, value, cost), trace = search.best.rank(instance.target), search.best, greedy
    if search.best is not known:
        trace = answering_with(
            trace, cost if is_reached else max(cost, trace.bounds[-1]), value, cost, np.flatnonzero(bits)
        )
    if (ceiling := merit if is_proven else search.ceiling) is None:
        return trace
    if is_reached:
        return replace(trace, least_cost=max(-ceiling, 0))
    return replace(trace, most_value=ceiling) if is_proven or instance.target is None else trace
