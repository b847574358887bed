"""The columns that a table with a row for each element may have beside its data: labels and costs."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

import numpy as np

from gpusub._errors import InputError
from gpusub.inputs import column_names
from gpusub.inputs.labels import Labels, checked_labels
from gpusub.inputs.table import Field, Table, listed


def is_distinct(table: Table, column: Field) -> bool:
    return all(len(set(texts)) == len(texts) for texts in map(partial(table.texts, column), (1000, None)))


def is_whole(table: Table, column: Field) -> bool:
    return column.is_numeric and table.sample(column).kind == "whole"


def _is_text(table: Table, column: Field) -> bool:
    return not column.is_numeric and isinstance(table.cells(column)[0], str)


def _label_column(table: Table, others: list[Field], ids_first: bool) -> Field | None:
    """Numbers name the rows only under a heading that says so."""
    headed = [one for one in others if one.name is not None and column_names.is_label(one.name)]
    numbers = [one for one in headed if is_whole(table, one)]
    codes = [one for one in headed if one not in numbers and one.is_numeric and ids_first and table.format]  # 101.02
    texts = [one for one in others if one in codes or _is_text(table, one)]
    counters = [one for one in numbers if column_names.is_row_number(one.heading)]
    ids, unheaded = [one for one in numbers if one not in counters], [one for one in texts if one not in headed]
    ranked = [one for one in texts if one in headed] + (ids + unheaded if ids_first else unheaded + ids) + counters
    return next((one for one in ranked if is_distinct(table, one)), None)


def label_gaps(table: Table, name: str | None) -> list[tuple[str, np.ndarray]]:
    return [] if name is None else [table.gaps(table.called(name))]


def labels_in(
    table: Table, taken: Collection[Field], name: str | None, ids_first: bool = False, flag: str | None = "--label"
) -> tuple[Labels, Field | None]:
    """The rows' labels and their column. With `ids_first`, a column headed like an id goes before other text.

    Without a `flag`, the labels matter too little for a note.
    """
    others = [one for one in table.fields if one not in taken and not one.is_empty]
    if name is None and table.index is not None:
        return table.row_labels(), None
    if (column := _label_column(table, others, ids_first) if name is None else table.called(name)) is None:
        if table.format and flag:
            ids = [one for one in others if is_whole(table, one) and is_distinct(table, one)]
            offer = f" If the column {ids[0]} names them, pass {flag} {ids[0].typed}." if ids else ""
            table.notes.append(f"No column is known to name the rows, so they are numbered from 0.{offer}")
        return table.row_labels(), None
    guessed_among = others if flag and name is None and not column_names.is_label(column.heading) else []
    if rivals := [
        one for one in guessed_among if one is not column and _is_text(table, one) and is_distinct(table, one)
    ]:
        cure = table.cure(f"{flag} names another", "set the index for another")
        table.notes.append(f"The labels were taken from the column {column}, and not {listed(rivals)}: {cure}.")
    table.use("labels", column)
    labels = table.labels(column)
    return checked_labels(labels, len(labels)), column


def costs_in(table: Table, candidates: list[Field]) -> np.ndarray | None:
    """They count only on request, so a fault in them does not stop the job."""
    if not candidates:
        return None
    column = candidates[0]
    try:
        costs = table.numbers(column)
    except InputError:
        costs = np.array([np.nan])
    if not np.isfinite(costs).all():
        table.notes.append(f"The column {column} lacks some numbers, so it does not give the costs.")
        return None
    if candidates[1:]:
        table.notes.append(f"Of {listed(candidates)}, the first holds its costs. --costs COLUMN names another.")
    table.use("own costs", column)
    return costs
