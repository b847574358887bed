"""Where the names and the values of a matrix stand in a table, judged by its first rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, islice, zip_longest

from gpusub._errors import InputError, a_few
from gpusub._patterns import regex
from gpusub.formats.options import Options
from gpusub.formats.tables.table import TextTable
from gpusub.formats.text import Row, Text
from gpusub.inputs import column_names
from gpusub.inputs.cells import MISSING, is_amount
from gpusub.inputs.columns import Column
from gpusub.inputs.faults import fault_at

TICKS = frozenset("x × ✓ ✔ ✔️ ✅ ☑ √ • ● * y yes true t ja oui wahr vrai".split())
_BLANKS = MISSING - {"?"} | frozenset("n no false f nein non falsch faux ☐ ○ ✗ ✘ ❌".split())
_ZERO, _ONE = regex(r"-?0([.,]0*)?(e[-+]?0+)?", re.I), re.compile(r"1([.,]0*)?(e[-+]?0+)?", re.I)
MOST_ABOVE = 8  # rows of titles and headers


def is_value(cell: str) -> bool:
    return cell.lower() in TICKS or cell.lower() in _BLANKS or is_amount(cell)


def is_absent(cell: str) -> bool:
    return cell.lower() in _BLANKS or bool(_ZERO.fullmatch(cell))


def is_bit(cell: str) -> bool:
    return is_absent(cell) or cell.lower() in TICKS or bool(_ONE.fullmatch(cell))


def _are_distinct(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cells)


def _is_bare_with_blanks(rows: list[list[str]]) -> bool:
    """With no names and blanks for 0, an empty row or column is part of the matrix."""
    cells = {cell for row in rows for cell in row}
    if (
        "" not in cells
        or len(set(map(len, rows))) > 1
        or not all(is_amount(x) and not is_absent(x) for x in cells - {""})
    ):
        return False
    return sum(not row[0] for row in rows if any(row)) > 1 or cells == {"", "1"}


class Layout:
    def __init__(self, table: TextTable, options: Options) -> None:
        self.table, self.header, self.above = table, list[str](), list[Row]()
        self._top = list(islice(table.full_rows(), 2 * len(table.sample) + 20))
        self._keeps_blanks = not options.header and _is_bare_with_blanks([cells for _, cells in self._top])
        self.rows = self._top if self._keeps_blanks else table.sample
        if not self._keeps_blanks:
            self._take_header(options)
        if not self.rows:
            raise InputError("It holds no matrix of numbers or ticks. Check that this is the file that you mean.")
        for line, cells in self.above:
            values = sum(is_value(cell) for cell in cells[1:] if cell)
            if len(cells) >= self.width - 1 and 2 * values >= max(self.width - 2, 2):
                raise fault_at(line, "a cell is neither a number nor a tick. Correct it.")

    @property
    def width(self) -> int:
        return max([len(self.header), *(len(cells) for _, cells in self.rows)])

    @property
    def height(self) -> int:
        return (
            self.table.height - len(self.above) - (bool(self.header) and self.header != self.table.commented_header())
        )

    def _take_header(self, options: Options) -> None:
        worded = [i for i, (_, cells) in enumerate(self.rows[:MOST_ABOVE]) if not all(map(is_value, cells[1:]))]
        start = worded[-1] + 1 if worded else next((i for i, (_, cells) in enumerate(self.rows) if len(cells) > 1), 0)
        if len(self.rows) > 3 and self.rows[0][1] == [str(self.table.height - 1), str(self.width)] and self.width > 3:
            start = max(start, 1)  # the numbers of rows and columns
        self.above, self.rows = self.rows[:start], self.rows[start:]
        headers = [row for row in self.above if self._may_head_the_columns(row[1])]
        if headers and options.header is not False:
            self.header = headers[-1][1]
            self.above.remove(headers[-1])
        elif self.rows and (self._first_values_are_names() if options.header is None else options.header):
            self.header, self.rows = self.rows[0][1], self.rows[1:]
        elif self.rows and self.width > 4 and _are_distinct(names := self.table.commented_header()):
            self.header = names if len(names) == self.width else []
        has_two_levels = self.table.delimiter and self.above and len(self.above[-1][1]) > 1
        if has_two_levels and self.rows and len(self.rows[0][1]) == 1:  # pandas then names the index in a row
            self.above, self.rows = [*self.above, self.rows[0]], self.rows[1:]

    def _may_head_the_columns(self, cells: list[str]) -> bool:
        fits = len(cells) >= max(self.width - 1, 2) and (len(cells) <= self.width or self.table.delimiter is not None)
        return fits and _are_distinct(cells[1:])

    def _first_values_are_names(self) -> bool:
        """Columns may be named by numbers, or by letters such as x and y that could be ticks."""
        first, *rest = (cells for _, cells in self.rows)
        if not rest or len(first) < 2 or not _are_distinct(first[1:]):
            return False
        lacks_corner = not first[0] or set(map(len, rest)) == {len(first) + 1}
        if lacks_corner or not any(map(is_amount, first)):
            return True
        has_bits = all(is_bit(cell) for cells in rest[:-1] or rest for cell in cells[1:-1] or cells[1:])  # less totals
        if not is_amount(first[0]):
            heads_numbered_rows = all(is_amount(cells[0]) for cells in rest)
            counts = len(first) > 3 and Column(None, first[1:]).counts_rows
            return heads_numbered_rows or counts or (has_bits and not all(map(is_bit, first[1:])))
        if not _are_distinct(first) or len(first) < 3:
            return False
        if has_bits and not all(map(is_bit, first[:-1])):
            return True
        if Column(None, first).counts_rows:
            return self.height != self.width
        return self.height == self.width + 1 and all(
            is_absent("".join(cells[i : i + 1])) for i, cells in enumerate(rest)
        )

    @cached_property
    def has_names(self) -> bool:
        """Whether the first column names the rows."""
        first, header = [cells[0] for _, cells in self.rows], self.header
        if self._keeps_blanks:
            return False
        if not all(map(is_value, first)) or (header and (not header[0] or len(header) < self.width)):
            return True
        if header and not any(first) and column_names.is_usual(header[0]):  # the names are lost, which is a fault
            return True
        if not _are_distinct(first[:-1] or first):  # the last may be a total
            return False
        if not any(map(is_amount, first)) or (
            len(first) > 1 and set(first) <= set(header[1:]) and not is_amount(header[0])
        ):
            return True
        if Column(None, first).kind != "whole":
            return False
        if len(header) > 1 and not is_amount(header[0]) and (column_names.is_usual(header[0]) or is_amount(header[1])):
            return True
        columns = list(zip_longest(*(cells[1:] for _, cells in self.rows), fillvalue=""))
        has_bits = all(is_bit(cell) for column in columns for cell in column)
        is_sparse = len(first) > 3 and len(columns) > 3 and all(any(map(is_absent, column)) for column in columns)
        is_bare_square = self.height == self.width and not header
        return not all(map(is_bit, first)) and (has_bits or (is_sparse and not is_bare_square))

    def _may_be_ragged(self) -> bool:
        """A writer may leave out the blanks at a row's end, but it then does so more than once."""
        lengths = Counter(len(cells) for line, cells in self._top if line >= self.rows[0][0] and any(cells))
        is_triangle = len(self.rows[0][1]) < 3
        return (
            bool(self.header and (self.table.delimiter or is_triangle)) and max(lengths.values()) < lengths.total() - 1
        )

    def body(self) -> Iterator[Row]:
        width, may_be_ragged = self.width, self._may_be_ragged()
        for line, cells in self.table.full_rows():
            if line >= self.rows[0][0] and (any(cells) or self._keeps_blanks):
                del cells[: 0 if self._keeps_blanks else self.table.margin]
                if any(cells[width:]) or (len(cells) < width and not may_be_ragged):
                    raise fault_at(line, f"it has {len(cells)} cells, but the matrix has {width} columns. Correct it.")
                yield line, cells[:width]


