"""Matrix Market. Network Repository's files have a banner with one %, no banner, or a size line in a comment,
all of which SciPy's reader refuses."""

from __future__ import annotations

import re

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.document import Document, from_entries
from gpusub.formats.options import Options
from gpusub.formats.text import Row, Text, check_count
from gpusub.inputs.cells import are_whole, numbers, sizes

# Rows, columns, values, the shape, and whether it is symmetric.
Entries = tuple[np.ndarray, np.ndarray, np.ndarray | None, tuple[int, int], bool]


def _banner(text: Text) -> list[str]:
    banners = (line.lower().split() for _, line in text.head[:10] if re.match(r"%*\s*matrixmarket\s", line, re.I))
    return next(banners, [])


def _commented_size(text: Text, first_data_line: float) -> Row | None:
    comments = [(n, line.lstrip("%").split()) for n, line in text.head if n < first_data_line and line[0] == "%"]
    return next((row for row in reversed(comments) if len(row[1]) == 3 and are_whole(row[1])), None)


def declares(text: Text) -> bool:
    return bool(_banner(text))


def is_skew(text: Text) -> bool:
    return "skew-symmetric" in _banner(text)


def has_size_line(text: Text) -> bool:
    if not (rows := text.head_rows()):
        return False
    if commented := _commented_size(text, rows[0][0]):
        return commented[1][0] == commented[1][1]
    size, widths = rows[0][1], {len(words) for _, words in rows[1:-1] or rows[1:]}
    if len(size) != 3 or not are_whole(size) or not all(are_whole(words[:2]) for _, words in rows):
        return False
    if text.name.endswith(".mtx"):
        return widths == {2} or size[0] == size[1]
    height, width, entries = map(int, size)
    if not all(len(row) > 1 and 0 < int(row[0]) <= height and 0 < int(row[1]) <= width for _, row in rows[1:]):
        return False
    if height == width and widths == {2}:
        return True
    fewest = 4 if height == width or widths == {2} else 20  # fewer may agree by chance
    return widths in ({2}, {3}) and entries >= fewest and text.has_rows(entries, rows[0][0] + 1)


def _size_row(text: Text, rows: list[Row]) -> Row:
    commented = _commented_size(text, rows[0][0] if rows else np.inf)
    if rows and len(rows[0][1]) >= 3 and are_whole(rows[0][1][:3]):
        if commented is None or commented[1] == rows[0][1]:
            return rows[0]
        # Either can be the size. The number of entries tells, and failing that, which is square.
        entries = sum(1 for _ in text.rows(rows[0][0]))
        if int(commented[1][2]) != entries and (int(rows[0][1][2]) == entries - 1 or len(set(rows[0][1][:2])) == 1):
            return rows[0]
    if commented is None:
        where = (
            f"Line {rows[0][0]} is not a size line" if rows else f"It ends at line {text.last_line} with no size line"
        )
        raise InputError(f"{where} (rows, columns, entries). Add one, or remove the banner.")
    return commented


def _read_array(text: Text, rows: list[Row], banner: list[str], options: Options) -> Entries:
    height, width = sizes(*(rows[0] if rows else (text.last_line, [])), 2)
    symmetric, skew = "general" not in banner, is_skew(text)
    options.limits.check(max(height, width), height * width)
    cells = [(line, word) for line, words in text.rows(rows[0][0] + 1) for word in words]
    check_count(text, len(cells), height * (height + 1 - 2 * skew) // 2 if symmetric else height * width, "entries")
    columns, lines = np.triu_indices(height, skew) if symmetric else np.divmod(np.arange(len(cells)), max(height, 1))
    return lines, columns, numbers(cells, options.decimal), (height, width), symmetric


def entries_in(text: Text, options: Options) -> Entries:
    banner, rows = _banner(text), text.head_rows()
    if not rows and len(text.head) > 300:  # a long comment
        rows = [row for row, _ in zip(text.rows(), range(3), strict=False)]
    if "array" in banner:
        return _read_array(text, rows, banner, options)
    line, words = _size_row(text, rows)
    height, width, entries = sizes(line, words, 3)
    options.limits.check(max(height, width), entries)
    first_entry = next((words for number, words in rows if number > line), [])
    weighted = len(first_entry) > 2 and not {"pattern", "complex"} & set(banner)
    pairs, values = text.indexed_pairs(line + 1, (height, width), weighted, options.decimal)
    check_count(text, len(pairs), entries, "entries")
    symmetric = bool({"symmetric", "skew-symmetric", "hermitian"} & set(banner))
    return pairs[:, 0], pairs[:, 1], values, (height, width), symmetric


def read(text: Text, options: Options) -> Document:
    document = from_entries(*entries_in(text, options), first_label=1)
    document.says_directed = any(re.search(r"^%.*\bdirected", line, re.I) for _, line in text.head)
    return document
