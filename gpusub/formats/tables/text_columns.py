"""The rows of a text as a table of columns, which stay text until they get a role."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain, islice, repeat, zip_longest

import numpy as np

from gpusub.formats.options import Options
from gpusub.formats.tables.header import LIST, heads_records, heads_records_too, take_header
from gpusub.formats.tables.table import TextTable
from gpusub.formats.tables.totals import without_totals
from gpusub.formats.text import Row, Text
from gpusub.inputs.cells import are_numbers, is_number
from gpusub.inputs.faults import fault_at
from gpusub.inputs.table import Field, Table

_CELLS_AT_ONCE, _CELLS_JUDGED = 2**19, 12_000
_BETWEEN = "\0"  # no text holds it. A column in one string takes a tenth of the memory of a list.


def _are_codes(cells: list[str]) -> bool:
    """Numbers such as 007 are names."""
    return all(cell.isdecimal() for cell in cells) and any(
        len(cell) > 1 and cell[0] == "0" or len(cell) > 15 for cell in cells
    )


def _has_decimal_comma(cells: Iterable[str], semicolons: bool) -> bool:
    pattern = r"[^,]*,\d+([eE].*)?" if semicolons else r"[^,]*,(?!\d{3}$)\d+([eE].*)?"
    return any(re.fullmatch(pattern, cell) for cell in cells if "," in cell)


def table_of_rows(rows: Iterable[Row], header: list[str], width: int, options: Options, delimiter: str | None) -> Table:
    """Of the first `width` cells of each row."""
    rows, lines, parts = iter(rows), [np.zeros(0, np.int64)], [list[str]() for _ in range(width)]
    height, tops = 0, [list[str]()] * width
    while chunk := list(islice(rows, max(_CELLS_AT_ONCE // (width or 1), 300))):
        lines.append(np.array([line for line, _ in chunk]))
        options.limits.check(entries=(height := height + len(chunk)))
        across = zip_longest([""] * width, *(cells for _, cells in chunk), fillvalue="")
        for j, (_, *column) in enumerate(islice(across, width)):
            tops[j] = tops[j] or column[: min(max(_CELLS_JUDGED // width, 20), 300)]
            parts[j].append(_BETWEEN.join(column))
    fields, decimal = [], options.decimal
    for j, top in enumerate(tops):
        joined, parts[j] = _BETWEEN.join(parts[j]), []
        is_numeric = are_numbers(top) and not _are_codes(top)
        name = header[j] if j < len(header) else None
        fields.append(
            Field(name, j, is_numeric, partial(joined.split, _BETWEEN) if height else list, len(joined) < height)
        )
        decimal = decimal or ("," if is_numeric and _has_decimal_comma(top, delimiter == ";") else None)  # for all
    return Table(
        fields,
        height,
        "text",
        lines=np.concatenate(lines),
        decimal=decimal,
        has_semicolons=delimiter == ";",
        skips_incomplete=options.skips_incomplete,
    )


def spread(name: str, place: int, width: int, read: Callable[[], np.ndarray]) -> list[Field]:
    """A column of lists, as embeddings are stored, becomes a column for each place in them."""
    matrix = cache(read)
    return [Field(f"{name}[{j}]", place + j, True, partial(lambda j: matrix()[:, j], j)) for j in range(width)]


def _lists_in(table: Table, column: Field, width: int) -> np.ndarray:
    assert table.lines is not None
    matrix = np.full((table.height, width), np.nan)
    for row, cell, line in zip(matrix, column.read(), table.lines, strict=True):
        try:
            row[:] = np.array(cell.strip("[]").replace(",", " ").split(), np.float64).reshape(width) if cell else np.nan
        except ValueError:
            fault = f"a list of {width} numbers is expected, not {cell!r:.40}. Export it in full, or pass --columns."
            raise fault_at(line, fault) from None
    return matrix


def _with_lists_spread(table: Table, first_row: list[str]) -> Iterator[Field]:
    place = 0
    for column, cell in zip(table.fields, chain(first_row, repeat("")), strict=False):
        if LIST.fullmatch(cell):
            width = len(cell[1:-1].replace(",", " ").split())
            yield from spread(column.name or str(column.place), place, width, partial(_lists_in, table, column, width))
            place += width
        else:
            yield replace(column, place=place)
            place += 1


def _even_rows(text: TextTable, width: int) -> Iterator[Row]:
    for line, cells in text.rows():
        if len(cells) > width or (len(cells) < width and text.delimiter is None):
            raise fault_at(line, f"it has {len(cells)} cells, and the other rows have {width}. Correct it.")
        if cells != text.header:  # as where files were joined
            yield line, cells


def _commented_row(text: Text, width: int) -> int | None:
    marked = ((line, words.split()) for line, words in text.lines() if words.startswith(("#", "%")))
    return next((line for line, cells in marked if len(cells) == width and all(map(is_number, cells[1:]))), None)


def records_in(source: Text, options: Options) -> Table:
    """A table with a row for each thing, such as its features or its place."""
    take_header(text := without_totals(source, options), options, heads_records, heads_records_too)
    width = max(len(text.header), text.widths.most_common(1)[0][0])
    table = table_of_rows(_even_rows(text, width), text.header, width, options, text.delimiter)
    options.limits.check(table.height, table.height * width)
    table.fields, table.layout, table.notes = (
        list(_with_lists_spread(table, text.sample[0][1])),
        text.describe(),
        text.notes,
    )
    if text.delimiter is None and not text.numeric and (line := _commented_row(source, width)):
        table.notes.append(f"Line {line} was read as a comment. If its sign is a word, pass --format word2vec.")
    return table
