"""The search of `best` where the objective is no set system, or the cost is a function."""

from __future__ import annotations

import time

import numpy as np

from gpusub.algorithms.bounds.ceiling import has_ceiling, merit_ceiling
from gpusub.algorithms.greedy import picks_of
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.climbing import climb
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.facilities import search_sites
from gpusub.algorithms.searches.function_incumbent import FunctionIncumbent
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.algorithms.searches.swaps import can_swap
from gpusub.model.trace import Trace

_SWEEPS_FOR_A_CLIMB, _MOST_CLIMBS, _DROPPED = 20, 64, 0.4
_AT_ONCE, _BOUND_SHARE, _BOUND_WORK = 64, 0.3, 3e8
_FIRST_SWAPS = 0.2


def _try_every_subset(search: FunctionIncumbent) -> bool:
    """Returns whether it got through them all."""
    n, limit = search.plan.instance.n, search.limit
    for first in range(0, 2**n, _AT_ONCE):
        if search.is_settled or limit.must_stop():
            return search.is_proven
        subsets = np.arange(first, min(first + _AT_ONCE, 2**n))
        search.offer(search.scored((subsets[:, None] >> np.arange(n) & 1).astype(bool)))
        limit.done += len(subsets)
    return True


def _climb_again_and_again(search: FunctionIncumbent, draws: Draws) -> None:
    """Each climb but the first starts from the best with some of its elements dropped."""
    limit, count = search.limit, 0
    climbs = min(max(limit.steps // (_SWEEPS_FOR_A_CLIMB * search.plan.instance.n), 1), _MOST_CLIMBS)
    while not search.is_settled and (limit.by_clock or count < climbs) and not limit.must_stop():
        own, length = draws.branch(count), limit.deadline - limit.began
        kept = search.best.bits & (own.shares(len(search.best.bits)) >= _DROPPED)
        start = (search.scored(kept[None]) if count else None) or search.best
        part = limit.part(limit.steps / climbs, length / climbs)
        search.offer(climb(search.plan, search.costs, search.spent, start, own, part))
        limit.done, count = limit.done + part.done, count + 1


def _swaps_before_the_bound(search: FunctionIncumbent) -> bool:
    """Where greedy leaves out a point that is worth more than all else, its picks are no guide for the bound."""
    table = (instance := search.plan.instance).table
    return table is not None and can_swap(instance) and table.reach_comes_first and search.target is None


def search_function(plan: Plan, run: int, greedy: Trace, draws: Draws, limit: SearchLimit) -> Trace:
    instance, search, tangent = plan.instance, FunctionIncumbent(plan, run, greedy, limit), None
    if instance.start:
        search.offer(search.scored(instance.start.bits[instance.start.rows(range(run, run + 1))]))
    if has_ceiling(instance):
        picks = None if instance.cost_function else picks_of(greedy)
        if picks is not None and _swaps_before_the_bound(search):
            search.swap(search.best, _FIRST_SWAPS, draws.branch(3))
            picks = np.flatnonzero(search.best.bits)
        deadline = min(time.perf_counter() + _BOUND_SHARE * (limit.deadline - limit.began), limit.control.deadline)
        search.ceiling, tangent = merit_ceiling(
            plan, limit.control.for_optional_work(deadline), run, _BOUND_WORK, picks
        )
    if instance.n < limit.steps.bit_length():
        return search.as_answer_of(greedy, _try_every_subset(search))
    if not can_swap(instance):
        _climb_again_and_again(search, draws)
    elif tangent and (table := instance.table) and table.is_whole and not table.concave:
        search_sites(search, table, tangent, draws)
    if can_swap(instance) and not search.is_settled:
        search.swap(search.best, 1, draws)
    return search.as_answer_of(greedy, search.is_proven)
