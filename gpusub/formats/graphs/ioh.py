"""The `ioh` package's graphs: 0 for undirected or 1 for directed, then edges between nodes that count from 1."""

from __future__ import annotations

from gpusub.formats.document import Document, graph_of
from gpusub.formats.options import Options
from gpusub.formats.text import Text
from gpusub.inputs.cells import are_whole
from gpusub.inputs.faults import fault_at


def has_direction_line(text: Text) -> bool:
    rows = [words for _, words in text.head_rows()]
    if len(rows) < 2 or rows[0] not in (["0"], ["1"]):
        return False
    return {len(words) for words in rows[1:-1] or rows[1:]} in ({2}, {3}) and all(are_whole(w[:2]) for w in rows)


def read(text: Text, options: Options) -> Document:
    rows = text.head_rows()
    if len(rows) < 2 or rows[0][1] not in (["0"], ["1"]):
        raise fault_at(rows[0][0] if rows else 1, "an ioh graph is a 0 or 1 followed by edges. Name another --format.")
    pairs, weights = text.indexed_pairs(rows[0][0] + 1, (2**62, 2**62), len(rows[1][1]) > 2, options.decimal)
    options.limits.check(n := int(pairs.max()) + 1, len(pairs))
    return graph_of(pairs, n, weights, rows[0][1] == ["1"])
