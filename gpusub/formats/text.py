"""A decoded file: its lines with their numbers, and its columns of integers at the speed of C."""

from __future__ import annotations

import csv
import io
import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.inputs.cells import index_from_one, is_number, numbers, wholes
from gpusub.inputs.faults import cut_short, fault_at
from gpusub.inputs.table import Table

SPREADSHEET_ERROR = regex(r"#(N/A|(DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)")  # a cell, though it looks like a comment
_CHUNK = 2**21

Row = tuple[int, list[str]]  # a line's number and its cells


def check_count(text: Text, found: int, declared: int, what: str) -> None:
    if found < declared:
        raise cut_short(text.last_line, found, declared, what)
    if found > declared:
        raise InputError(
            f"It holds {found:,} {what} by line {text.last_line}, but declares {declared:,}. Correct its header."
        )


class Text:
    """`delimiter` and `has_header` are given for a table that came in a form which tells them, such as Parquet."""

    def __init__(self, text: str, name: str = "", delimiter: str | None = None, has_header: bool = False) -> None:
        self.text, self.name, self.delimiter, self.has_header = text, name, delimiter, has_header
        self.columns: Table | None = None  # the same table with its types, where it has those
        self.is_top = False  # whether the text is only the first rows of that
        self.head = list(islice(((number, line.strip()) for number, line in self.lines() if line.strip()), 400))

    @classmethod
    def of_rows(cls, rows: Iterable[Iterable[str]], has_header: bool = False) -> Text:
        written = io.StringIO()
        csv.writer(written, delimiter="\t", lineterminator="\n").writerows(row if row != [""] else [] for row in rows)
        return cls(written.getvalue(), delimiter="\t", has_header=has_header)

    @cached_property
    def last_line(self) -> int:
        return self.text.count("\n") + (not self.text.endswith("\n"))

    def part(self, start: int, end: int) -> Text:
        return Text(self.text[start:end], self.name, self.delimiter, self.has_header)

    def chunks(self, first_line: int) -> Iterator[str]:
        start = 0
        for _ in range(first_line - 1):
            start = self.text.find("\n", start) + 1 or len(self.text)
        while start < len(self.text):
            end = self.text.find("\n", start + (_CHUNK if start > 2**16 else 2**16)) + 1 or len(self.text)
            yield self.text[start:end].removesuffix("\n")
            start = end

    def lines(self, first_line: int = 1) -> Iterator[tuple[int, str]]:
        return enumerate((line for chunk in self.chunks(first_line) for line in chunk.split("\n")), first_line)

    def rows(self, first_line: int = 1, comments: str = "%#") -> Iterator[Row]:
        """The words of each line that is neither blank nor a comment."""
        return (
            (n, words) for n, line in self.lines(first_line) if (words := line.split()) and words[0][0] not in comments
        )

    def count_rows(self, first_line: int) -> int:
        count = 0
        for chunk in self.chunks(first_line):
            if any(f"\n{start}" in f"\n{chunk}\n" for start in "\n \t%#"):
                count += sum(1 for line in chunk.split("\n") if line.strip()[:1] not in "%#")
            else:
                count += chunk.count("\n") + 1
        return count

    def has_rows(self, count: int, first_line: int) -> bool:
        return self.last_line // 3 - 400 <= count <= self.last_line and count == self.count_rows(first_line)

    def head_rows(self, comments: str = "%#") -> list[Row]:
        """The first rows, from the first that starts with a number: what stands above it is a title."""
        rows = [(number, line.split()) for number, line in self.head if line[0] not in comments]
        first = next((i for i, (_, words) in enumerate(rows[:6]) if all(map(is_number, words[:2]))), len(rows))
        return rows[first:]

    def top_row(self) -> Row:
        """The first of `head_rows`, or else an empty one."""
        return (self.head_rows() or [(1, [])])[0]

    def plain_pairs(
        self,
        first_line: int,
        delimiter: str | None,
        columns: tuple[int, ...],
        padded_ids_matter: bool = False,
        no_others: bool = False,
    ) -> tuple[np.ndarray, np.ndarray | None] | None:
        """Two integer columns as (rows, 2), and a float column if a third is named, at the speed of C.

        None where the lines are anything but that: the caller then goes through them one by one.
        With `no_others`, that includes a line with further columns.
        """
        kind = [("ends", np.int64, 2), *[("weight", np.float64)] * (len(columns) - 2)]
        ends, weights = [np.zeros((0, 2), np.int32)], [np.zeros(0)]
        for chunk in self.chunks(first_line):
            if not chunk.isascii() or '"' in chunk or (padded_ids_matter and _has_padded_integer(chunk)):
                return None
            lines = chunk.split("\n")
            if "#" in chunk or "%" in chunk:
                if SPREADSHEET_ERROR.search(chunk):
                    return None
                lines = [line for line in lines if not line.lstrip().startswith(("#", "%"))]
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", UserWarning)  # a chunk of blank lines
                    warnings.simplefilter("error", DeprecationWarning)  # NumPy before 2.3 would read 1.5 as 1
                    table = np.loadtxt(lines, kind, None, delimiter, usecols=None if no_others else columns, ndmin=1)
            except (ValueError, DeprecationWarning):
                return None
            pairs = table["ends"]
            ends.append(
                pairs.astype(np.int32 if -(2**31) <= pairs.min(initial=0) <= pairs.max(initial=0) < 2**31 else np.int64)
            )
            if len(columns) > 2:
                weights.append(table["weight"].copy())
        column = np.concatenate(weights)
        return (np.concatenate(ends), column if len(columns) > 2 else None) if np.isfinite(column).all() else None

    def indexed_pairs(
        self, first_line: int, counts: tuple[int, int], weighted: bool, decimal: str | None, comments: str = "%#"
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Lines of two indices from 1, returned from 0, and the weights after them."""
        found = self.plain_pairs(first_line, None, (0, 1, 2) if weighted else (0, 1))
        if found and (
            not len(found[0]) or all(1 <= found[0][:, j].min() <= found[0][:, j].max() <= counts[j] for j in (0, 1))
        ):
            return np.subtract(found[0], 1, out=found[0]), found[1]
        pairs, cells = [], []
        for line, words in self.rows(first_line, comments):
            if len(words) < 2 + weighted and line == self.last_line:
                raise fault_at(line, "the file ends within an entry. Complete it, or get the file again.")
            pairs.append([index_from_one(line, *pair) for pair in zip(wholes(line, words, 2), counts, strict=True)])
            cells.append((line, "".join(words[2:3])))
        return np.array(pairs, np.int64).reshape(-1, 2), numbers(cells, decimal) if weighted else None


def _has_padded_integer(chunk: str) -> bool:
    """Whether a cell starts like 007, +7 or -0, which would not print back as it was written."""
    codes = np.frombuffer(f"\n{chunk}\n\n".encode(), np.uint8)
    before, here, after = codes[:-2], codes[1:-1], codes[2:]
    starts = np.flatnonzero(((before <= 44) | (before == 59) | (before == 124)) & (here <= 48) & (here >= 43))
    here, after, later = here[starts], after[starts], codes[np.minimum(starts + 3, len(codes) - 1)]
    minus_zero = (here == 45) & (after == 48) & (later != 46)
    return bool((((here == 48) & (after >= 48) & (after <= 57)) | (here == 43) | minus_zero).any())
