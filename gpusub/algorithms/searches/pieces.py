"""A set cover is reduced, and then each of its connected pieces is searched alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.highs import TRIVIAL
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.parts import Part
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.model.control import has_time_for
from gpusub.model.set_system_problem import NOTHING

Search = Callable[[Incumbent, Draws, SearchLimit], None]
_LEAST_STEPS = 4e6  # for a search to be worth its preparation
_STEPS_TO_BEGIN, _STEPS_TO_CUT_AN_ENTRY, _SHARE_OF_THE_TRIVIAL = 5e5, 10, 0.2
_NEARLY, _NOT_FAR, _COVER_SHARE = 0.002, 0.1, 0.5


def _batches(sizes: np.ndarray, limit: SearchLimit) -> Iterator[tuple[np.ndarray, float]]:
    """Some pieces, and their share of the effort that is left then. The smallest come first.

    HiGHS mostly settles a trivial piece at once. Of the rest, those go together that are too small for a search.
    """
    waiting = np.argsort(sizes, kind="stable")
    while len(waiting) > 1 and sizes[waiting[0]] <= TRIVIAL and limit.spent < _SHARE_OF_THE_TRIVIAL:
        yield waiting[:1], min(_LEAST_STEPS / max(limit.size, 1), _SHARE_OF_THE_TRIVIAL)
        waiting = waiting[1:]
    while len(waiting):
        shares = sizes[waiting] / sizes[waiting].sum()
        count = max(int(np.count_nonzero(shares * (1 - limit.spent) * limit.size < _LEAST_STEPS)), 1)
        yield waiting[:count], min(shares[:count].sum(), 1)
        waiting = waiting[count:]


def _search_each(best: Incumbent, pieces: np.ndarray, draws: Draws, limit: SearchLimit, search: Search) -> None:
    """Their gaps add up to that of the whole."""
    sizes, gap = np.bincount(pieces, np.diff(best.problem.sets.row_start) + 1), 0.0
    for number, (batch, share) in enumerate(_batches(sizes, limit)):
        free = np.flatnonzero(np.isin(pieces, batch))
        part = Part.of(best.problem, free, best.elements[~np.isin(best.elements, free)])
        search(own := best.within(part), draws.branch(number), allowance := limit.share_of_the_rest(share))
        best.offer(part.whole(own.elements))
        gap += own.ceiling - own.merit
        limit.done += allowance.done
        limit.charge(_STEPS_TO_BEGIN + _STEPS_TO_CUT_AN_ENTRY * sizes.sum())
    best.lower_ceiling(best.merit + gap)


def search_cover(best: Incumbent, draws: Draws, limit: SearchLimit, search: Search) -> bool:
    """Returns False if it cannot begin."""
    problem = best.problem
    if not (kernels := draws.backend.covers()) or not has_time_for(10 * len(problem.sets.row_items), limit.deadline):
        return False
    part = Part.of(problem, np.flatnonzero(problem.choosable), NOTHING).reduced(kernels, limit.seconds_left)
    own = best.within(part)
    if part.pieces.any() or not len(part.free):
        _search_each(own, part.pieces, draws, limit, search)
    else:
        search(own, draws, limit)
    best.offer(part.whole(own.elements))
    best.lower_ceiling(own.ceiling)
    return True


def nearly_covers(best: Incumbent) -> bool:
    """Whether a budget is the only limit, by the bound it may cover nearly all, and greedy is not far from that."""
    problem, sets = best.problem, best.problem.sets
    if problem.target is not None or problem.groups or not sets.is_plain_coverage:
        return False
    whole = sets.most_value - sets.offset
    return sets.most_value - best.ceiling <= _NEARLY * whole and sets.most_value - best.merit <= _NOT_FAR * whole


def by_way_of_a_cover(best: Incumbent, draws: Draws, limit: SearchLimit, search: Search) -> None:
    """Only a cover can be reduced, so find a cheap one, and trim it to the budget."""
    entries = len(best.problem.sets.row_items)
    if not (kernels := draws.backend.covers()) or not has_time_for(40 * entries, limit.deadline):
        return
    part = Part.of(best.problem, np.flatnonzero(best.problem.choosable), NOTHING)
    problem, sets, start = part.problem, part.problem.sets, part.own(best.elements)
    start = np.union1d(start, sets.column_elements[sets.column_start[:-1][~sets.covered_by(start)]])
    if (cost := problem.cost_of(start)) >= 2**62:
        return
    cover = Incumbent(replace(problem, budget=max(cost, problem.budget), target=sets.most_value), start, False)
    cover.enough, own = -problem.budget, limit.share_of_the_rest(_COVER_SHARE)
    own.rises = []  # the cover's are in cost, and the history is in value
    search_cover(cover, draws, own, search)
    limit.done, best.limit = limit.done + own.done, limit
    best.offer(part.whole(np.flatnonzero(kernels.weighting(problem, cover.elements, 0, 0, 1, 1).best())))
    best.lower_ceiling(sets.most_value - (cover.ceiling < cover.enough))
