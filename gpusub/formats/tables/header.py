"""Finds a table's header: none, one row, or one with a row of groups above it or of units below it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection

import numpy as np

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats.evidence import HeaderDoubt
from gpusub.formats.labels import forms
from gpusub.formats.options import Options
from gpusub.formats.tables.table import TextTable
from gpusub.inputs import column_names
from gpusub.inputs.cells import MISSING, are_whole, is_amount, is_gap, is_number
from gpusub.inputs.columns import Column, EdgeColumns, edge_columns

_MOST_ROWS = 4
LIST = regex(r"\[\s*-?\d[-+\d\s.,eE]*\]")  # of numbers, in one cell
_UNIT = regex(r"[(\[].*[)\]]|[-–—=_:]*|units?|id|name|label|text|string|str|int|integer|float|number", re.I)


def names_the_ends(cells: list[str]) -> bool:
    """Single letters and `node1` may as well be nodes."""
    ends = column_names.named_ends(cells)
    return ends is not None and len(cells[ends[0]]) > 1 and not re.search(r"\d", cells[ends[0]])


def _recurs(table: TextTable, labels: list[str], below: int) -> bool:
    wanted = set(labels) - {""}
    return any(not wanted.isdisjoint(cells[:3]) for line, cells in table.rows() if line > below)


def _heads_values(table: TextTable, column: int) -> bool:
    """Whether the first row has a word where the others have numbers or dates."""
    cell = table.sample[0][1][column]
    if cell.lower() in MISSING or is_amount(cell) or Column(None, [cell]).kind == "time":
        return False
    below = Column(None, [cells[column] for _, cells in table.sample[1:] if column < len(cells)])
    has_second_heading = len(below.cells) > 3 and below.cells[0].isalpha() and table.column_is_numeric(column, 2)
    return table.column_is_numeric(column, 1) or has_second_heading or below.kind == "time"


def _numbers_the_columns(table: TextTable) -> bool:
    """pandas writes 0,1 above columns that have no names."""
    line, first = table.sample[0]
    if not table.delimiter or first != [str(j) for j in range(len(first))]:
        return False
    below = _columns_below(table)
    if any(column.kind in ("text", "time") and str(j) not in column.labels for j, column in enumerate(below)):
        return True
    if any(all("." in cell for cell in column.cells) and column.cells for column in below):
        return True
    if len(table.sample) > 3 and not _recurs(table, first[:2], line):
        raise HeaderDoubt(f"Line {line} may number the columns, as pandas does, or be an edge.")
    if not _recurs(table, ["0"], line) and table.delimiter == ",":
        table.notes.append(f"Line {line} was read as an edge. If it numbers the columns, pass --header.")
    return False


def _columns_below(table: TextTable) -> list[Column]:
    rows = [cells for _, cells in table.sample[1:]]
    return [
        Column(None, [cells[j] for cells in rows if cells[j:]])
        for j in range(len(table.sample[0][1][: column_names.MOST_COLUMNS]))
    ]


def _words_are_a_header(table: TextTable, names: list[str], below: list[Column]) -> bool:
    """For a first row whose two labels, `names`, stand nowhere else, above the columns that hold the ends."""
    labels = Counter(cell for column in below for cell in column.cells)
    stems = {re.sub(r"\d+|(?<=[\W_a-z])[AB]$|[\W_][ab]$", "", name) for name in names}
    if not forms(names).isdisjoint(forms(labels)) or any(len(label) == len(names[0]) == 1 for label in labels):
        return False  # node1 and node2 above node3 and node4, or u and v above x and y
    are_usual = all(map(column_names.is_usual, stems)) or column_names.name_nodes(*(names * 2)[:2])
    if are_usual or column_names.named_ends(names) or names in (["V1", "V2"], ["X1", "X2"], ["x", "y"]):
        return True
    doubt = f"{names[0]!r} and {names[-1]!r} appear nowhere else, so they may be a header"
    has_lone_edge = any(
        all(labels[end] == 1 for end in ends) for ends in zip(*(one.cells for one in below), strict=False)
    )
    if not has_lone_edge and len(table.sample) > (5 if table.delimiter else 20):
        raise HeaderDoubt(f"Line {table.sample[0][0]}: {doubt} or an edge.")
    table.notes.append(f"{doubt}. They were read as an edge: pass --header if that is wrong.")
    return False


def heads_pairs(table: TextTable) -> bool:
    line, first = table.sample[0][0], table.sample[0][1][: column_names.MOST_COLUMNS]
    if len(table.sample) == 1:
        are_usual = all(map(column_names.is_usual, first)) or first[:2] == ["V1", "V2"] or not all(first)
        return names_the_ends(first) or (len(first) > 1 and are_usual)
    if not first[0] or names_the_ends(first) or _numbers_the_columns(table):
        return True
    if any(map(is_number, first[:2])):
        return False
    heading = [_heads_values(table, j) for j in range(len(first))]
    if any(heading[2:]) or (len(first) > 1 and all(heading[:2])):
        return True
    if any(map(is_amount, first[2:])) or Column(None, first[:1]).kind == "time":
        return False
    below = _columns_below(table)
    chosen = edge_columns(below) if len(first) > 2 else EdgeColumns(0, len(first) - 1, None)
    ends = chosen.source, chosen.target
    if _recurs(table, [first[j] for j in ends], line):
        return False
    categories = [
        j for j, column in enumerate(below) if j not in ends and 0 < 3 * len(column.labels) <= len(column.cells)
    ]
    if table.text.has_header or any(heading) or any(first[j] not in below[j].labels for j in categories):
        return True
    return _words_are_a_header(table, [first[j] for j in ends], [below[j] for j in ends])


def _count_up(cells: list[str]) -> bool:
    """As years, wavelengths and the names that pandas makes up do."""
    try:
        steps = np.diff(np.array(cells, np.float64))
    except ValueError:
        return False
    return len(steps) > 0 and bool((steps > 0).all())


def _names_columns_by_numbers(table: TextTable) -> bool:
    (line, first), below = table.sample[0], [cells for _, cells in table.sample[1:]]
    has_corner = not is_amount(first[0])
    names, rows = first[has_corner:], [cells[has_corner:] for cells in below]
    if len(names) < 2 or len(set(names)) < len(names):
        return False
    is_corner = has_corner and (column_names.is_label(first[0]) or names[: len(below)] == [row[0] for row in below])
    if is_corner and (are_whole(names) or (not first[0] and _count_up(names))):
        return True
    has_fractions = not all(are_whole(cell for cell in cells if not is_gap(cell)) for cells in rows)
    if names == [str(j) for j in range(len(names))]:  # as pandas writes them
        return len(names) > 3 or has_fractions
    if not _count_up(names) or (len(names) < 3 and not has_corner):
        return False
    if all(re.fullmatch(r"(19|20)\d\d", name) for name in names) and not any(set(names) & set(row) for row in rows):
        return True
    if (are_whole(names) and has_fractions) or (len(names) > 4 and not all(map(_count_up, rows))):
        table.notes.append(f"Line {line} was read as data. If it names the columns, pass --header.")
    return False


def heads_records(table: TextTable) -> bool:
    """For a table with a row for each thing: whether words stand above its numbers."""
    (_, first), below = table.sample[0], table.sample[1:]
    if any(LIST.fullmatch(cell) for _, row in table.sample[:2] for cell in row):
        return not any(map(LIST.fullmatch, first))
    heads = [not is_amount(cell) and not is_gap(cell) for j, cell in enumerate(first) if table.holds_numbers(j, 1)]
    if table.text.has_header or not below or (any(heads) if heads else not any(map(is_amount, first))):
        return True
    return _names_columns_by_numbers(table)


def heads_records_too(table: TextTable) -> bool:
    """For a second row of names or of units. A row that names a thing is data, however faulty."""
    first = table.sample[0][1]
    is_over_numbers = [table.holds_numbers(j, 1) for j in range(len(first))]
    words = [cell for cell, is_over in zip(first, is_over_numbers, strict=True) if is_over and not is_gap(cell)]
    others = [cell for cell, is_over in zip(first, is_over_numbers, strict=True) if not is_over]
    are_headings = all(_UNIT.fullmatch(cell) or column_names.is_usual(cell) for cell in others)
    is_told = bool(words) or (bool(others) and not any(others))  # or dashes, beside no name
    return is_told and are_headings and not any(is_amount(cell) or LIST.fullmatch(cell) for cell in first)


def heads_values_for(labels: Collection[str], has_numbers: bool, table: TextTable) -> bool:
    """For a file that gives something for each of these labels."""
    first, spare = table.sample[0][1], table.height - len(labels)
    is_declared = table.text.has_header and table.sample[0][0] == table.text.head[0][0]
    if is_declared or (spare > 0 and not first[0] and first[-1] == "0"):  # as pandas writes a series
        return True
    if max(table.widths) == 1 and not has_numbers:
        return spare == 1
    if any(cell in labels for cell in first):
        return spare > 0 and all(map(column_names.is_usual, first))
    if any(is_amount(cell) or cell.lower().lstrip("-+") in ("nan", "inf") for cell in first):
        return len(first) > 2 and len(table.sample) > 1 and heads_records(table)
    return True


def _skip_groups(table: TextTable) -> None:
    """Drops what stands above a row that names the ends, as NodeXL's row of column groups does."""
    for place, (line, cells) in enumerate(table.sample[:8]):
        if column_names.named_ends(cells) and not any(map(is_amount, cells)):
            above = [cell for _, row in table.sample[:place] for cell in row[:2]]
            if place and not _recurs(table, above + cells[:2], line) and (names_the_ends(cells) or " " in cells[0]):
                table.skip(place, "above the header was skipped")
            return
        if len(cells) > 1 and all(cells[:2]) and any(map(is_number, cells)):
            return


