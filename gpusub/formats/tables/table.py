"""Finds the delimiter, the rows and the title of a table that a person or a spreadsheet wrote."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats.labels import forms
from gpusub.formats.tables.comments import Comments
from gpusub.formats.text import Row, Text
from gpusub.inputs.cells import MISSING, are_numbers, is_amount, is_number
from gpusub.inputs.column_names import MOST_COLUMNS, named_ends
from gpusub.inputs.columns import Column
from gpusub.inputs.faults import fault_at

_WORD = regex(r'"((?:[^"]|"")*)"(?!\S)|\'([^\']*)\'(?!\S)|(\S+)')
_QUOTED = regex(r'"[^"]*"')
_ATTRIBUTES = regex(r"([\s,;|])\{(?:|['\"].*)\}\s*$")  # as NetworkX writes them
_WEIGHT_ATTRIBUTE = regex(r"['\"]weight['\"]: *(?:np\.\w+\()?([^,})]+)")
_TUPLE = regex(r"\(-?\d+(?:, -?\d+)+\)")  # a node of one of NetworkX's grids
_MOST_CELLS = 12_000  # that are looked at to judge a table
_SAMPLE = 300


def split_words(line: str) -> list[str]:
    if '"' not in line and "'" not in line:
        return line.split()
    return [double.replace('""', '"') or single or bare for double, single, bare in _WORD.findall(line)]


def _with_weight_alone(attributes: re.Match[str]) -> str:
    weight = _WEIGHT_ATTRIBUTE.search(attributes[0])
    return attributes[1] + (weight[1] if weight else "1")


def _delimiter(text: Text) -> str | None:
    """None is white space."""
    if text.delimiter:
        return text.delimiter
    if text.head and (declared := re.fullmatch(r'"?sep=(.)"?', text.head[0][1], re.I)):
        return declared[1]
    lines = [line for _, line in text.head if line[0] not in "#%"] or [line for _, line in text.head]
    lines = [_TUPLE.sub("q", _ATTRIBUTES.sub("", _QUOTED.sub("q", line[:2000]))) for line in lines]
    for share in (0.9, 0.5):
        for mark in "\t;|,":
            split = [line.split(mark) for line in lines if mark in line]
            spaced = [cells for cells in split if len(words := cells[0].split()) > 1 and all(map(is_number, words))]
            spaced += [
                cells for cells in split if mark == "," and re.fullmatch(r"\S+\s+\S+\s+-?\d+,\d+", ",".join(cells))
            ]
            if split and len(split) >= share * len(lines) and 2 * len(spaced) < len(split):
                return mark
    return next((mark for mark in "\t;," if _separates_the_longer_lists(mark, lines)), None)


def _separates_the_longer_lists(mark: str, lines: list[str]) -> bool:
    """Where most lists have one member, most lines lack the delimiter."""
    cells = [cell.split() for line in lines if mark in line for cell in line.split(mark)]
    if len(cells) < 3 or any(len(words) > 1 and all(map(is_number, words)) for words in cells):
        return False
    if max(map(len, cells)) > 1 and sum(mark in line for line in lines) < 2:
        return False
    if any(len(line.split()) > max(map(len, cells)) for line in lines if mark not in line):
        return False
    return len({len(line.split()) for line in lines}) > 1 or all(len(words) < 2 for words in cells)


class TextTable:
    """`sample` holds the first rows below any title. `header` is the first of them once `take_header` is called."""

    def __init__(self, text: Text, whitespace_only: bool = False) -> None:
        self.text, self.delimiter = text, None if whitespace_only else _delimiter(text)
        self.header: list[str] = []
        self.first_line, self.margin = 1, 0
        unmarked = [line for _, line in text.head if line[0] not in "#%"][-20:]
        self.numeric = bool(unmarked) and sum(line[0].isdigit() for line in unmarked) > 0.6 * len(unmarked)
        self.has_attributes = bool(unmarked) and all(line[-1] == "}" and _ATTRIBUTES.search(line) for line in unmarked)
        self.notes: list[str] = []
        self._comments = Comments(text, self.delimiter, self.numeric, self.notes)
        longest = max((len(line.split(self.delimiter)) for line in unmarked[-3:]), default=1)
        size = min(max(_MOST_CELLS // longest, 20), _SAMPLE)
        self.sample = list(islice(self.rows(), size))
        self.is_all_sampled = len(self.sample) < size
        if not self.sample:
            raise InputError("It holds no data. Check that this is the file that you mean.")
        self.margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in self.sample[-_SAMPLE // 2 :])
        self.sample = [(line, cells[self.margin :]) for line, cells in self.sample]

    def _lines(self) -> Iterator[str]:
        for number, line in self.text.lines(self.first_line):
            if self._comments.holds(number, line):
                yield ""
            else:
                yield _ATTRIBUTES.sub(_with_weight_alone, line) if line.rstrip().endswith("}") else line

    def full_rows(self) -> Iterator[Row]:
        """Each row's cells, stripped, with the empty ones at both ends."""
        if self.delimiter is None:
            for number, line in enumerate(self._lines(), self.first_line):
                line = _TUPLE.sub(r'"\g<0>"', line) if line.startswith("(") else line
                if cells := split_words(line.partition(" #")[0] if self.numeric else line):
                    yield number, cells
            return
        reader = csv.reader((line + "\n" for line in self._lines()), delimiter=self.delimiter, skipinitialspace=True)
        number = self.first_line
        try:
            for cells in reader:
                if reader.line_num + self.first_line > self.text.last_line and any("\n" in cell for cell in cells):
                    _check_quotes_close(self.text, number)
                if cells and not (
                    self.text.head and number == self.text.head[0][0] and cells[0].lower().startswith("sep=")
                ):
                    yield number, [cell.strip() for cell in cells]
                number = self.first_line + reader.line_num
        except csv.Error as error:
            raise fault_at(number, f"{error}. Look for a quote that is not closed.") from None

    def rows(self) -> Iterator[Row]:
        """The rows that hold anything, without the empty columns before the table and the empty cells at the end."""
        for number, cells in self.full_rows():
            del cells[: self.margin]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells

    @property
    def height(self) -> int:
        return len(self.sample) if self.is_all_sampled else self.text.count_rows(self.first_line)

    def columns(self, most_cells: int = _MOST_CELLS) -> list[Column]:
        """The columns of as many rows as it takes to see what they hold."""
        width = min(max([len(self.header), *self.widths]), MOST_COLUMNS)
        rows = [cells for _, cells in islice(self.rows(), max(most_cells // width, 20)) if cells != self.header]
        names = [*self.header, *[""] * width] if self.header else [None] * width
        return [Column(names[j], [cells[j] if j < len(cells) else "" for cells in rows]) for j in range(width)]

    def drop(self, count: int) -> None:
        self.first_line = self.sample[count][0] if count < len(self.sample) else self.text.last_line + 1
        self.sample = self.sample[count:]

    @property
    def widths(self) -> Counter[int]:
        return Counter(len(cells) for _, cells in self.sample)

    def column_is_numeric(self, column: int, skip: int = 0) -> bool:
        cells = [
            row[column] for _, row in self.sample[skip:] if len(row) > column and row[column].lower() not in MISSING
        ]
        return bool(cells) and all(map(is_amount, cells))

    def holds_numbers(self, column: int, skip: int = 0) -> bool:
        return are_numbers(row[column] for _, row in self.sample[skip:] if column < len(row))

    @property
    def has_row_numbers(self) -> bool:
        """R's write.table gives its row numbers no heading, so its header is one cell short."""
        first, *rest = (cells for _, cells in self.sample)
        if len(first) < 2 or any(map(is_number, first)) or set(map(len, rest)) != {len(first) + 1}:
            return False
        numbers, one, other = (Column(None, [cells[j] for cells in rest]) for j in range(3))
        if numbers.kind != "whole" or numbers.repeats:
            return False
        if all(line.startswith('"') for _, line in self.text.head[-2:]):
            return True
        is_header = first[0] in ("V1", "X1") or named_ends(first) is not None
        return is_header and (one.kind == "text" or one.resembles(other) > numbers.resembles(one))

    def commented_header(self) -> list[str]:
        """The words of the comment right above the rows, where numpy.savetxt puts its header."""
        above = [line for number, line in self.text.head if number < self.sample[0][0]]
        is_comment = above and above[-1][0] in "#%"
        return [name.strip() for name in above[-1].lstrip("#% ").split(self.delimiter)] if is_comment else []

    def drop_title(self) -> None:
        """Drops rows at the top that lack the shape of the rest."""
        heads_a_series = not self.sample[0][1][0] and set(self.widths) == {2}  # as R and pandas write one
        if heads_a_series or self.has_row_numbers:
            return
        for count in range(min(8, len(self.sample) - 1), 0, -1):
            top, widths = [cells for _, cells in self.sample[:count]], {len(row) for _, row in self.sample[count:]}
            if self.delimiter:
                is_title = min(widths) > 1 and all(sum(map(bool, cells)) == 1 for cells in top)
                below = (cell for _, cells in self.sample[count:] for cell in cells)
                is_title = is_title and not any(is_amount(cells[-1]) for cells in top)
                is_title = is_title and forms(below).isdisjoint(forms(cells[-1] for cells in top))
            else:
                is_title = len(widths) == 1 and len(self.sample) - count > 1
                is_title &= all(len(cells) not in widths and not is_number(cells[0]) for cells in top)
                is_title &= count == 1 or self.column_is_numeric(0, count + 1)
            if is_title:
                self.skip(count, "above the table was skipped as a title")
                return

    def skip(self, count: int, why: str) -> None:
        self.notes += [f"{' '.join(cells).strip()!r:.60} {why}." for _, cells in self.sample[:count]]
        self.drop(count)

    def take_header(self) -> None:
        self.header = self.sample[0][1]
        self.drop(1)

    def take_header_beside_row_numbers(self) -> None:
        self.take_header()
        self.header = ["", *self.header]

    def describe(self) -> list[str]:
        names = {None: "white space", "\t": "tabs", ",": "commas", ";": "semicolons"}
        return [
            f"separated by {names.get(self.delimiter, self.delimiter)}",
            f"header {', '.join(self.header)}" if self.header else "no header",
        ]


def _check_quotes_close(text: Text, line: int) -> None:
    if sum(chunk.count('"') for chunk in text.chunks(line)) % 2:
        raise fault_at(line, "a quote opens and never closes. Close or remove it.")
