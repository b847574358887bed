"""A list of numbers on each line, under a count of the lines and one of what they number.

`hmetis`: each line is a hyperedge, which its nodes cover. After the counts, the code 1 says that each line starts with
its weight, and 10 that a line for each node's weight follows. The code 11 says both.
`costed-sets`: each line is a set, with its cost before its items.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.document import Document, Memberships, one_based
from gpusub.formats.evidence import Evidence, Proposal
from gpusub.formats.options import Options
from gpusub.formats.text import Row, Text, check_count
from gpusub.inputs.cells import are_whole, index_from_one, numbers, sizes, wholes
from gpusub.inputs.faults import fault_at

_CODES = ("0", "1", "10", "11")


def _lists(
    rows: list[Row], size: int, has_leads: bool, options: Options
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """For each entry its line and its number from 0, and the number that starts each line."""
    lists = [[index_from_one(line, one, size) for one in wholes(line, words[has_leads:])] for line, words in rows]
    if repeating := next((line for (line, _), own in zip(rows, lists, strict=True) if len(set(own)) < len(own)), None):
        raise fault_at(repeating, "it lists a number twice. Correct it, or name another --format.")
    leads = numbers([(line, words[0]) for line, words in rows], options.decimal) if has_leads else None
    owners = np.arange(len(lists)).repeat([len(own) for own in lists])
    return owners, np.array([one for own in lists for one in own], np.int64), leads


def _body(text: Text, options: Options, has_more: bool = False) -> tuple[list[Row], int, int]:
    """The rows, the count of lists and the other count. Either may stand first."""
    line, words = text.top_row()
    count, size = sizes(line, words, 2)
    options.limits.check(max(count, size))
    rows = list(text.rows(line + 1))
    if not has_more and len(rows) == size != count:
        count, size = size, count
    check_count(text, len(rows), count + size * has_more, "lines")
    return rows, count, size


def read_hmetis(text: Text, options: Options) -> Document:
    line, words = text.top_row()
    if len(words) > 3 or (code := (words[2:] or ["0"])[0]) not in _CODES:
        raise fault_at(line, "an hMETIS header is `hyperedges nodes [code]`. Name another --format.")
    rows, count, size = _body(text, options, has_more=len(code) == 2)
    edges, nodes, weights = _lists(rows[:count], size, code.endswith("1"), options)
    costs = (
        numbers([(line, " ".join(words)) for line, words in rows[count:]], options.decimal) if rows[count:] else None
    )
    notes = ["Its hyperedges have weights: --weights file uses them."] * (weights is not None)
    return Document(
        Memberships(nodes, edges, one_based(size), one_based(count)),
        node_numbers=costs,
        item_weights=weights,
        notes=notes,
    )


def read_costed_sets(text: Text, options: Options) -> Document:
    rows, count, size = _body(text, options)
    sets, items, costs = _lists(rows, size, True, options)
    return Document(Memberships(sets, items, one_based(count), one_based(size)), node_numbers=costs)


def fits_hmetis(text: Text, options: Options) -> bool:
    """A look at the first lines spares most files the trial."""
    if len(text.top_row()[1]) != 2 or not all(
        are_whole(row) and len(set(row)) == len(row) for _, row in text.head_rows()[1:]
    ):
        return False
    try:
        return bool(read_hmetis(text, options))
    except InputError:
        return False


def proposal(text: Text, options: Options) -> Proposal:
    """Only its name or its code tells hMETIS from a set on each line."""
    line, counts = text.top_row()
    is_named = text.name.endswith((".hgr", ".hmetis")) and len(counts) in (2, 3) and are_whole(counts)
    has_code = len(counts) == 3 and are_whole(counts) and counts[2] in _CODES[2:]
    has_code = has_code and text.has_rows(int(counts[0]) + int(counts[1]), line + 1)
    return Proposal(
        "hmetis", Evidence.COUNTED if is_named or has_code else Evidence.NONE, partial(read_hmetis, text, options)
    )
