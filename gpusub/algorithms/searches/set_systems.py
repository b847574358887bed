"""The search of `best` on a set system with linear costs: first the bounds, then the searches that suit it."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusub.algorithms.bounds.ceiling import spectral_ceiling
from gpusub.algorithms.bounds.lagrangian import lagrangian
from gpusub.algorithms.bounds.relaxation import Relaxation, plain_relaxation, relax
from gpusub.algorithms.searches.cuts import is_free_cut, search_cuts
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.pieces import by_way_of_a_cover, nearly_covers, search_cover
from gpusub.algorithms.searches.race import Race
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.backends.base import Backend
from gpusub.model.control import Control, has_time_for
from gpusub.model.set_system import SetSystem
from gpusub.model.set_system_problem import SetSystemProblem

_STEPS, _STEPS_FOR_AN_ENTRY = 6 * 10**7, 10**4
_LARGE, _STEPS_IF_LARGE = 2 * 10**6, 4 * 10**7  # beyond so many entries, each step waits for memory
_SMALL_CUT = 300  # entries, for which HiGHS can finish the proof
_BOUND_SHARE, _BOUND_ENTRIES_A_SECOND = 0.45, 3e8  # the most of a time limit that it takes, and its pace
_WIDE, _SMALL_COVER = 2, 20_000  # elements for each item; entries


class BoundEffort(NamedTuple):
    """As `relax` takes them."""

    work: float | None = None  # None is in proportion to the search
    slack: float = 0


def usual_steps(sets: SetSystem) -> int:
    entries = len(sets.row_items) + sets.n
    return min(_STEPS_FOR_AN_ENTRY * entries, _STEPS) if entries < _LARGE else max(_STEPS_IF_LARGE, entries)


def _work_for_the_bound(problem: SetSystemProblem, limit: SearchLimit) -> float:
    """The matrix entries that it may visit, which takes about a third as long as the search."""
    entries_in_a_step = 5 if len(problem.sets.row_items) < _LARGE else 15
    by_clock = _BOUND_ENTRIES_A_SECOND * limit.seconds_left if limit.by_clock else 0
    return max(entries_in_a_step * limit.steps, by_clock, 1e7)


def _relaxed(
    best: Incumbent, picks: np.ndarray, backend: Backend, bounding: Control, work: float, slack: float
) -> Relaxation:
    """Multipliers alone bound a cover that is small, or has many more elements than items.

    They are kept for the dives, which pay on such a wide cover, or with uneven costs.
    """
    problem, sets, stop = best.problem, best.problem.sets, bounding.should_stop
    linear = partial(relax, problem, picks, backend, work, stop, bounding.deadline, slack)
    is_plain = problem.is_cover and sets.weights is None and problem.target == sets.item_count and not problem.groups
    if not is_plain or not (kernels := backend.covers()):
        return linear()
    if sets.n >= _WIDE * sets.item_count:
        return lagrangian(problem, best.merit, kernels, 2 * work, stop)
    is_uneven = np.ptp(problem.costs) > 0
    if len(sets.row_items) < _SMALL_COVER:
        priced = lagrangian(problem, best.merit, kernels, work, stop)
        return priced if is_uneven else replace(priced, item_prices=None)
    if not is_uneven:
        return linear()
    priced = lagrangian(problem, best.merit, kernels, 0.3 * work, stop)
    return replace(min(linear(), priced, key=lambda one: one.ceiling), item_prices=priced.item_prices)


def _search_whole(
    best: Incumbent, draws: Draws, limit: SearchLimit, bound: BoundEffort, picks: np.ndarray | None = None
) -> None:
    """Without taking the problem apart."""
    problem, left, work = best.problem, limit.seconds_left, bound.work or _work_for_the_bound(best.problem, limit)
    deadline = time.perf_counter() + _BOUND_SHARE * left if limit.by_clock else None
    bounding = limit.control.for_optional_work(deadline)
    best.lower_ceiling(spectral_ceiling(problem, work, bounding.should_stop, bounding.deadline))
    if is_free_cut(problem):
        share = 0.1 if len(problem.sets.row_items) < _SMALL_CUT else 1
        best.lower_ceiling(plain_relaxation(problem).ceiling)
        cutting = best.limit = limit.part(share * limit.steps, share * left)
        saw_everything = search_cuts(best, draws.branch(0), cutting)
        limit.done += cutting.done
        if saw_everything and share == 1:
            return
    if best.is_settled:
        return
    relaxation = _relaxed(best, best.elements if picks is None else picks, draws.backend, bounding, work, bound.slack)
    best.lower_ceiling(relaxation.ceiling)
    if not best.is_settled and nearly_covers(best):
        by_way_of_a_cover(best, draws.branch(2), limit, partial(_search_whole, bound=bound))
    if not best.is_settled and has_time_for(problem.sets.n, limit.deadline):
        rest = best.limit = limit.part(max(limit.steps - limit.done, limit.steps // 4), left)
        Race(best, relaxation, draws.branch(1), rest).run()
        limit.done += rest.done


def search_sets(best: Incumbent, picks: np.ndarray, draws: Draws, limit: SearchLimit, bound: BoundEffort) -> None:
    """`picks` are greedy's, in order."""
    search = partial(_search_whole, bound=bound)
    if not (best.problem.is_cover and search_cover(best, draws, limit, search)):
        search(best, draws, limit, picks=picks)
