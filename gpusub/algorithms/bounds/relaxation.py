"""The linear relaxation: a ceiling on the merit, and which elements can still be part of a better answer.

It is solved on the elements that would be worth their cost alone, which on a large problem are few. The others are
priced at all that they add to the empty set, so the ceiling holds for the whole question.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gpusub.algorithms.bounds.knapsack import ROUNDING, knapsack, least_cost
from gpusub.algorithms.bounds.primal_dual import PrimalDual
from gpusub.backends.base import Backend
from gpusub.model.control import has_time_for
from gpusub.model.ragged import row_sums
from gpusub.model.set_system import SetSystem
from gpusub.model.set_system_problem import SetSystemProblem

_SAFETY = 0.75  # of the price, which is only a guess at first
_MOST_STEPS, _ATTEMPTS = 2000, 3


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The arrays have an entry for each element."""

    ceiling: float
    profits: np.ndarray  # as in `Prices`; minus infinity for an element that some optimum does without
    shares: np.ndarray
    leanings: np.ndarray  # the profits, or a guess at them that proves nothing
    price: float  # the value that a unit of cost buys
    place_price: float = 0  # and that a place in a group does, on average over greedy's picks
    item_prices: np.ndarray | None = None  # of a cover, where Lagrangian multipliers gave them

    def decided(self, merit: float) -> tuple[np.ndarray, np.ndarray]:
        """The elements that are open in a subset of at least this merit, and those that it must hold."""
        gap = (self.ceiling - merit) * (1 + 1e-9)
        return np.flatnonzero(np.abs(self.profits) <= gap), np.flatnonzero(self.profits > gap)


