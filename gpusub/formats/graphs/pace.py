"""PACE: `p ds n m` with an edge on each line, or `p hs n m` with the nodes that hit one set on each line."""

from __future__ import annotations

import numpy as np

from gpusub.formats.document import Document, Memberships, graph_of, one_based
from gpusub.formats.graphs.dimacs import problem_line, required_problem_line
from gpusub.formats.options import Options
from gpusub.formats.text import Text, check_count
from gpusub.inputs.cells import index_from_one, wholes


def declares(text: Text) -> bool:
    if (found := problem_line(text)) is None:
        return False
    first = next(text.rows(found[0] + 1, "cC%#"), None)
    return found[1][1] == "hs" or (first is not None and first[1][0].isdigit())


def read(text: Text, options: Options) -> Document:
    start, kind, n, m = required_problem_line(text, options)
    if kind != "hs":
        pairs, _ = text.indexed_pairs(start + 1, (n, n), False, None, "cC%#")
        check_count(text, len(pairs), m, "edges")
        return graph_of(pairs, n)
    sets = [[index_from_one(line, v, n) for v in wholes(line, words)] for line, words in text.rows(start + 1, "cC%#")]
    check_count(text, len(sets), m, "sets")
    elements = np.array([v for members in sets for v in members], np.int64)
    return Document(Memberships(elements, np.arange(m).repeat([len(one) for one in sets]), one_based(n), one_based(m)))
