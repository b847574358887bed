"""DIMACS: `p edge n m`, then `e u v` or `a u v w` for each edge and `n v w` for a node's weight."""

from __future__ import annotations

import re

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.document import Document, graph_of
from gpusub.formats.options import Options
from gpusub.formats.text import Row, Text
from gpusub.inputs.cells import index_from_one, numbers, sizes, wholes
from gpusub.inputs.faults import cut_short, fault_at


def problem_line(text: Text) -> Row | None:
    """The `p` line, if only comments and a title stand above it."""
    for (number, words), _ in zip(text.rows(comments="cC%#"), range(4), strict=False):
        if re.fullmatch(r"p [a-z]+ \d+ \d+( \d+)?", " ".join(words).lower()):
            return number, [word.lower() for word in words]
    return None


def required_problem_line(text: Text, options: Options) -> tuple[int, str, int, int]:
    if (found := problem_line(text)) is None:
        raise InputError("It has no line `p KIND NODES EDGES` at its top. Add one, or name another --format.")
    n, m = sizes(found[0], found[1][2:], 2)
    options.limits.check(n, m)
    return found[0], found[1][1], n, m


def declares(text: Text) -> bool:
    return problem_line(text) is not None


def read(text: Text, options: Options) -> Document:
    start, _, n, m = required_problem_line(text, options)
    pairs, edge_cells, nodes, node_cells, directed = [], [], [], [], False
    for line, words in text.rows(start + 1, "cC%#"):
        kind = words[0].lower()
        if kind in ("e", "a"):
            pairs.append([index_from_one(line, index, n) for index in wholes(line, words[1:], 2)])
            edge_cells.append((line, words[3] if len(words) > 3 else "1"))
            directed |= kind == "a"
        elif kind == "n" and len(words) == 3 and words[2].lower() not in ("s", "t"):
            nodes.append(index_from_one(line, wholes(line, words[1:], 1)[0], n))
            node_cells.append((line, words[2]))
        elif kind not in ("n", "v", "d", "x"):
            raise fault_at(line, f"{words[0]!r:.30} starts no DIMACS line. Correct or remove the line.")
    if len(pairs) < m:
        raise cut_short(text.last_line, len(pairs), m, "edges")
    weights = numbers(edge_cells, options.decimal) if any(cell != "1" for _, cell in edge_cells) else None
    document = graph_of(np.array(pairs, np.int64).reshape(-1, 2), n, weights, directed)
    document.leaves_direction_open = not directed
    if nodes:
        document.node_numbers = np.ones(n)
        document.node_numbers[nodes] = numbers(node_cells, options.decimal)
    return document
