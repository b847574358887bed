"""Tells a comment from a row whose first label starts with # or %, as a hashtag does."""

from __future__ import annotations

from collections import Counter

from gpusub.formats.text import SPREADSHEET_ERROR, Text

_MARKS = ("#", "%")


class Comments:
    def __init__(self, text: Text, delimiter: str | None, numeric: bool, notes: list[str]) -> None:
        self.delimiter, self.numeric, self.in_cells = delimiter, numeric, text.delimiter is not None
        self.widths = {len(line.split(delimiter)) for _, line in text.head if not line.startswith(_MARKS)}
        self.rows_left_out: set[int] = set()
        if not any(mark in line for _, line in text.head for mark in _MARKS):
            return
        rows = [(number, self._cells(line)) for number, line in text.head if not self.holds(number, line)]
        if any(cell.startswith(_MARKS) for _, cells in rows for cell in cells[1:]):
            self.widths = set()  # there are such labels, so a row of any length may start with one
            return
        seen = Counter(cell for _, cells in rows for cell in cells)
        marked = [(number, cells) for number, cells in rows if cells and cells[0].startswith(_MARKS)]
        if len(marked) == len(rows) or any(SPREADSHEET_ERROR.match(cells[0]) for _, cells in marked):
            return
        for place, (number, cells) in enumerate(marked):
            is_remark = not delimiter and number == rows[place][0] and all(seen[cell] == 1 for cell in cells)
            if is_remark or (cells[0][1:] in seen and seen[cells[0]] == 1):
                self.rows_left_out.add(number)
        if self.rows_left_out and not any(line.startswith("# GMT ") for _, line in text.head[:3]):  # by NetworkX
            first = min(self.rows_left_out)
            notes.append(f"Line {first} was read as a comment. If it starts with a label, put that in quotes.")

    def _cells(self, line: str) -> list[str]:
        return [cell.strip().strip('"') for cell in line.split(self.delimiter)]

    def holds(self, number: int, line: str) -> bool:
        line = line.strip()
        if not line.startswith(_MARKS) or SPREADSHEET_ERROR.match(line):
            return False
        if self.delimiter and line[1:2] == self.delimiter != "\t" or (self.in_cells and line[1:2] == "\t"):
            return False  # the heading of a column that numbers the rows
        if self.numeric or line[1:2] in " \t#%" or number in self.rows_left_out:
            return True
        if self.delimiter:
            return self.delimiter not in line
        return len(line.split()) not in (self.widths or {len(line.split())} - {1})
