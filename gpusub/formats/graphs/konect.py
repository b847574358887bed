"""KONECT: an edge list under `% sym|asym|bip ...` and, often, `% edges nodes nodes`."""

from __future__ import annotations

import re

from gpusub.formats.document import Document, Memberships, graph_of, one_based
from gpusub.formats.options import Options
from gpusub.formats.text import Text, check_count
from gpusub.inputs.cells import are_whole, sizes


def _kind(text: Text) -> str | None:
    found = (re.fullmatch(r"%\s*(sym|asym|bip)\s+[\w-]+", line, re.I) for _, line in text.head[:4])
    return next((match[1].lower() for match in found if match), None)


def declares(text: Text) -> bool:
    return _kind(text) is not None


def read(text: Text, options: Options) -> Document:
    comments = ((number, line[1:].split()) for number, line in text.head[:6] if line[0] == "%")
    declared = next((sizes(n, words, 3) for n, words in comments if len(words) == 3 and are_whole(words)), None)
    counts = (declared[1], declared[2]) if declared else (2**62, 2**62)
    rows = text.head_rows()
    weighted = bool(rows) and all(len(words) > 2 for _, words in rows[:-1] or rows)
    pairs, weights = text.indexed_pairs(rows[0][0] if rows else 1, counts, weighted, options.decimal)
    if declared:
        check_count(text, min(len(pairs), declared[0]), declared[0], "edges")
    else:
        counts = int(pairs[:, 0].max(initial=-1)) + 1, int(pairs[:, 1].max(initial=-1)) + 1
    options.limits.check(max(counts), len(pairs))
    if _kind(text) == "bip":
        sets = Memberships(pairs[:, 0], pairs[:, 1], one_based(counts[0]), one_based(counts[1]), weights)
        return Document(sets, notes=["It is bipartite: the first column's nodes cover the second's."])
    return graph_of(pairs, max(counts), weights, _kind(text) == "asym")
