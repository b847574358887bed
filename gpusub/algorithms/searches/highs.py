"""A question as an integer program for HiGHS, through SciPy. HiGHS has tolerances, so every answer is checked."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpusub.algorithms.bounds.relaxation import whole_ceiling
from gpusub.algorithms.searches.highs_process import INFEASIBLE, SOLVED, Call, solved_unless_stopped
from gpusub.model.set_system_problem import NOTHING, SetSystemProblem

if TYPE_CHECKING:
    from scipy.optimize import LinearConstraint

RESOLUTION = 1e-9  # the share of all terms together below which HiGHS may overlook a difference
TRIVIAL = 800  # entries and elements, with which it is mostly quick, however loose the relaxation is


class Verdict(NamedTuple):
    elements: np.ndarray | None  # the best subset that it found
    ceiling: float  # on the merit
    is_finished: bool
    nodes: int = 0


def is_swamped(terms: np.ndarray) -> bool:
    """Whether a few are so much larger than many others that tolerances can hide those."""
    sizes = np.abs(terms[terms != 0]).astype(float)
    return bool(len(sizes)) and np.quantile(sizes, 0.1) < 1000 * RESOLUTION * sizes.max()


def _row(problem: SetSystemProblem, terms: np.ndarray, most: float) -> LinearConstraint:
    """The terms are for the elements, and perhaps for the items too."""
    from scipy.optimize import LinearConstraint
    from scipy.sparse import csr_array

    width = problem.sets.n + problem.sets.item_count
    return LinearConstraint(csr_array(np.pad(terms.astype(float), (0, width - len(terms)))[None]), ub=most)


def _scaled_row(problem: SetSystemProblem, terms: np.ndarray, most: int) -> LinearConstraint:
    unit = max(int(np.gcd.reduce(terms, initial=0)), int(np.abs(terms).max(initial=0)) // 10**6, 1)
    most += int(RESOLUTION * np.abs(terms.astype(float)).sum())  # rather let too much through, and cut that off
    return _row(problem, terms / unit, most / unit if (terms % unit).any() else most // unit)


def _budget_binds(problem: SetSystemProblem) -> bool:
    return problem.cost_of(np.flatnonzero(problem.choosable)) > problem.budget


def _constraints(problem: SetSystemProblem, values: np.ndarray) -> list[LinearConstraint]:
    """x[v] says that v is chosen, and y[i] that item i is covered."""
    from scipy import sparse
    from scipy.optimize import LinearConstraint

    sets, groups = problem.sets, problem.groups
    n, m, (elements, items) = sets.n, sets.item_count, sets.pairs()
    coverers = sparse.csr_array((np.ones(len(items)), (items, elements)), shape=(m, n))
    rows = [sparse.hstack([-coverers, sparse.eye_array(m)])] if m else []  # y[i] needs a coverer
    unwanted = np.flatnonzero(sets.item_weights[items] < 0)  # and where it costs, each coverer forces it
    places = np.tile(np.arange(len(unwanted)), 2), np.r_[elements[unwanted], n + items[unwanted]]
    rows.append(sparse.csr_array((np.repeat([1.0, -1.0], len(unwanted)), places), shape=(len(unwanted), n + m)))
    constraints = [LinearConstraint(sparse.vstack(rows), ub=0)]
    if _budget_binds(problem):
        constraints.append(_scaled_row(problem, problem.costs * problem.choosable, problem.room))
    if groups:
        members = sparse.csr_array((np.ones(n), (groups.of, np.arange(n))), shape=(len(groups.limits), n + m))
        least = groups.least_among(problem.choosable)  # to fill a subset up loses nothing
        constraints.append(LinearConstraint(members, least if groups.has_least else -np.inf, groups.limits))
        constraints += [_row(problem, np.ones(n), groups.spare + least.sum())] * groups.has_least
    if problem.target is not None:
        constraints.append(_scaled_row(problem, -values, sets.offset - problem.target))
    return constraints


def _cut_off(problem: SetSystemProblem, chosen: np.ndarray) -> LinearConstraint:
    """A row that forbids this subset, and with it as many others as fail for the same reason."""
    is_chosen = np.isin(np.arange(problem.sets.n), chosen)
    if problem.cost_of(chosen) > problem.budget:
        order = np.flatnonzero(problem.choosable)
        order = order[np.argsort(problem.costs[order], kind="stable")]
        low, high = 0, len(order)
        while low < high:  # the dearer elements that may join it, so that any as many of them are still over the budget
            joined = order[is_chosen[order] | (np.arange(len(order)) >= (half := (low + high) // 2))]
            low, high = (low, half) if problem.cost_of(joined[: len(chosen)]) > problem.budget else (half + 1, high)
        is_chosen[order[low:]] = True
        return _row(problem, is_chosen, len(chosen) - 1)
    if problem.sets.monotone and problem.merit(chosen) == -math.inf:
        return _row(problem, -1 * ~is_chosen, -1)
    return _row(problem, 2 * is_chosen - 1, len(chosen) - 1)


def ask_highs(
    problem: SetSystemProblem, deadline: float, stop: Callable[[], bool], nodes: int | None = None
) -> Verdict:
    """With `nodes` and no deadline, the answer does not depend on the clock."""
    if not problem.choosable.any():
        return Verdict(NOTHING if problem.merit(NOTHING) > -math.inf else None, problem.merit(NOTHING), True)
    from scipy.optimize import Bounds

    sets, has_target = problem.sets, problem.target is not None
    values = np.r_[sets.linear_terms, sets.item_weights]
    terms = np.pad(-problem.costs * problem.choosable, (0, sets.item_count)) if has_target else values
    unit, base = int(np.gcd.reduce(terms)) or 1, -problem.spent if has_target else sets.offset
    total, scale = max(np.abs(terms / unit).sum(), 1), unit * max(1.0, np.abs(terms / unit).max() / 1e9)
    doubt = max(0.05, RESOLUTION * total / 2) * unit
    needs_every_item = has_target and sets.monotone and problem.target == sets.offset + sum(values.tolist())
    program = {
        "c": -terms / scale,
        "integrality": np.r_[np.ones(sets.n), np.zeros(sets.item_count)],
        "bounds": Bounds((values > 0) * needs_every_item, np.r_[problem.choosable, np.ones(sets.item_count)]),
        "constraints": (constraints := _constraints(problem, values)),
    }
    # In such a row, presolving can rule out subsets that keep to it.
    is_shaky = (has_target and not needs_every_item and is_swamped(values)) or (
        _budget_binds(problem) and is_swamped(problem.costs * problem.choosable)
    )
    best, merit, ceiling, visited = None, -math.inf, math.inf, 0

    def verdict(is_finished: bool) -> Verdict:
        return Verdict(best, math.inf if is_shaky else ceiling, is_finished, visited)

    while True:
        options = {"node_limit": nodes, "mip_rel_gap": 0.4 / total}
        outcome = solved_unless_stopped(Call(program, options, deadline - time.perf_counter() + time.time()), stop)
        if outcome is None or outcome.x is None:
            is_finished = outcome is not None and outcome.status == INFEASIBLE
            ceiling = merit if is_finished else ceiling
            return verdict(is_finished)
        chosen, visited = np.flatnonzero(outcome.x[: sets.n] > 0.5), visited + outcome.mip_node_count
        if (own := problem.merit(chosen)) > merit:
            best, merit = chosen, own
        if math.isfinite(outcome.mip_dual_bound):
            bound = base + math.floor((doubt - outcome.mip_dual_bound * scale) / unit) * unit
            ceiling = max(min(ceiling, whole_ceiling(problem, bound)), merit)
        if outcome.status != SOLVED or ceiling < merit + max(unit, 2 * doubt):
            return verdict(outcome.status == SOLVED)
        if stop() or time.perf_counter() > deadline or (nodes is not None and len(constraints) > 20):
            return verdict(False)
        constraints.append(_cut_off(problem, chosen))
