"""Finds the delimiter, the comments, the title and the header of a table that a person or a spreadsheet wrote."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from gpusub._errors import InputError
from gpusub.formats.cells import is_number
from gpusub.formats.faults import fault_at
from gpusub.formats.text import SPREADSHEET_ERROR, Row, Text

_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|\'([^\']*)\'(?!\S)|(\S+)')
_QUOTED = re.compile(r'"[^"]*"')
_ATTRIBUTES = re.compile(r"\s\{(?:.*?['\"]weight['\"]: *([^,}]+))?.*\}\s*$")  # as NetworkX writes them
_SAMPLE = 300


def split_words(line: str) -> list[str]:
    if '"' not in line and "'" not in line:
        return line.split()
    return [double.replace('""', '"') or single or bare for double, single, bare in _WORD.findall(line)]


def _delimiter(text: Text) -> str | None:
    """None is white space."""
    if text.name.endswith(".xlsx"):
        return "\t"
    if text.head and (declared := re.fullmatch(r'"?sep=(.)"?', text.head[0][1], re.I)):
        return declared[1]
    lines = [line for _, line in text.head if line[0] not in "#%"] or [line for _, line in text.head]
    lines = [_ATTRIBUTES.sub("", _QUOTED.sub("q", line)) for line in lines]
    for share in (0.9, 0.5):
        for mark in "\t;|,":
            split = [line.split(mark) for line in lines if mark in line]
            spaced = [cells for cells in split if len(words := cells[0].split()) > 1 and all(map(is_number, words))]
            spaced += [
                cells for cells in split if mark == "," and re.fullmatch(r"\S+\s+\S+\s+-?\d+,\d+", ",".join(cells))
            ]
            if split and len(split) >= share * len(lines) and 2 * len(spaced) < len(split):
                return mark
    return None


class Table:
    """`sample` holds the first rows below any title. `header` is the first of them once `take_header` is called."""

    def __init__(self, text: Text, whitespace_only: bool = False) -> None:
        self.text, self.delimiter = text, None if whitespace_only else _delimiter(text)
        self.header: list[str] = []
        self.first_line, self.margin = 1, 0
        unmarked = [line for _, line in text.head if line[0] not in "#%"][-20:]
        self.numeric = bool(unmarked) and sum(line[0].isdigit() for line in unmarked) > 0.6 * len(unmarked)
        self.sample = list(islice(self.rows(), _SAMPLE))
        if not self.sample:
            raise InputError("It holds no data. Check that this is the file that you mean.")
        self.margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in self.sample[-_SAMPLE // 2 :])
        self.sample = [(line, cells[self.margin :]) for line, cells in self.sample]

    def _is_comment(self, line: str) -> bool:
        """A label may start with # or %, as a hashtag does."""
        line = line.strip()
        if not line.startswith(("#", "%")) or SPREADSHEET_ERROR.match(line):
            return False
        is_row = self.delimiter in line if self.delimiter else len(line.split()) == 2
        return self.numeric or not is_row or line[1:2] in " \t#%"

    def rows(self) -> Iterator[Row]:
        """Each row's cells, stripped, and without empty ones at its end."""
        lines = ("" if self._is_comment(line) else line for _, line in self.text.lines(self.first_line))
        if self.delimiter is None:
            bare = (
                _ATTRIBUTES.sub(lambda found: f" {found[1] or ''}", line) if "{" in line else line for line in lines
            )
            for number, line in enumerate(bare, self.first_line):
                if cells := split_words(line.partition(" #")[0] if self.numeric else line):
                    yield number, cells
            return
        reader = csv.reader((line + "\n" for line in lines), delimiter=self.delimiter, skipinitialspace=True)
        number = self.first_line
        try:
            for cells in reader:
                if any("\n" in cell for cell in cells) and reader.line_num + self.first_line > self.text.last_line:
                    _check_quotes_close(self.text, number)
                cells = [cell.strip() for cell in cells[self.margin :]]
                while cells and not cells[-1]:
                    cells.pop()
                if cells and not (number == self.text.head[0][0] and cells[0].lower().startswith("sep=")):
                    yield number, cells
                number = self.first_line + reader.line_num
        except csv.Error as error:
            raise fault_at(number, f"{error}. Look for a quote that is not closed.") from None

    def _drop(self, count: int) -> None:
        self.first_line = self.sample[count][0] if count < len(self.sample) else self.text.last_line + 1
        self.sample = self.sample[count:]

    @property
    def widths(self) -> Counter[int]:
        return Counter(len(cells) for _, cells in self.sample)

    def column_is_numeric(self, column: int, skip: int = 0) -> bool:
        cells = [row[column] for _, row in self.sample[skip:] if len(row) > column and row[column]]
        return bool(cells) and all(map(is_number, cells))

    def drop_title(self) -> list[str]:
        """Drops rows at the top that lack the shape of the rest, and returns them."""
        for count in range(min(8, len(self.sample) - 1), 0, -1):
            top, widths = [cells for _, cells in self.sample[:count]], {len(row) for _, row in self.sample[count:]}
            if self.delimiter:
                is_title = min(widths) > 1 and all(sum(map(bool, cells)) == 1 for cells in top)
                is_title &= not any(is_number(cells[-1]) for cells in top)
            else:
                is_title = len(widths) == 1 and len(self.sample) - count > 1
                is_title &= all(len(cells) not in widths and not is_number(cells[0]) for cells in top)
                is_title &= count == 1 or self.column_is_numeric(0, count + 1)
            if is_title:
                self._drop(count)
                return [" ".join(cells).strip() for cells in top]
        return []

    def take_header(self) -> None:
        self.header = self.sample[0][1]
        self._drop(1)

    def describe(self) -> list[str]:
        names = {None: "white space", "\t": "tabs", ",": "commas", ";": "semicolons"}
        return [
            f"separated by {names.get(self.delimiter, self.delimiter)}",
            f"header {', '.join(self.header)}" if self.header else "no header",
        ]


def _check_quotes_close(text: Text, line: int) -> None:
    if sum(chunk.count('"') for chunk in text.chunks(line)) % 2:
        raise fault_at(line, "a quote opens and never closes. Close or remove it.")
