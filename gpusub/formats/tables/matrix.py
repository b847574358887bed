"""A matrix in text or in a sheet: with or without names, and with numbers, ticks or blanks."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.document import Document
from gpusub.formats.evidence import Evidence, Proposal, objection
from gpusub.formats.options import Options
from gpusub.formats.tables import matrix_evidence as grid_evidence
from gpusub.formats.tables.labelled_matrix import LabelledMatrix
from gpusub.formats.tables.margins import without_margins
from gpusub.formats.tables.matrix_layout import (
    MOST_ABOVE,
    TICKS,
    Layout,
    is_absent,
    is_bit,
    is_value,
    without_side_columns,
)
from gpusub.formats.tables.table import TextTable
from gpusub.formats.tables.totals import names_a_total
from gpusub.formats.text import Text
from gpusub.inputs.cells import numbers
from gpusub.inputs.table import Table
from gpusub.model.ragged import starts_from

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def _names_and_values(layout: Layout, options: Options) -> tuple[list[str], csr_array]:
    """Each spelling is parsed once, since a matrix has many cells and few of those."""
    from scipy.sparse import csr_array

    absent: set[str] = set()
    first_lines: dict[str, int] = {}
    names, places, cells_there = [], [], list[str]()
    for line, row in layout.body():
        names.append(row[0])
        cells = row[layout.has_names :]
        for cell in set(cells) - absent:
            if cell not in first_lines and is_absent(cell):
                absent.add(cell)
            else:
                first_lines.setdefault(cell, line)
        places.append([j for j, cell in enumerate(cells) if cell not in absent])
        cells_there += (cells[j] for j in places[-1])
    shape = len(names), layout.width - layout.has_names
    spellings = [(line, "1" if cell.lower() in TICKS else cell) for cell, line in first_lines.items()]
    value_of = dict(zip(first_lines, numbers(spellings, options.decimal, layout.table.delimiter == ";"), strict=True))
    data, columns = np.fromiter(map(value_of.get, cells_there), float), np.fromiter(chain(*places), np.int64)
    values = csr_array((data, columns, starts_from(np.array(list(map(len, places))))), shape)
    values.eliminate_zeros()
    return names, values


def _table_of(text: Text, options: Options) -> TextTable:
    """The column that the user has named for the labels goes first, under an empty corner."""
    table = TextTable(text)
    if options.label is not None:
        table.drop_title()
        place = Table.of_headings(table.sample[0][1]).called(options.label).place
        rows = [["".join(cells[place : place + 1]), *cells[:place], *cells[place + 1 :]] for _, cells in table.rows()]
        table = TextTable(Text.of_rows([["", *rows[0][1:]], *rows[1:]], has_header=True))
    return without_side_columns(table)


def _read_grid(table: TextTable, options: Options) -> LabelledMatrix:
    layout = Layout(table, options)
    width = layout.width - layout.has_names
    if width < 1 or 0 < len(layout.header) < width:
        raise InputError(f"It has {len(layout.header)} headings for {width} columns of values. Give each column one.")
    names, values = _names_and_values(layout, options)
    skipped = (f"{' '.join(cells).strip()!r:.60} above the matrix was skipped." for _, cells in layout.above)
    described = [table.describe()[0], "named columns" if layout.header else "no header"]
    rows, columns = names if layout.has_names else None, layout.header[-width:] or None
    return without_margins(
        LabelledMatrix(values, rows, columns, notes=(*table.notes, *skipped), layout=described, limits=options.limits)
    )


def _may_be_matrix(table: TextTable) -> bool:
    """A quick look, which spares an edge list the trial."""
    rows = [cells for _, cells in table.sample[MOST_ABOVE:] or table.sample[-2:]]
    width = max(table.widths)
    cells = {cell for row in rows[:50] for cell in row[1:]}
    if width < 2 or sum(map(is_value, cells)) < len(cells) - 1:
        return False
    if table.text.last_line <= 2 * width + 20:
        return True
    blanks = [sum(j >= len(row) or is_absent(row[j]) for row in rows) for j in range(min(width, 50))]
    return sum(count >= 0.1 * len(rows) for count in blanks) >= max(2, min(width, 50) / 2) or all(map(is_bit, cells))


def _holds_lists(table: TextTable, grid: LabelledMatrix) -> bool:
    """Lists that are padded to one length have their blanks at the end, and name nothing twice."""
    rows = [cells[1:] for _, cells in table.sample[bool(grid.columns) :] if not names_a_total(cells[0])]
    has_gaps = any(not all(cells) or len(set(cells)) < len(cells) for cells in rows)
    return not has_gaps and len({len(cells) for cells in rows}) > 1 and not (grid.order and grid.is_loopless)


def proposals(text: Text, options: Options) -> Iterator[Proposal]:
    table = _table_of(text, options)
    if not _may_be_matrix(table):
        return
    try:
        grid = _read_grid(table, options)
    except InputError as error:
        cells = [cell for _, row in table.sample[1:50] if not names_a_total(row[0]) for cell in row[1:]]
        if max(table.widths) > 3 and len(table.sample) > 2 and sum(map(is_bit, cells)) >= 0.8 * len(cells):
            yield objection(Evidence.NAMED, InputError(f"It looks like a matrix, but does not read as one. {error}"))
        return
    if not _holds_lists(table, grid):
        yield from grid_evidence.proposals(grid, options)


def read_adjacency(text: Text, options: Options) -> Document:
    return _read_grid(_table_of(text, options), options).as_adjacency()


def read_incidence(text: Text, options: Options) -> Document:
    return _read_grid(_table_of(text, options), options).as_incidence()


def read(text: Text, options: Options) -> Document:
    return _read_grid(_table_of(text, options), options).as_either()
