"""The last row of a table, where that holds totals or a footnote."""

from __future__ import annotations

import re

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats.options import Options
from gpusub.formats.tables.table import TextTable
from gpusub.formats.text import Row, Text
from gpusub.inputs.cells import MISSING, is_amount, numbers
from gpusub.inputs.faults import fault_at

_CREDIT = regex(r"(sources?|notes?|data|quelle):( |$)|©", re.I)
_TOTAL = regex(
    r"((grand|row|col|column|overall)[ _.]?)?(totals?|sums?|summe|gesamt|totale|totaal|σ|∑|合计|合計)(\W.{0,20})?"
)


def names_a_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell.lower()))


def _values(cells: list[tuple[int, str]], table: TextTable, options: Options) -> list[float]:
    try:
        return numbers(cells, options.decimal, table.delimiter == ";").tolist()
    except InputError:
        return []


def _is_total_of_a_column(cell: str, rows: list[Row], table: TextTable, options: Options) -> bool:
    if cell.isdecimal() and 0 <= len(rows) - int(cell) <= 2:  # a count, which leaves out a title and a header
        return True
    decimals = re.search(r"[.,](\d+)\D*$", cell)
    slack = 0.5 * 10.0 ** -len(decimals[1]) * len(rows) if decimals else 0.5
    for j in range(max(len(cells) for _, cells in rows)):
        column = [(line, cells[j]) for line, cells in rows if j < len(cells) and is_amount(cells[j])]
        *parts, total = _values([*column, (0, cell)], table, options) or [0.0]
        if parts and abs(sum(parts) - total) <= slack + 1e-9 * abs(total):
            return True
    return False


def _is_footnote(cells: list[str], table: TextTable) -> bool:
    """A credit, or words under a table of numbers."""
    if _CREDIT.match(cells[0] if cells else ""):
        return not any(_CREDIT.match(row[0]) for _, row in table.sample[:-1])
    are_words = len(cells) > 1 and not any(is_amount(cell) or names_a_total(cell) or not cell for cell in cells)
    return are_words and len(table.sample) > 3 and all(all(map(is_amount, row[:2])) for _, row in table.sample[1:-1])


def _above(text: Text, end: int, whitespace_only: bool, note: str) -> TextTable:
    table = TextTable(text.part(0, end), whitespace_only)
    table.notes.append(note)
    return table


def without_totals(text: Text, options: Options, whitespace_only: bool = False) -> TextTable:
    """The table, less a last row that adds up the others."""
    table, end = TextTable(text, whitespace_only), len(text.text)
    while end and (text.text[end - 1] in " \t\n,;|" or text.text[end - 3 : end] in (',""', ';""', '\n""')):
        end -= 2 if text.text[end - 1] == '"' else 1
    start = text.text.rfind("\n", 0, end) + 1
    if text.is_top or len(table.sample) < 3 or text.text[start] in "#%":
        return table
    last = [cell.strip().strip('"') for cell in text.text[start:end].split(table.delimiter)][table.margin :]
    if _is_footnote(last, table):
        return _above(text, start, whitespace_only, f"{' '.join(last)!r:.60} under the table was skipped.")
    is_unnamed = len(last) > 1 and not last[0] and all(cells[0] for _, cells in table.sample[1:-1])
    if not (is_unnamed or any(map(names_a_total, last[:3]))):
        return table
    *rows, (line, cells) = table.rows()
    amounts = [cell for cell in cells if is_amount(cell)]
    words = [cell for cell in cells if not is_amount(cell) and cell.lower() not in MISSING]
    is_row_of_data = all(cells[:2]) and len(cells) > 1 and len(cells) in {len(row) for _, row in rows}
    if words and not names_a_total(" ".join(words)) or (is_row_of_data and not is_amount(cells[1])):
        return table
    if wrong := [cell for cell in amounts if not _is_total_of_a_column(cell, rows, table, options)]:
        if is_unnamed or (is_row_of_data and is_amount(rows[-1][1][:2][-1]) and not is_amount(rows[-1][1][0])):
            return table
        raise fault_at(
            line,
            f"the total {wrong[0]} is not what the rows above add up to. Look for a lost row, or remove the total.",
        )
    return _above(text, start, whitespace_only, f"Line {line} holds totals, and was left out.")
