"""An Excel workbook, whose largest sheet is read as a table."""

from __future__ import annotations

import csv
import io
import warnings
from typing import Any

from gpusub._errors import InputError
from gpusub.formats.graphs.markup import refuse_entities
from gpusub.formats.text import Text


def _cell(value: Any) -> str:
    return "" if value is None else str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _sheets(data: bytes) -> dict[str, list[list[str]]]:
    import zipfile

    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            refuse_entities(archive.read(name).replace(b"\0", b"").decode("latin-1"))
    sheets = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # the stored ones are often wrong
        if sheet.sheet_state == "visible":
            sheets[sheet.title] = [[_cell(value) for value in row] for row in sheet.iter_rows(values_only=True)]
    return sheets


def as_text(data: bytes) -> tuple[Text, list[str]]:
    """The sheet as tab-separated text, and a note if there were others."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles
            sheets = {title: rows for title, rows in _sheets(data).items() if any(map(any, rows))}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets all kinds through
        raise InputError(f"It is not a sound workbook ({error}). Save it again, or as CSV.") from None
    title = max(
        sheets, key=lambda name: ("edge" in name.lower(), sum(sum(map(bool, row)) for row in sheets[name])), default=""
    )
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows([*row, ""] for row in sheets.get(title, []))
    return Text(text.getvalue(), "sheet.xlsx"), [f"Of its sheets, {title!r} was read."] * (len(sheets) > 1)
