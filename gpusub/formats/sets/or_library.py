"""OR-Library set cover. Both layouts start with `rows columns`; a column is an element with a cost, a row an item.

`scp`: every column's cost, then for each row a count and its columns.
`rail`: for each column its cost, a count and its rows.
"""

from __future__ import annotations

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.document import Document, Memberships, one_based
from gpusub.formats.options import Options
from gpusub.formats.text import Text
from gpusub.inputs.cells import are_whole, index_from_one, is_number, numbers, sizes
from gpusub.inputs.faults import cut_short, fault_at


def _has_header(text: Text) -> bool:
    rows = text.head_rows()
    numeric = all(is_number(word) for _, words in rows for word in words)
    return len(rows) > 1 and len(rows[0][1]) == 2 and are_whole(rows[0][1]) and numeric


def _reads(text: Text, by_column: bool) -> bool:
    try:
        _read(text, Options(), by_column)
    except InputError:
        return False
    return True


def resembles_rail(text: Text) -> bool:
    if not _has_header(text):
        return False
    rows = text.head_rows()[1:]
    counted = [words[1:2] == [str(len(words) - 2)] for _, words in rows]
    if {len(words) for _, words in rows} <= {2}:
        return False
    return (len(rows) > 4 and all(counted[:-1]) and len(rows[0][1]) > 3) or (counted[0] and _reads(text, True))


def resembles_scp(text: Text) -> bool:
    if not _has_header(text):
        return False
    (start, (_, columns)), *rows = text.head_rows()
    widths = {len(words) for _, words in rows}
    if widths <= {2} or widths == {3}:
        return False
    left, body = int(columns), text.rows(start + 1)
    for _, words in body:
        if (left := left - len(words)) <= 0:
            break
    count_stands_alone = left == 0 and len(next(body, (0, []))[1]) == 1
    return (
        (count_stands_alone and int(columns) > 8)
        or text.name.rpartition("/")[2].startswith("scp")
        or _reads(text, False)
    )


def _read(text: Text, options: Options, by_column: bool) -> Document:
    start, words = text.top_row()
    items, elements = sizes(start, words, 2)
    options.limits.check(max(items, elements))
    cells = ((line, word) for line, words in text.rows(start + 1) for word in words)
    groups, what = (elements, "columns") if by_column else (items, "rows")
    owners: list[int] = []
    members: list[int] = []
    group = 0

    def take() -> tuple[int, str]:
        if (cell := next(cells, None)) is None:
            raise cut_short(text.last_line, group, groups, what)
        return cell

    costs = [] if by_column else [take() for _ in range(elements)]
    for group in range(groups):
        if by_column:
            costs.append(take())
        line, word = take()
        for _ in range(sizes(line, [word], 1)[0]):
            line, word = take()
            index = int(word) if word.isascii() and word.isdigit() and len(word) < 19 else sizes(line, [word], 1)[0]
            members.append(index_from_one(line, index, items if by_column else elements))
            owners.append(group)
    if extra := next(cells, None):
        raise fault_at(
            extra[0], f"more follows the {groups} {what} declared. Correct the header, or name another --format."
        )
    pair = np.array(owners, np.int64), np.array(members, np.int64)
    sets = Memberships(pair[not by_column], pair[by_column], one_based(elements), one_based(items))
    return Document(sets, node_numbers=numbers(costs, options.decimal))


def read_scp(text: Text, options: Options) -> Document:
    return _read(text, options, False)


def read_rail(text: Text, options: Options) -> Document:
    return _read(text, options, True)
