"""The rows and columns around a matrix that are no part of it: totals, costs and weights."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats.tables.labelled_matrix import LabelledMatrix, are_made_up
from gpusub.formats.tables.totals import names_a_total
from gpusub.inputs import column_names

_SUMMARY = regex(r"|all|count|n|degree|margin")
_DEMAND = regex(r"(item)?(weight|demand|population|value|profit)s?")


def _sums_the_others(grid: LabelledMatrix, row: int, is_named: bool) -> bool:
    given = grid.values[[row]].toarray()[0]
    sums, counts = grid.values.sum(axis=0) - given, (grid.values != 0).sum(axis=0) - (given != 0)
    checked = slice(-1 if len(given) > 2 and (is_named or not given[-1]) else None)  # the corner may hold anything
    if is_named:
        return any(np.allclose(given[checked], totals[checked], rtol=1e-3) for totals in (sums, counts))
    is_no_accident = np.count_nonzero(counts[checked] > 1) > 2
    return bool(is_no_accident) and np.allclose(given[checked], sums[checked], rtol=1e-3)


def _without_totals_row(grid: LabelledMatrix, what: str) -> LabelledMatrix:
    last = grid.values.shape[0] - 1
    for row in (last, 0) if last > 1 else ():
        name = grid.rows[row] if grid.rows else ""
        is_named = names_a_total(name)
        may_be = is_named or (row == last and (are_made_up(grid.rows) or _SUMMARY.fullmatch(name.lower())))
        if may_be and _sums_the_others(grid, row, is_named or name == "All"):
            return grid.without_row(row, f"The {'last' if row else 'first'} {what} holds totals, and was left out.")
        if is_named and grid.values[[row]].max() > np.delete(grid.values.max(axis=1).toarray(), row).max():
            raise InputError(f"The {what} {name!r} is not the sum of the others. Look for a lost {what}, or remove it.")
    return grid


def _is_demand(name: str) -> bool:
    return bool(_DEMAND.fullmatch(column_names.plain(name)))


def _without_row_of_numbers(grid: LabelledMatrix, is_named: Callable[[str], bool], note: str) -> LabelledMatrix:
    """Takes out a row that gives each column's demand. Transposed, that is a column of costs."""
    row = next((i for i, name in enumerate(grid.rows or []) if is_named(name)), None)
    if row is None or grid.order or (grid.values[[row]].data == 1).all():
        return grid
    return replace(grid.without_row(row, note), weights=grid.values[[row]].toarray()[0])


def without_margins(grid: LabelledMatrix) -> LabelledMatrix:
    """The matrix alone: without totals, a column of costs or a row of weights."""
    across = _without_row_of_numbers(grid.transposed(), column_names.is_cost, "One column holds costs, and is no item.")
    grid = _without_row_of_numbers(across.transposed(), _is_demand, "One row holds weights: --weights file uses them.")
    return _without_totals_row(_without_totals_row(grid, "row").transposed(), "column").transposed()