def whole_ceiling(problem: SetSystemProblem, ceiling: float) -> int:
    """The highest merit that is possible under a ceiling."""
    if problem.target is None:
        return math.floor(ceiling)
    return min((math.floor(ceiling) + problem.spent) // problem.cost_unit, 0) * problem.cost_unit - problem.spent


def _without_negative_weights(sets: SetSystem) -> SetSystem:
    """Never below it: each chosen coverer pays its share of such an item, rounded down."""
    if sets.submodular:
        return sets
    shares = np.maximum(-sets.item_weights, 0) // np.maximum(np.diff(sets.column_start), 1)
    linear = sets.linear_terms - row_sums(sets.row_start, shares[sets.row_items])
    return sets.weighted(np.maximum(sets.item_weights, 0), linear, sets.offset)


def plain_relaxation(problem: SetSystemProblem) -> Relaxation:
    """As if no two elements overlapped. It takes next to no time."""
    sets, fits = _without_negative_weights(problem.sets), problem.choosable
    alone, costs = sets.alone * fits.astype(float), problem.costs.astype(float)
    packed, price = knapsack(alone, costs, float(problem.room))
    if problem.target is None:
        ceiling = min(sets.offset + math.floor(packed * (1 + ROUNDING)), sets.most_value)
    else:
        ceiling = -problem.spent - math.floor(least_cost(alone, costs, problem.target - sets.offset) * (1 - ROUNDING))
    profits = np.where(fits, 0.0, -np.inf)
    return Relaxation(ceiling, profits, np.zeros(sets.n), profits, price)


def last_price(problem: SetSystemProblem, picks: np.ndarray) -> float:
    """What greedy's last picks gained for their cost."""
    priced = picks[problem.costs[picks] > 0]
    last = priced[len(priced) - 1 - len(priced) // 100 :]
    gain = problem.sets.value_of(picks) - problem.sets.value_of(np.setdiff1d(picks, last))
    return max(gain, 1) / max(problem.cost_of(last) - problem.spent, problem.cost_unit)


def _without_dominated(
    problem: SetSystemProblem, kept: np.ndarray, backend: Backend
) -> tuple[SetSystemProblem, np.ndarray]:
    """The question about those of the kept elements that no other outdoes, and which they are."""
    part = problem.narrowed(kept)
    if part.sets.linear is not None:
        return part, kept
    undominated = np.flatnonzero(backend.dominated(part) == 0)
    return (part, kept) if len(undominated) > 0.9 * len(kept) else (part.narrowed(undominated), kept[undominated])


def as_set_cover(problem: SetSystemProblem) -> SetSystemProblem:
    """Where a condensed question needs every item, their weights mean nothing."""
    sets = problem.sets
    return replace(problem, sets=sets.weighted(None), target=sets.item_count) if problem.is_cover else problem


def relax(
    problem: SetSystemProblem,
    picks: np.ndarray,
    backend: Backend,
    work: float,
    stop: Callable[[], bool] = bool,
    deadline: float = math.inf,
    slack: float = 0,
) -> Relaxation:
    """`picks` are greedy's, in order. `work` counts the matrix entries that may be visited.

    It ends once the ceiling is within this share of their merit.
    """
    best, known = plain_relaxation(problem), problem.merit(picks)
    known += slack * abs(known) if slack and math.isfinite(known) else 0
    loose = replace(problem, sets=_without_negative_weights(problem.sets))
    alone, costs, price = loose.sets.alone, problem.costs, last_price(problem, picks)
    # With negative weights the relaxed objective is another, so what is useless for that may still be of use.
    # So may an element that only fills a group up.
    groups, is_needy = problem.groups, np.zeros(len(alone), bool)
    if groups and groups.least is not None:
        is_needy = ((groups.counts(picks) <= groups.least) & (groups.least > 0))[groups.of]
    may_drop = problem.sets.submodular and not (groups and groups.has_least)
    useful, least_price = problem.choosable & ((alone > 0) | (not may_drop)), _SAFETY * price * (not problem.is_cover)
    guesses = np.where(useful, np.minimum(alone - least_price * costs, 0), -np.inf)
    best = replace(best, leanings=guesses if problem.target is None else guesses / price, price=price)

    def is_enough(ceiling: float) -> bool:
        return whole_ceiling(problem, ceiling) <= known

    for _ in range(_ATTEMPTS):
        promising = useful & ((alone >= least_price * costs) | is_needy)
        promising[picks] = True
        entries = 6 * int(np.diff(loose.sets.row_start)[promising].sum()) + loose.sets.item_count
        if is_enough(best.ceiling) or stop() or not has_time_for(entries, deadline):
            break
        kept = np.flatnonzero(promising)
        part, kept = _without_dominated(loose, kept, backend) if may_drop else (loose.narrowed(kept), kept)
        outside = np.flatnonzero(useful & ~promising)
        if problem.target is not None and not len(outside) and (cover := as_set_cover(part)) is not part:
            part, price = cover, cover.sets.item_count / max(problem.cost_of(picks) - problem.spent, 1) / 2
        solver = PrimalDual(part, np.flatnonzero(np.isin(kept, picks)), price)
        size = len(part.sets.row_items) + 12 * (part.sets.n + part.sets.item_count) + 30_000
        solver.solve(min(int(work / size), _MOST_STEPS), is_enough, stop)
        prices, profits, shares = solver.best, np.full(len(alone), -np.inf), np.zeros(len(alone))
        profits[kept], shares[kept] = prices.profits, solver.x
        profits[outside] = (
            prices.of_value * (alone[outside] + ROUNDING * np.abs(alone[outside])) - prices.of_cost * costs[outside]
        )
        profits[outside] -= np.minimum(prices.of_places, 0)[groups.of[outside]] if groups else 0
        overlooked = float(np.maximum(profits[outside], 0).sum())
        profits[outside] = np.minimum(profits[outside], 0)
        price = prices.of_cost / prices.of_value if prices.of_value else price
        places = prices.of_places[groups.of[picks]].sum() / max(len(picks), 1) if groups else 0
        found = Relaxation(
            prices.ceiling + overlooked, profits, shares, profits, price, places / (prices.of_value or 1)
        )
        # Profits prove something only beside their own ceiling.
        best = (
            found
            if found.ceiling < best.ceiling + problem.merit_unit
            else replace(found, ceiling=best.ceiling, profits=best.profits)
        )
        if not overlooked:
            break
        least_price, price, work = _SAFETY * min(price, least_price), price or least_price, work / 2
    return best
