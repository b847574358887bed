"""The search of `best` for facility location: swaps, and then the searches for set systems on the nearest sites."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusub.algorithms.bounds.marginals import Tangent
from gpusub.algorithms.bounds.tables import two_best
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.function_incumbent import FunctionIncumbent
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.nearest_sites import Nearest, nearest_sites
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.algorithms.searches.set_systems import BoundEffort, search_sets, usual_steps
from gpusub.model.level_table import LevelTable
from gpusub.model.set_system_problem import NOTHING

# Of the effort that is left. The first tries are short, since they mostly show which floors must be lowered.
_FIRST_SWAPS, _TRIES, _MENDING = 0.2, (0.15, 0.3, 0.6, 0.6, 0.6, 0.6), 0.1


def _floors(search: FunctionIncumbent, table: LevelTable, bits: np.ndarray) -> np.ndarray:
    """Each point's second-best level, or what the included elements give it."""
    given = two_best(table, tracker := search.plan.tracker())[0]
    tracker.flip(np.flatnonzero(bits))
    return np.maximum(two_best(table, tracker)[1], given)


def _searched(search: FunctionIncumbent, near: Nearest, share: float, draws: Draws) -> Incumbent:
    """Its steps are far quicker than swaps, so by default it takes more of them."""
    plan, part, picks = search.plan, search.limit.share_of_the_rest(share), np.flatnonzero(search.best.bits[near.sites])
    whole = replace(plan.instance, objective=near.sets).with_costs(search.costs, search.spent)
    best = Incumbent(whole.about(near.sets, near.sites, NOTHING), picks, plan.instance.whole_values)
    best.enough, pace = plan.stop_at, 1 if plan.effort_is_given else usual_steps(near.sets) / search.limit.steps
    own = SearchLimit(part.control, int(pace * part.steps), part.deadline, part.share)
    search_sets(best, picks, draws, own, BoundEffort())
    search.limit.done += int(own.done / pace)
    return best


def search_sites(search: FunctionIncumbent, table: LevelTable, tangent: Tangent, draws: Draws) -> None:
    """It may leave some of the limit. `tangent` gave the ceiling."""
    if search.is_settled:
        return
    floors, limit = _floors(search, table, search.best.bits), search.limit
    search.swap(search.best, _FIRST_SWAPS, draws.branch(1))
    ranked = tangent.elements[np.argsort(-tangent.gains / np.maximum(search.costs[tangent.elements], 1), kind="stable")]
    for number, share in enumerate(_TRIES):
        if search.is_settled or limit.must_stop() or search.best.value < (search.target or 0):
            return
        floors = np.minimum(floors, _floors(search, table, search.best.bits))
        if not (near := nearest_sites(table, floors, np.flatnonzero(search.best.bits), ranked, limit.deadline)):
            return
        best = _searched(search, near, share, own := draws.branch(2).branch(number))
        if len(near.sites) == len(ranked) and search.ceiling is not None:
            search.ceiling = min(search.ceiling, best.merit if best.is_proven else best.ceiling)
        found = search.scored(np.isin(np.arange(table.n), near.sites[best.elements])[None])
        assert found is not None
        search.offer(found)
        if found.value < near.sets.value_of(best.elements):  # it has left some points below their floors
            floors = np.minimum(floors, _floors(search, table, found.bits))
            search.swap(found, _MENDING, own.branch(2**32))
        elif best.is_proven or share >= max(_TRIES):
            return