def _heads_pairs_too(table: TextTable) -> bool:
    """For a second row of names or of units."""
    if len(table.sample) < 2:
        return False
    line, cells = table.sample[0][0], table.sample[0][1][: column_names.MOST_COLUMNS]
    if any(map(is_amount, cells)) or _recurs(table, cells[:2], line):
        return False
    heading = [_heads_values(table, j) for j in range(len(cells))]
    are_no_labels = [bool(_UNIT.fullmatch(cell)) or heading[j] for j, cell in enumerate(cells[:2])]
    if all(are_no_labels):
        return any(heading) or not any(cell[:1] in "([" and cell for cell in table.sample[1][1][:2])
    return any(heading) and not any(re.search(r"\d", cell) for cell, heads in zip(cells, heading, strict=True) if heads)


def _tells(cells: list[str]) -> tuple[bool, int, int]:
    """How much a row says about the columns."""
    usual = sum(column_names.is_usual(cell) and not _UNIT.fullmatch(cell) for cell in cells)
    return column_names.named_ends(cells) is not None, usual, sum(map(bool, cells))


def take_header(
    table: TextTable,
    options: Options,
    heads: Callable[[TextTable], bool],
    heads_too: Callable[[TextTable], bool] = _heads_pairs_too,
    any_comment_heads: bool = True,
) -> None:
    """`heads` judges the first row under any title, and `heads_too` those after it.

    Failing that, a comment of the rows' width is the header, if it names the ends or `any_comment_heads`.
    """
    if options.header is not False:
        _skip_groups(table)
    table.drop_title()
    if options.header is not False and table.has_row_numbers:
        table.take_header_beside_row_numbers()
        return
    if not (heads(table) if options.header is None else options.header):
        names = table.commented_header()
        are_names = column_names.named_ends(names) or (any_comment_heads and options.header is None)
        table.header = names if are_names and len(names) == len(table.sample[0][1]) else []
        return
    rows: list[list[str]] = []
    while table.sample and len(rows) < _MOST_ROWS and (not rows or heads_too(table)):
        rows.append(table.sample[0][1])
        table.drop(1)
    table.header = max(rows, key=_tells)
    rows.remove(table.header)
    table.notes += [f"{' '.join(cells).strip()!r:.60} was skipped as a second header." for cells in rows]
    if not table.sample:
        raise InputError(
            f"It holds the header {', '.join(table.header)!r:.60} and no data. Export it again with its rows."
        )