def without_side_columns(table: TextTable) -> TextTable:
    """For a matrix of 0 and 1: puts the names first, and leaves out remarks and headings with nothing under them."""
    header, *rows = (cells for _, cells in table.sample)
    if not table.delimiter or len(rows) < 2 or max(5, *table.widths) != len(header) or not _are_distinct(header[1:]):
        return table
    columns = [Column(name, ["".join(cells[j : j + 1]) for cells in rows]) for j, name in enumerate(header)]
    worded = [j for j, column in enumerate(columns) if 2 * sum(map(is_value, column.labels)) < len(column.labels)]
    names = [j for j in worded if _are_distinct(list(columns[j].cells))][:1]
    values = [cell for j, column in enumerate(columns) if j not in worded for cell in column.cells]
    if len(worded) > 3 or (worded and not names) or sum(map(is_bit, values)) < 0.8 * len(values):
        return table
    if any(columns[i].shares(columns[j]) for i, j in combinations(worded, 2)):  # the ends of edges
        return table
    has_zeros = all("" not in column.cells or not column.labels for column in columns[1:] if column.kind != "text")
    has_zeros &= sum(bool(cell) and is_absent(cell) for cell in values) > 1  # so that blanks do not stand for them
    empty = [j for j, column in enumerate(columns) if table.is_all_sampled and not column.labels]
    empty = [j for j in empty if has_zeros or (j == 0 and column_names.is_usual(header[0]))]
    kept = names + [j for j in range(len(header)) if j not in worded + empty]
    if kept == list(range(len(header))):
        return table
    narrowed = TextTable(Text.of_rows(["".join(cells[j : j + 1]) for j in kept] for _, cells in table.rows()))
    if left_out := [name for j, name in enumerate(header) if j not in kept]:
        narrowed.notes.append(f"These columns are no part of the matrix: {a_few(left_out)}.")
    return narrowed
