"""The ends and the weights in the chosen columns of a table of pairs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.options import Options
from gpusub.formats.tables.table import TextTable
from gpusub.formats.tables.text_columns import table_of_rows
from gpusub.formats.text import Row
from gpusub.inputs.cells import may_mark_thousands
from gpusub.inputs.columns import EdgeColumns
from gpusub.inputs.faults import fault_at
from gpusub.inputs.labels import Labels, numbered_ids, numbered_names
from gpusub.inputs.network import takes_weights
from gpusub.inputs.table import Table


@dataclass
class Pairs:
    ends: np.ndarray | list[str]  # the source and the target of each row in turn
    weights: np.ndarray | None = None
    weight_fault: str | None = None


def _plain_pairs(table: TextTable, columns: tuple[int, ...], options: Options, widest: int | None) -> Pairs | None:
    """At the speed of C, where the lines hold nothing but plain numbers."""
    weights = [cell for _, row in table.sample for j in columns[2:] for cell in row[j : j + 1]]
    if not table.numeric or (weights and options.decimal != "." and (options.decimal or may_mark_thousands(weights))):
        return None
    shifted, last_lines = tuple(j + table.margin for j in columns), [line for _, line in table.text.head[-5:]]
    fills_lines = shifted == (0, 1, 2)[: len(columns)] and all(
        len(line.split(table.delimiter)) == len(columns) for line in last_lines
    )
    plain = table.text.plain_pairs(table.first_line, table.delimiter, shifted, True, fills_lines and widest is not None)
    return Pairs(plain[0].ravel(), plain[1]) if plain else None


def _picked_cells(table: TextTable, columns: tuple[int, ...], widest: int | None) -> Iterator[Row]:
    for line, row in table.rows():
        if widest and len(row) > widest:
            raise fault_at(line, f"it has {len(row)} cells, more than the lines above. Correct or remove it.")
        if row != table.header:
            yield line, [row[j] if j < len(row) else "" for j in columns]


def _typed_columns(text: TextTable, columns: tuple[int, ...], options: Options, widest: int | None) -> Table:
    if table := text.text.columns:
        kept = np.arange(text.first_line - 2, table.height) if text.first_line > 2 else None
        return replace(table, fields=[table.fields[j + text.margin] for j in columns], kept=kept, notes=text.notes)
    names = ["".join(text.header[j : j + 1]) for j in columns]
    table = table_of_rows(_picked_cells(text, columns, widest), names, len(columns), options, text.delimiter)
    fields = [replace(one, place=j) for one, j in zip(table.fields, columns, strict=True)]
    return replace(table, fields=fields, notes=text.notes)


def read_pairs(text: TextTable, chosen: EdgeColumns, options: Options, widest: int | None = None) -> Pairs:
    """A row of more than `widest` cells is a fault."""
    columns = (chosen.source, chosen.target, *([] if chosen.weight is None else [chosen.weight]))
    if not text.text.columns and (plain := _plain_pairs(text, columns, options, widest)):
        return plain
    table = _typed_columns(text, columns, options, widest)
    (source, target, *weighed), pairs = table.fields, Pairs([])
    faults = [table.gaps(source), table.gaps(target)]
    if weighed:
        try:
            fault, gaps = table.gaps(weighed[0], weights := table.numbers(weighed[0]))
            if takes_weights(options.use):
                faults.append((fault, gaps))
            else:  # a row without a weight stays, and the weights are dropped
                lacks_an_end = faults[0][1] | faults[1][1]
                replace(table, skips_incomplete=None).complete_rows([(fault, gaps & ~lacks_an_end)])
            pairs.weights = weights
        except InputError as error:
            pairs.weight_fault = str(error)
    rows, sides = table.complete_rows(faults), [table.cells(source), table.cells(target)]
    pairs.weights = None if pairs.weights is None else pairs.weights[rows]
    if all(isinstance(side, np.ndarray) and side.dtype.kind == "i" for side in sides):
        pairs.ends = np.column_stack(sides).astype(np.int64).ravel()
    else:
        pairs.ends = list(chain.from_iterable(zip(table.texts(source), table.texts(target), strict=True)))
    return pairs


def numbered_ends(ends: np.ndarray | list[str]) -> tuple[np.ndarray, Labels]:
    return numbered_ids(ends) if isinstance(ends, np.ndarray) else numbered_names(ends)
