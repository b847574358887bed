"""An Excel workbook: its sheets as tables, and which of them holds the data."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from gpusub._errors import InputError, a_few, one_of
from gpusub._patterns import regex
from gpusub.formats.document import Document
from gpusub.formats.evidence import Unrecognised
from gpusub.formats.markup import refuse_entities
from gpusub.formats.options import Options
from gpusub.formats.source import Source
from gpusub.formats.text import Text
from gpusub.inputs import column_names
from gpusub.inputs.cells import UNCOMPUTED
from gpusub.inputs.labels import as_labels, labels_at
from gpusub.inputs.network import Network

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

Sheet = list[list[str]]
Read = TypeVar("Read")
_EDGES, _NODES = (
    regex(r"edge|\blinks?\b|\bties\b|\barcs\b", re.I),
    regex(r"^(nodes?|vertices|vertex)\b", re.I),
)
_WITHOUT_RESULT = regex(r"<c\b(?![^>]*t=.str.)[^>]*><f\b[^<]*(</f>)?(<v\s*/>|<v></v>)?</c>")


def _cell(value: object) -> str:
    return "" if value is None else str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _mark_formulas(rows: Sheet, formulas: Worksheet) -> None:
    """A workbook that a program wrote has no results, and its formulas would pass for empty cells."""
    formulas.reset_dimensions()
    for row, cells in zip(rows, formulas.iter_rows(), strict=False):
        row[:] = [own or UNCOMPUTED * (cell.data_type == "f") for own, cell in zip(row, cells, strict=True)]


def _sheets(source: Source) -> dict[str, Sheet]:
    import zipfile

    import openpyxl

    lacks_results = False
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        for name in archive.namelist():
            refuse_entities(xml := archive.read(name).replace(b"\0", b"").decode("latin-1"))
            lacks_results |= bool(_WITHOUT_RESULT.search(xml))
    sheets, formulas = {}, openpyxl.load_workbook(io.BytesIO(source.data), read_only=True) if lacks_results else None
    for sheet in openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # the stored ones are often wrong
        if sheet.sheet_state == "visible":
            rows = [[_cell(value) for value in row] for row in sheet.iter_rows(values_only=True)]
            if formulas:
                _mark_formulas(rows, formulas[sheet.title])
            width = max((j + 1 for row in rows for j, cell in enumerate(row) if cell), default=0)
            source.check_unpacked(width * len(rows))
            sheets[sheet.title] = [(row + [""] * width)[:width] for row in rows]
    return sheets


def read_sheets(source: Source) -> dict[str, Sheet]:
    """Those that are visible and hold anything, by title."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles
            return {title: rows for title, rows in _sheets(source).items() if any(map(any, rows))}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets all kinds through
        raise InputError(f"It is not a sound workbook ({error}). Save it again, or as CSV.") from None


def size(sheet: Sheet) -> int:
    return sum(sum(map(bool, row)) for row in sheet)


def first_readable(
    sheets: dict[str, Sheet], titles: list[str], read: Callable[[Text], Read], goes_on: bool = False
) -> tuple[str, Read]:
    """A sheet with a fault ends the search, unless it `goes_on`. The error is that of the first sheet."""
    errors = []
    for title in titles:
        try:
            return title, read(Text.of_rows(sheets[title]))
        except InputError as error:
            errors.append(InputError(f"Sheet {title!r}: {error}") if len(sheets) > 1 else error)
            if not goes_on and not isinstance(error, Unrecognised):
                break
    raise errors[0] if errors else InputError("It holds no data. Check that this is the file that you mean.")


def _with_listed_nodes(document: Document, title: str, sheet: Sheet) -> None:
    """Adds the nodes without edges from a sheet that lists all nodes, as NodeXL's and Gephi's workbooks have."""
    graph = document.content
    headings = (
        (i, j)
        for i, row in enumerate(sheet[:3])
        for j, cell in enumerate(row[:2])
        if column_names.plain(cell) in ("vertex", "id", "node", "name", "label")
    )
    if not isinstance(graph, Network):
        return
    known = list(map(str, labels_at(graph.labels, np.arange(graph.n))))
    for i, j in headings:
        listed = dict.fromkeys(row[j].strip() for row in sheet[i + 1 :] if row[j].strip())
        if listed.keys() > (linked := set(known)):
            alone = [name for name in listed if name not in linked]
            document.content = replace(graph, labels=as_labels(known + alone))
            document.notes.append(f"The sheet {title!r} adds the nodes without edges: {a_few(alone)}.")
            return


def read(source: Source, options: Options, read_table: Callable[[Text], Document]) -> Document:
    sheets = read_sheets(source)

    def rank(title: str) -> tuple[bool, ...]:
        has_ends = any(column_names.named_ends([cell for cell in row if len(cell) > 1]) for row in sheets[title][:8])
        return bool(_EDGES.search(title)), has_ends, not _NODES.search(title)

    titles = sorted(sheets, key=lambda title: (rank(title), size(sheets[title])), reverse=True)
    titles = [title for title in titles if rank(title) == rank(titles[0])]
    title, document = first_readable(
        sheets, [one_of(options.sheet, sheets, "sheet")] if options.sheet else titles, read_table
    )
    if len(sheets) > 1 and options.sheet is None:
        document.notes.insert(0, f"Of its sheets {a_few(list(sheets))}, {title!r} was read. --sheet picks another.")
    for other in filter(_NODES.search, sheets.keys() - {title}):
        _with_listed_nodes(document, other, sheets[other])
    document.layout = ["an Excel sheet", *document.layout[1:]]
    return document
