"""Decodes bytes, and reads lines and numbers from the text with their line numbers."""

from __future__ import annotations

import codecs
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from gpusub._errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[-+−]?([0-9][0-9.,'’ \xa0\u202f]*|[.,][0-9]+)([eEdD][-+]?[0-9]+)?")
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
SPREADSHEET_ERROR = re.compile(r"#(N/A|(DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)")  # a cell, though it looks like a comment
_CHUNK = 2**21

Row = tuple[int, list[str]]  # a line's number and its cells


def _encoding_of(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if 4 * max(even, odd) > len(data[:2000]) and 4 * min(even, odd) < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _is_mostly_utf8(data: bytes) -> bool:
    """Text in a code page hardly ever holds valid sequences of several bytes."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text with plain line feeds, and the encoding that it had."""
    known = encoding or _encoding_of(data)
    for encoding in [known] if known else ["utf-8", "windows-1252"]:
        try:
            text = data.decode(encoding)
            break
        except (UnicodeError, LookupError, TypeError) as error:
            fault = error
            if not known and isinstance(error, UnicodeDecodeError) and _is_mostly_utf8(data):
                raise fault_at(
                    data.count(b"\n", 0, error.start) + 1,
                    "a byte is not UTF-8, though the rest is. Correct it, or name the encoding with --encoding.",
                ) from None
    else:
        raise InputError(f"It is not text in a known encoding ({fault}). Name its encoding with --encoding.")
    if "\0" in text:
        raise InputError("It is a binary file of a kind that gpusub does not read. Save it as CSV or Matrix Market.")
    if "\r" in text:
        text = re.sub("\r+\n", "\n", text) if "\r\r\n" in text[:_CHUNK] else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    return text.replace("\ufeff", "").removesuffix("\x1a"), encoding


def fault_at(line: int, what: str) -> InputError:
    return InputError(f"Line {line}: {what}")


def cut_short(line: int, found: int, declared: int, what: str) -> InputError:
    return InputError(
        f"The file ends at line {line}, after {found:,} of the {declared:,} {what} that it declares. "
        "It is probably truncated: download or save it again."
    )


def check_count(text: Text, found: int, declared: int, what: str) -> None:
    if found < declared:
        raise cut_short(text.last_line, found, declared, what)
    if found > declared:
        raise InputError(
            f"It holds {found:,} {what} by line {text.last_line}, but declares {declared:,}. Correct its header."
        )


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def are_whole(cells: Iterable[str]) -> bool:
    return all(map(_WHOLE.fullmatch, cells))


def wholes(line: int, cells: list[str], count: int | None = None) -> list[int]:
    if len(cells) < (count or 0) or not are_whole(cells[:count]):
        expected = f"{count} whole numbers" if count else "whole numbers"
        raise fault_at(line, f"expected {expected}, but found {' '.join(cells)!r:.60}. Correct or remove the line.")
    return [int(cell) for cell in cells[:count]]


def sizes(line: int, cells: list[str], count: int) -> list[int]:
    if min(found := wholes(line, cells, count)) < 0:
        raise fault_at(line, "a size is negative. Correct the header.")
    return found


def index_from_one(line: int, index: int, count: int) -> int:
    if not 1 <= index <= count:
        raise fault_at(line, f"the index {index} is out of the declared range, 1 to {count}. Correct it or the header.")
    return index - 1


def _decimal_mark(cells: list[tuple[int, str]], semicolons: bool) -> str:
    with_comma = [(line, cell) for line, cell in cells if "," in cell]
    for _, cell in with_comma:
        if "." in cell or cell.count(",") > 1:
            return "," if cell.count(",") == 1 and cell.rfind(",") > cell.rfind(".") else "."
    if not with_comma:
        return "."
    if semicolons or not all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for _, cell in with_comma):
        return ","
    if any("." in cell for _, cell in cells):
        return "."
    line, cell = with_comma[0]
    raise fault_at(line, f"{cell!r} may have a decimal comma or a thousands comma. Settle it with --decimal , or .")


def numbers(cells: list[tuple[int, str]], decimal: str | None = None, semicolons: bool = False) -> np.ndarray:
    """A column of (line, cell) as finite floats, with a decimal point or a decimal comma."""
    mark = decimal or _decimal_mark(cells, semicolons)
    grouped = re.compile(r"[-+]?[1-9]\d{0,2}([^\d]\d{3})+")
    values = np.empty(len(cells))
    for place, (line, cell) in enumerate(cells):
        whole, point, fraction = cell.replace("−", "-").replace("d", "e").replace("D", "e").partition(mark)
        if len(whole) > 4 and "e" not in whole.lower() and grouped.fullmatch(whole):
            whole = re.sub(r"[^-\d]", "", whole)
        try:
            values[place] = float(whole + "." * len(point) + fraction) if is_number(cell) else math.nan
        except ValueError:
            values[place] = math.nan
        if not math.isfinite(values[place]):
            raise fault_at(line, f"{cell!r:.40} is not a finite number. Correct it.")
    return values


class Text:
    def __init__(self, text: str, name: str = "") -> None:
        self.text, self.name = text, name
        self.head = list(islice(((number, line.strip()) for number, line in self.lines() if line.strip()), 400))

    @property
    def last_line(self) -> int:
        return self.text.count("\n") + (not self.text.endswith("\n"))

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

    def head_rows(self, comments: str = "%#") -> list[Row]:
        """The first rows, from the first that starts with a number: what stands above it is a title."""
        rows = [(number, line.split()) for number, line in self.head if line[0] not in comments]
        first = next((i for i, (_, words) in enumerate(rows[:6]) if all(map(is_number, words[:2]))), len(rows))
        return rows[first:]

    def plain_pairs(
        self, first_line: int, delimiter: str | None, columns: tuple[int, ...], padded_ids_matter: bool = False
    ) -> tuple[np.ndarray, np.ndarray | None] | None:
        """Two integer columns as (rows, 2), and a float column if a third is named, at the speed of C.

        None where the lines are anything but that: the caller then goes through them one by one.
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
                    table = np.loadtxt(lines, kind, None, delimiter, usecols=columns, ndmin=1)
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
                raise fault_at(line, "the file ends within an entry. It is truncated: download or save it again.")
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
