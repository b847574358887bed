"""Gset and its like: `nodes edges`, then that many edges between nodes that count from 1."""

from __future__ import annotations

from gpusub._errors import InputError
from gpusub.formats.cells import are_whole, sizes
from gpusub.formats.document import Document, graph_of
from gpusub.formats.options import Options
from gpusub.formats.text import Text, check_count


def recognises(text: Text) -> bool:
    rows = text.head_rows()
    if len(rows) < 2 or len(rows[0][1]) != 2 or not all(are_whole(words[:2]) for _, words in rows):
        return False
    widths, (n, m) = {len(words) for _, words in rows[1:-1] or rows[1:]}, map(int, rows[0][1])
    in_range = [0 < int(word) <= n for _, words in rows[1:] for word in words[:2]]
    if widths == {3}:
        return len(rows) - 1 <= m and sum(in_range) >= 0.7 * len(in_range)
    if widths != {2} or not all(in_range) or not len(rows) - 1 <= m <= text.last_line or rows[0][0] > text.head[0][0]:
        return False
    if m != sum(1 for _ in text.rows(rows[0][0] + 1)) or (m < 20 and text.name.endswith((".edges", ".el", ".tsv"))):
        return False
    if m < 20:
        raise InputError(
            f"Line {rows[0][0]} may be an edge, or count the nodes and edges. Settle it with --format edges or gset."
        )
    return True


def read(text: Text, options: Options) -> Document:
    (start, words), *rows = text.head_rows() or [(1, [])]
    n, m = sizes(start, words, 2)
    options.limits.check(n, m)
    pairs, weights = text.indexed_pairs(start + 1, (n, n), bool(rows) and len(rows[0][1]) > 2, options.decimal)
    check_count(text, len(pairs), m, "edges")
    return graph_of(pairs, n, weights)
