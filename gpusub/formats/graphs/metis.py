"""METIS: `n m [fmt [ncon]]`, then a line of neighbours for each node. A blank line is a node without any."""

from __future__ import annotations

import re
from itertools import islice

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.document import Document, graph_of
from gpusub.formats.evidence import Evidence
from gpusub.formats.options import Options
from gpusub.formats.text import Row, Text
from gpusub.inputs.cells import are_whole, index_from_one, numbers, sizes, wholes
from gpusub.inputs.faults import cut_short, fault_at
from gpusub.inputs.network import Network
from gpusub.model.ragged import pair_keys


class _Header:
    def __init__(self, text: Text) -> None:
        rows = text.head_rows()
        self.line, words = rows[0] if rows else (1, [])
        self.n, self.m = sizes(self.line, words, 2)
        code = words[2] if len(words) > 2 else "0"
        if len(words) > 4 or not re.fullmatch("[01]{1,3}", code):
            raise fault_at(self.line, "a METIS header is `nodes edges [format [weights]]`. Name another --format.")
        has_size, has_weights, has_edge_weights = (digit == "1" for digit in code.zfill(3))
        self.first_weight, self.stride = int(has_size), 1 + has_edge_weights
        self.lead = has_size + has_weights * (sizes(self.line, words[3:], 1)[0] if len(words) > 3 else 1)

    def body(self, text: Text, most: int | None = None) -> list[Row]:
        lines = islice(text.lines(self.line + 1), most)
        return [(number, line.split()) for number, line in lines if not line.lstrip().startswith(("%", "#"))]


def _mostly_mutual(rows: list[Row], header: _Header) -> bool:
    lists = [set(words[header.lead :: header.stride]) for _, words in rows]
    checkable = [(v, int(u)) for v, row in enumerate(lists, 1) for u in row if 0 < int(u) <= len(lists)]
    mutual = sum(u != v and str(v) in lists[u - 1] for v, u in checkable)
    return mutual >= 2 and mutual >= 0.7 * len(checkable)


def _could_be_whole(text: Text, rows: list[Row], header: _Header) -> bool:
    """Spares a long edge list the trial of being read as METIS."""
    in_range = all(0 < int(u) <= header.n for _, words in rows for u in words[header.lead :: header.stride])
    return in_range and text.last_line - text.text.count("%") <= 2 * header.n + 1000


def evidence(text: Text) -> Evidence:
    try:
        header = _Header(text)
    except InputError:
        return Evidence.NONE
    rows = header.body(text, 2000)
    if not all(are_whole(words[header.lead :: header.stride]) for _, words in rows):
        return Evidence.NONE
    widths = {len(words) for _, words in rows if words}
    by_name = text.name.endswith((".graph", ".metis"))
    if (widths <= {2} or (widths == {3} and not header.lead)) or (header.n < 2 and not by_name):  # like an edge list
        if not _could_be_whole(text, rows, header):
            return Evidence.NONE
        try:
            graph = read(text, Options()).content
        except InputError:
            return Evidence.NONE
        if not isinstance(graph, Network) or (graph.sources == graph.targets).any():  # METIS has no loops
            return Evidence.NONE
        is_edge_list_too = widths == {2} and all(words for _, words in rows[: header.n])
        if is_edge_list_too and len(text.head_rows()[0][1]) == 2 and not by_name:
            return Evidence.RIVAL
        return Evidence.COUNTED if by_name or widths else Evidence.NONE
    fits = by_name or _mostly_mutual(rows, header) or _mostly_mutual([row for row in rows if row[1]], header)
    return Evidence.COUNTED if fits else Evidence.NONE


def read(text: Text, options: Options) -> Document:
    header = _Header(text)
    options.limits.check(header.n, header.m)
    rows = header.body(text)
    filled = [row for row in rows if row[1]]
    if len(filled) == header.n or header.lead:  # no node's line is blank, so blank lines mean nothing
        rows = filled
    if extra := next((line for line, words in rows[header.n :] if words), None):
        raise fault_at(extra, f"there are more lines than the {header.n} nodes declared. Remove stray blank lines.")
    pairs, edge_cells, node_cells, lines = [], [], [], []
    for v, (line, words) in enumerate(rows[: header.n]):
        if len(words) < header.lead or (len(words) - header.lead) % header.stride:
            raise fault_at(line, "a weight is missing. Complete the line, or get the file again.")
        neighbours = wholes(line, words[header.lead :: header.stride])
        pairs += [(v, index_from_one(line, u, header.n)) for u in neighbours]
        lines += [line] * len(neighbours)
        edge_cells += [(line, word) for word in words[header.lead + 1 :: 2]] if header.stride == 2 else []
        node_cells += [(line, words[header.first_weight])] if header.lead > header.first_weight else []
    if len(rows) < header.n and (header.lead or len(pairs) < 2 * header.m):
        raise cut_short(text.last_line, len(rows), header.n, "nodes")
    if len(pairs) < 2 * header.m:
        raise cut_short(text.last_line, len(pairs) // 2, header.m, "edges")
    edges = np.array(pairs, np.int64).reshape(-1, 2)
    one_sided = np.flatnonzero(~np.isin(pair_keys(edges[:, 1], edges[:, 0]), pair_keys(edges[:, 0], edges[:, 1])))
    if len(one_sided):
        v, u = edges[one_sided[0]] + 1
        raise fault_at(lines[one_sided[0]], f"node {v} lists {u}, but not the reverse. Look for a lost or stray line.")
    document = graph_of(edges, header.n, numbers(edge_cells, options.decimal) if edge_cells else None)
    document.node_numbers = numbers(node_cells, options.decimal) if node_cells else None
    return document
