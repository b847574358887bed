"""Tangents to an objective on a table, for the bound of marginals.py.

Facility location has one for any floors under its points: their sum, plus what each element has above them. That is the
Lagrangian of Cornuéjols, Fisher and Nemhauser (1977), and subgradient steps move the floors to lower its bound.
A feature-based function has one for any totals, where it touches each concave function. Frank-Wolfe steps move those.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

import numpy as np

from gpusub.algorithms.bounds.marginals import Tangent, most_value, prefix_sizes
from gpusub.algorithms.plan import Plan
from gpusub.backends.tracker import Served, Tracker
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import DenseLevels, Levels, PairLevels, SparseLevels
from gpusub.model.ragged import row_numbers
from gpusub.model.set_function import SetFunction, wobble

_LEAST_STEPS, _MOST_STEPS, _PATIENCE, _MEMORY = 4, 400, 6, 0.6
_MOST_PLANES = 40


def _tangent(tracker: Tracker, elements: np.ndarray, costs: np.ndarray, leaders: int) -> Tangent:
    """Among all pairs, only the best gains for their cost are scored. The others are raised to the least of those."""
    function = cast(SetFunction, tracker.objective)
    gains = ((tracker.ceilings_with_each if leaders else tracker.with_each)(elements) - tracker.value).astype(float)
    if function.may_be_rough and leaders and len(elements):
        prices, leaders = np.maximum(costs[elements], 1), min(leaders, len(elements))
        due, is_exact = np.argsort(-gains / prices)[:leaders], np.zeros(len(elements), bool)
        while len(due):
            gains[due], is_exact[due] = tracker.with_each(elements[due]) - tracker.value, True
            least = np.partition((gains / prices)[is_exact], -leaders)[-leaders]
            due = np.flatnonzero(~is_exact & (gains / prices > least))
        gains = np.where(gains / prices > least, gains, least * prices)
    return Tangent(tracker.value, elements, gains + (wobble(function) if function.slack else 0))


def two_best(table: LevelTable, tracker: Tracker) -> np.ndarray:
    levels = np.empty((2, table.levels.shape[1]), np.int64 if table.is_whole else np.float64)
    cast(Served, tracker.core).two_best(levels)
    return levels


def _bought(plan: Plan, tangent: Tangent, costs: np.ndarray, room: int) -> np.ndarray:
    """The elements that the tangent's bound takes, at least by half."""
    useful = np.flatnonzero(tangent.gains > 0)
    ratios = tangent.gains[useful] / np.maximum(costs[tangent.elements[useful]], 1)
    ranked = tangent.elements[useful[np.argsort(-ratios, kind="stable")]]
    ranked = plan.instance.groups.first_allowed(ranked) if plan.instance.groups else ranked
    return ranked[costs[ranked].astype(float).cumsum() - costs[ranked] / 2 <= room]


def _with_moving_floors(plan: Plan, costs: np.ndarray, room: int, picks: np.ndarray, work: float) -> Iterator[Tangent]:
    table, host, fitting = plan.instance.table, plan.backend.host, np.flatnonzero(costs <= room)
    assert table is not None
    lowest = two_best(table, tracker := host.tracker(table))[0]
    tracker.flip(picks)
    (best, second), known = two_best(table, tracker), tracker.value
    if table.reach_comes_first:  # the drop to no level at all would dwarf every step
        second = np.maximum(second, np.minimum(best, cast(SparseLevels, table.levels).lowest_of_each_column()))
    room = room if plan.instance.target is None else sum(costs[picks].tolist())
    floors, heading, pace, least, in_vain = best.astype(float), np.zeros(len(best)), 1.0, np.inf, 0
    entries = table.levels.entries // (4 if isinstance(table.levels, PairLevels) else 1) + 32 * (table.n + len(best))
    for step in range(int(min(max(work / entries, _LEAST_STEPS), _MOST_STEPS))):
        floors = np.maximum(0.6 * best + 0.4 * second if step == 1 else floors, lowest)
        core = cast(Served, (tracker := Tracker(table, host.core(table))).core)
        core.start_from(floors.astype(best.dtype))
        yield (tangent := _tangent(tracker, fitting, costs, 2 * len(picks) + 16))
        if (bound := most_value(plan.instance, costs, room, tangent)) < least:
            least, in_vain = bound, 0
        elif (in_vain := in_vain + 1) == _PATIENCE:
            pace, in_vain = pace / 2, 0
        core.count_above(table.rows[_bought(plan, tangent, costs, room)], counts := np.zeros(len(best), np.int64))
        slope = np.where(floors > lowest, counts - 1, np.maximum(counts - 1, 0))
        heading = slope + _MEMORY * heading * (step > 1)
        if bound <= known or not slope.any():
            return
        floors += pace * (bound - known) / max((heading * heading).sum(), 1) * heading


def _totals(levels: Levels, rows: np.ndarray) -> np.ndarray:
    if isinstance(levels, SparseLevels):
        return np.bincount(*levels.entries_of(rows)[1:], levels.shape[1]).astype(float)
    return levels.block(rows).sum(axis=0).astype(float)


def _row_products(levels: Levels, slopes: np.ndarray) -> np.ndarray:
    """Not by BLAS, whose last digits depend on its threads."""
    if isinstance(levels, DenseLevels):
        return np.einsum("ij,j->i", levels.matrix, slopes)
    assert isinstance(levels, SparseLevels)
    return np.bincount(row_numbers(levels.row_start), levels.row_levels * slopes[levels.row_columns], levels.shape[0])


def _touching_planes(plan: Plan, costs: np.ndarray, room: int, picks: np.ndarray, work: float) -> Iterator[Tangent]:
    table, fitting = plan.instance.table, np.flatnonzero(costs <= room)
    assert table is not None and table.concave is not None
    levels, room = table.levels, room if plan.instance.target is None else sum(costs[picks].tolist())
    given, totals = _totals(levels, table.included), _totals(levels, table.rows[picks])
    least = 1 + _totals(levels, table.rows[:-1]) / table.n / 4  # a root is too steep near 0
    for step in range(int(min(max(work / 10 / (levels.entries + 1), _LEAST_STEPS), _MOST_PLANES))):
        heights, slopes = table.concave.tangents(np.maximum(given + totals, least))
        value = (heights + slopes * given).sum() + wobble(table)
        yield (tangent := Tangent(value, fitting, _row_products(levels, slopes)[table.rows[fitting]]))
        totals += (_totals(levels, table.rows[_bought(plan, tangent, costs, room)]) - totals) / (step + 8)


def table_tangents(plan: Plan, costs: np.ndarray, room: int, picks: np.ndarray, work: float) -> Iterator[Tangent]:
    """`work` is roughly how many levels it may look at."""
    if (table := plan.instance.table) and not table.concave:
        yield from _with_moving_floors(plan, costs, room, picks, work)
        return
    if table:
        yield from _touching_planes(plan, costs, room, picks, work)
    tracker, waiting, done = plan.tracker(), costs <= room, 0
    for size in prefix_sizes(picks):
        tracker.flip(picks[done:size])
        waiting[picks[done:size]], done = False, size
        yield _tangent(tracker, np.flatnonzero(waiting), costs, 0)
