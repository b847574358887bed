"""Adjacency lists: a node and its neighbours on one line, or a node above a line for each neighbour."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from gpusub.formats.document import Document
from gpusub.formats.evidence import Evidence, Proposal
from gpusub.formats.graphs.parts import GraphParts
from gpusub.formats.options import Options
from gpusub.formats.sets.rows import read_neighbours
from gpusub.formats.tables.table import TextTable
from gpusub.formats.text import Text, check_count
from gpusub.inputs.faults import fault_at


def declares(text: Text) -> bool:
    is_stamped = any(re.match(r"# GMT \w{3} \w{3} ", line) for _, line in text.head[:3])
    return is_stamped or (text.name.endswith(".adjlist") and not any(":" in line for _, line in text.head[-1:]))


def _is_multiline(text: Text) -> bool:
    """NetworkX then writes a node with its degree, and each neighbour with its attributes."""
    lines = [line for _, line in text.head[:50] if line[0] != "#"]
    has_neighbour = any(re.fullmatch(r"[^\s,]+[\s,]\{.*\}", line) for line in lines)
    return has_neighbour and bool(re.fullmatch(r"[^\s,]+[\s,]\d+", lines[0]))


def _read_multiline(text: Text, options: Options) -> Document:
    parts, rows = GraphParts(), TextTable(text).rows()
    has_weights = "weight" in text.text
    for line, cells in rows:
        if len(cells) != 2 or not cells[1].isascii() or not cells[1].isdigit() or len(cells[1]) > 18:
            raise fault_at(line, "a node and its number of neighbours are expected. Correct the line.")
        parts.add_node(cells[0])
        neighbours = [row for _, row in islice(rows, int(cells[1]))]
        check_count(text, len(neighbours), int(cells[1]), f"neighbours of {cells[0]!r}")
        for row in neighbours:
            parts.add_edge(cells[0], row[0], row[-1] if has_weights and row[1:] else None, directed=True)
    return parts.document(options, tells_direction=False)


def _is_lgl(text: Text) -> bool:
    """igraph's LGL has `# node` above each node's neighbours, so its comments are data."""
    rows = [line.split() for _, line in text.head]
    heads = [words[1] for words in rows if words[0] == "#" and len(words) == 2]
    neighbours = [words for words in rows if words[0] != "#"]
    is_shaped = len(heads) + len(neighbours) == len(rows) and all(len(words) < 3 for words in neighbours)
    return is_shaped and rows[:1] == [["#", *heads[:1]]] and len({words[0] for words in neighbours} & set(heads)) > 0


def _read_lgl(text: Text, options: Options) -> Document:
    parts, node = GraphParts(), ""
    for _, words in text.rows(comments=""):
        if words[0] == "#":
            parts.add_node(node := " ".join(words[1:]))
        else:
            parts.add_edge(node, words[0], " ".join(words[1:]) or None, directed=True)
    return parts.document(options, tells_direction=False)


def read(text: Text, options: Options) -> Document:
    return (_read_multiline if _is_multiline(text) else _read_lgl if _is_lgl(text) else read_neighbours)(text, options)


def proposals(text: Text, options: Options) -> Iterator[Proposal]:
    if _is_multiline(text) or _is_lgl(text):
        yield Proposal("adjlist", Evidence.CLEAR, partial(read, text, options))
