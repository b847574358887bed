"""A table with a row for each thing, such as its features or its place, and perhaps its name."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError, one_of
from gpusub._patterns import regex
from gpusub.formats.decoding import decode, notes_on_encoding
from gpusub.formats.options import Options
from gpusub.formats.source import Source
from gpusub.formats.tables import arrays, markdown, matlab, parquet, xlsx
from gpusub.formats.tables.table import TextTable
from gpusub.formats.tables.totals import without_totals
from gpusub.formats.text import Row, Text
from gpusub.inputs.cells import is_amount, numbers
from gpusub.inputs.columns import MISSING
from gpusub.inputs.faults import fault_at
from gpusub.inputs.labels import as_labels

if TYPE_CHECKING:
    from pandas import DataFrame
    from pyarrow import ChunkedArray
    from scipy.sparse import sparray

_ROWS_AT_ONCE = 4096
_LIST = regex(r"\[\s*-?\d[-+\d\s.,eE]*\]")


@dataclass
class Records:
    """Columns without a name have their position as one. Text stays text, and a missing number is NaN."""

    content: DataFrame | np.ndarray | sparray
    format: str
    layout: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    lines: list[int] | None = None  # where each row stands in a text

    def check_complete(self, frame: DataFrame) -> None:
        """Of some of its columns of numbers."""
        if len(gaps := np.argwhere(~np.isfinite(frame.to_numpy(float)))):
            row, name = gaps[0, 0], frame.columns[gaps[0, 1]]
            column = repr(name) if isinstance(name, str) else name + 1
            fault = f"the column {column} has no finite number. Fill it in, or remove the row."
            raise (
                fault_at(self.lines[row], fault)
                if self.lines
                else InputError(f"In row {row}, counting from 0, {fault}")
            )


def _is_gap(cell: str) -> bool:
    return cell.lower().lstrip("+-") in (*MISSING, "inf", "infinity")


def _holds_numbers(rows: list[Row], column: int) -> bool:
    """Most cells decide, so that a slip among numbers is a fault, and not a column of names."""
    cells = [row[column] for _, row in rows if column < len(row) and not _is_gap(row[column])]
    return 2 * sum(map(is_amount, cells)) > len(cells)


def _has_header(table: TextTable) -> bool:
    (_, first), below = table.sample[0], table.sample[1:]
    numbered = first[1:] if first[0] == "" or not is_amount(first[0]) else first
    if len(numbered) > 1 and numbered == [str(j) for j in range(len(numbered))]:  # as pandas writes them
        are_whole = all(cell.lstrip("-").isdecimal() for _, row in below for cell in row[-len(numbered) :])
        if first[0] == "" or len(numbered) > 3 or not are_whole:
            return True
    if any(_LIST.fullmatch(cell) for _, row in table.sample[:2] for cell in row):
        return not any(map(_LIST.fullmatch, first))
    heads = [not is_amount(cell) and not _is_gap(cell) for j, cell in enumerate(first) if _holds_numbers(below, j)]
    return table.text.has_header or not below or (any(heads) if heads else not any(map(is_amount, first)))


def _take_header(table: TextTable, options: Options) -> None:
    table.drop_title()
    if options.header is not False and table.has_row_numbers:
        table.take_header_beside_row_numbers()
    elif _has_header(table) if options.header is None else options.header:
        table.take_header()
    elif options.header is None and len(names := table.commented_header()) == len(table.sample[0][1]):
        table.header = names
    if not table.sample:
        raise InputError("It holds a header and no data. Export it again with its rows.")


def _column(cells: tuple[str, ...], lines: list[int], table: TextTable, decimal: str | None) -> np.ndarray:
    try:
        if decimal != "," and "_" not in "".join(cells):
            return np.array(cells, np.float64)
    except ValueError:
        pass
    present, values = [j for j, cell in enumerate(cells) if not _is_gap(cell)], np.full(len(cells), np.nan)
    values[present] = numbers([(lines[j], cells[j]) for j in present], decimal, table.delimiter == ";")
    return values


def _decimal(table: TextTable, numeric: set[int], options: Options) -> str | None:
    """One column with a plain decimal comma settles it for all."""
    pattern = r"[^,]*,\d+([eE].*)?" if table.delimiter == ";" else r"[^,]*,(?!\d{3}$)\d+([eE].*)?"
    cells = (row[j] for _, row in table.sample for j in numeric if j < len(row) and "," in row[j])
    return options.decimal or ("," if any(re.fullmatch(pattern, cell) for cell in cells) else None)


def _are_codes(cells: list[str]) -> bool:
    """Numbers such as 007 are names."""
    return all(cell.isdecimal() for cell in cells) and any(
        len(cell) > 1 and cell[0] == "0" or len(cell) > 15 for cell in cells
    )


def _spread_text(name: str | int, cells: np.ndarray, lines: list[int]) -> list[tuple[str | int, np.ndarray]]:
    """A column of lists such as [0.1, 0.2] becomes a column for each place in them."""
    if cells.dtype != object or not _LIST.fullmatch(cells[0]):
        return [(name, cells)]
    matrix = np.empty((len(cells), len(cells[0][1:-1].replace(",", " ").split())))
    for row, cell, line in zip(matrix, cells, lines, strict=True):
        try:
            row[:] = np.array(cell.strip("[]").replace(",", " ").split(), np.float64).reshape(row.shape)
        except ValueError:
            raise fault_at(
                line, f"a list of {len(row)} numbers is expected, not {cell!r:.40}. Export it in full."
            ) from None
    return [(f"{name}[{j}]", values) for j, values in enumerate(matrix.T)]


def _of_text(text: Text, options: Options) -> Records:
    import pandas

    _take_header(table := without_totals(text, options), options)
    width = max(len(table.header), table.widths.most_common(1)[0][0])
    measured = [j for j in range(width) if _holds_numbers(table.sample, j)]
    numeric = {j for j in measured if not _are_codes([row[j] for _, row in table.sample if j < len(row)])}
    decimal, rows, lines = _decimal(table, numeric, options), table.rows(), list[int]()
    parts: list[list[np.ndarray]] = [[] for _ in range(width)]
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        for line, cells in chunk:
            if len(cells) > width or (len(cells) < width and table.delimiter is None):
                raise fault_at(line, f"it has {len(cells)} cells, and the other rows have {width}. Correct it.")
            cells += [""] * (width - len(cells))
        lines += (own := [line for line, _ in chunk])
        options.limits.check(len(lines), len(lines) * width)
        for j, column in enumerate(zip(*(cells for _, cells in chunk), strict=True)):
            parts[j].append(_column(column, own, table, decimal) if j in numeric else np.array(column, object))
    names = [*table.header, *range(len(table.header), width)]
    filled = [(names[j], np.concatenate(parts[j])) for j in range(width) if j in numeric or any(map(any, parts[j]))]
    columns = [one for name, cells in filled for one in _spread_text(name, cells, lines)]
    frame = pandas.DataFrame(dict(enumerate(cells for _, cells in columns))).set_axis(
        [name for name, _ in columns], axis=1
    )
    return Records(frame, "text", table.describe(), table.notes, lines)


def _spread(name: str, column: ChunkedArray) -> dict[str, np.ndarray]:
    """A column of lists, as embeddings are stored, becomes a column for each place in them."""
    import pyarrow
    import pyarrow.compute

    kind = (
        column.type.value_type if pyarrow.types.is_nested(column.type) and hasattr(column.type, "value_type") else None
    )
    if kind is None or not (pyarrow.types.is_floating(kind) or pyarrow.types.is_integer(kind)):
        is_number = pyarrow.types.is_decimal(column.type) or pyarrow.types.is_boolean(column.type)
        values = (column.cast(pyarrow.float64()) if is_number else column).to_numpy()
        return {name: values if values.dtype.kind in "iuf" else np.array([str(one or "") for one in values], object)}
    if column.null_count or len(pyarrow.compute.list_value_length(column).unique()) != 1:
        raise InputError(f"The lists in its column {name!r} differ in length, or are missing. Give all rows the same.")
    matrix = pyarrow.compute.list_flatten(column).to_numpy().reshape(len(column), -1)
    return {f"{name}[{j}]": values for j, values in enumerate(matrix.T)}


def _of_parquet(source: Source, options: Options) -> Records:
    import pandas

    with parquet.errors_explained():
        file, headings = parquet.opened(source, options)
        options.limits.check(file.metadata.num_rows)
        table = file.read()
        columns = {key: one for name, heading in headings.items() for key, one in _spread(heading, table[name]).items()}
    return Records(pandas.DataFrame(columns), "parquet")


def _of_sheet(source: Source, options: Options) -> Records:
    sheets = xlsx.read_sheets(source)
    titles = sorted(sheets, key=lambda title: -xlsx.size(sheets[title]))
    titles = [one_of(options.sheet, sheets, "sheet")] if options.sheet else titles
    title, records = xlsx.first_readable(sheets, titles, lambda text: _of_text(text, options))
    records.notes += [f"Of its sheets, {title!r} was read. --sheet picks another."] * (len(titles) > 1)
    records.format, records.layout = "xlsx", records.layout[1:]
    return records


def _of_array(source: Source, options: Options) -> Records:
    import pandas

    array = (matlab.read if source.kind == "mat" else arrays.read_numpy)(source, options)
    if array.values.dtype.kind in "UV" and not array.values.dtype.names:
        raise InputError("Its array holds text. Save an array of numbers, with a row for each element.")
    content = pandas.DataFrame(array.values.ravel()) if array.values.dtype.names else array.values
    return Records(content, str(source.kind), notes=list(array.notes))


def read_records(source: Source, options: Options) -> Records:
    source.check_can_pick(options.sheet)
    if source.kind:
        records = {"parquet": _of_parquet, "xlsx": _of_sheet}.get(source.kind, _of_array)(source, options)
        idle: dict[str, object] = (
            {} if source.kind == "xlsx" else {"--header": options.header, "--decimal": options.decimal}
        )
        given = [flag for flag, one in (idle | {"--encoding": options.encoding}).items() if one is not None]
        records.notes += [f"{flag} has no effect on the {source.kind} format." for flag in given]
    else:
        content, encoding = decode(source.data, options.encoding)
        text, notes = markdown.plain(Text(content, source.name))
        records = _of_text(text, options)
        notes += notes_on_encoding(encoding, options.encoding)
        records.layout, records.notes = [encoding, *records.layout], notes + records.notes
    if 0 in records.content.shape:
        raise InputError("It holds no data. Check that this is the file that you mean.")
    records.layout = source.layers + records.layout
    return records


def names_in(frame: DataFrame, column: int) -> list[object]:
    """Whole numbers where they all are, and text otherwise."""
    cells = frame.iloc[:, column]
    is_whole = cells.dtype.kind == "f" and bool((cells % 1 == 0).all())
    return list(np.asarray(as_labels([f"{cell:.0f}" if is_whole else str(cell) for cell in cells.tolist()]), object))
