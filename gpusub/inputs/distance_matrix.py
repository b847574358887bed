"""A matrix of distances, with a row for each site."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusub._errors import InputError
from gpusub.inputs import column_names
from gpusub.inputs.containers import numeric_matrix
from gpusub.inputs.distances import Distances, shortest_of_each_pair
from gpusub.inputs.labels import Labels, as_labels, as_list, as_texts, checked_labels
from gpusub.inputs.places import Roles
from gpusub.inputs.roles import is_distinct, is_whole
from gpusub.inputs.table import Field, Table, listed


def _names_the_rows(table: Table, first: Field) -> bool:
    """Numbers do so only under a heading that says so, or that is unlike all the others."""
    if not first.is_numeric or first.name is None:
        return not first.is_numeric
    stems = {column_names.stem(one.heading) for one in table.fields[1:] if not column_names.is_demand(one.heading)}
    is_heading = column_names.is_usual(first.name) or column_names.named_ends([first.name, "to"]) is not None
    stands_apart = column_names.stem(first.name) not in stems and (
        is_heading or (len(stems) == 1 < len(table.fields) - 1)
    )
    are_ids = is_whole(table, first) and is_distinct(table, first) and table.index is None
    return column_names.is_label(first.name) or (are_ids and stands_apart)


def _grid(table: Table, label: str | None) -> tuple[np.ndarray, Labels, Labels, Field | None]:
    """The numbers, the labels of their rows and columns, and the column of the first."""
    first, names = table.fields[0], None if label is None else table.called(label)
    texts = (one for one in table.fields if not (one.is_empty or table.holds_numbers(one)) and is_distinct(table, one))
    names = names or (first if _names_the_rows(table, first) and not first.is_empty else next(texts, None))
    columns = [one for one in table.fields if one is not names and (one.is_empty or table.holds_numbers(one))]
    columns = [one for one in columns if not one.is_empty or (one.name != "" and (one is not first or names))]
    if unused := [one for one in table.fields if not (one.is_empty or one is names or one in columns)]:
        table.notes.append(f"These columns hold no distances, and are not used: {listed(unused)}.")
    if not columns:
        raise InputError("It holds no distances. Give a row for each site and a column for each demand point.")
    rows = table.row_labels() if names is None else checked_labels(table.labels(names), table.height)
    across: Labels = [one.key for one in columns]
    if table.format:
        across = as_labels([one.heading for one in columns]) if first.name is not None else range(len(columns))
    return np.column_stack([table.numbers(one) for one in columns]), rows, checked_labels(across, len(columns)), names


def _margin(labels: Labels, wanted: str | None, test: Callable[[str], bool]) -> int | None:
    texts = as_texts(labels) if isinstance(labels, list) else []
    is_it = test if wanted in (None, "file") else lambda text: text.casefold() == str(wanted).casefold()
    return next((j for j, text in enumerate(texts) if is_it(text)), None)


def _without(labels: Labels, place: int | None) -> Labels:
    return labels if place is None else [label for j, label in enumerate(as_list(labels)) if j != place]


def _without_margins(table: Table, matrix: np.ndarray, sites: Labels, points: Labels, roles: Roles) -> Distances:
    """It may have a row of demand and a column of costs."""
    demand, cost = (
        _margin(sites, roles.weights, column_names.is_demand),
        _margin(points, None, column_names.is_plain_cost),
    )
    if roles.weights is not None and demand is None:
        raise InputError(f"It has no row or column {roles.weights!r} of weights. Name one, or give a file of weights.")
    rows, columns = np.arange(len(sites)) != demand, np.arange(len(points)) != cost
    found = Distances.of_matrix(matrix[np.ix_(rows, columns)], _without(sites, demand), _without(points, cost))
    found.costs = None if cost is None else matrix[rows, cost]
    if demand is not None and roles.lacks_weights:
        table.notes.append(f"Every demand point counts 1. To count {sites[demand]!r}, give that name as the weights.")
    elif demand is not None and roles.weights:
        found.weights = matrix[demand, columns]
        table.roles.append(f"weights {sites[demand]!r}")
    return found


def distances_in_matrix(table: Table, roles: Roles, transposed: bool, is_told: bool) -> Distances:
    """A column of demand shows that the rows are the points. `is_told` is whether the user has called it a matrix."""
    if table.fields:
        matrix, rows, columns, names = _grid(table, roles.label)
    else:
        matrix, names, first = numeric_matrix(table.matrix), None, table.index[0] if table.index else 0
        rows, columns = (range(first, first + size) for size in matrix.shape)
    if swaps := transposed or _margin(columns, roles.weights, column_names.is_demand) is not None:
        matrix, rows, columns = matrix.T, columns, rows
    table.use("points" if swaps else "sites", names)
    if isinstance(matrix, np.ndarray):
        found = _without_margins(table, matrix, rows, columns, roles)
    else:
        entries = matrix.tocoo()
        kept = shortest_of_each_pair(entries.row, entries.col, entries.data, table.notes)
        found = Distances(entries.row[kept], entries.col[kept], entries.data[kept] * 1.0, rows, columns)
    is_symmetric = isinstance(matrix, np.ndarray) and np.array_equal(matrix, matrix.T)
    if table.format and not (transposed or is_told or is_symmetric):
        sides = "a site in each column" if swaps else "a site in each row, which --transpose changes"
        table.notes.append(
            f"It was read as a matrix of distances, with {sides}. If its rows are places, pass --coordinates A,B, "
            "and if they are pairs, --columns A,B,C."
        )
    found.site_column = None if swaps else names
    return found
