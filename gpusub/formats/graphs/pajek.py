"""Pajek. NetworkX's reader knows neither the list sections nor nodes that are declared and not listed."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.cells import index_from_one, is_number, numbers, sizes, wholes
from gpusub.formats.document import Document, as_labels, graph_of
from gpusub.formats.faults import cut_short, fault_at
from gpusub.formats.options import Options
from gpusub.formats.tables.table import split_words
from gpusub.formats.text import Text

_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def recognises(text: Text) -> bool:
    return any(re.match(r"\*vertices\s", line, re.I) for _, line in text.head)


def read(text: Text, options: Options) -> Document:
    n, section, sections = None, "", set()
    names: dict[int, str] = {}
    edges: list[tuple[int, int, bool]] = []
    cells: list[tuple[int, str]] = []
    matrix: list[tuple[int, str]] = []
    for line, content in text.lines():
        words = split_words(content)
        if not words or content.lstrip()[0] in "%#":
            continue
        if content.lstrip()[0] == "*":
            section = words[0].lower()
            if section == "*vertices" and n is not None:
                break  # a partition or another network follows
            if section == "*vertices":
                options.limits.check(n := sizes(line, words[1:], 1)[0])
            elif section not in (*_EDGE_SECTIONS, "*network", "*partition", "*vector", "*description"):
                raise fault_at(line, f"{words[0]!r:.30} is no Pajek section. Correct it.")
            sections.add(section)
        elif n is None:
            continue
        elif section == "*vertices":
            names[index_from_one(line, wholes(line, words, 1)[0], n)] = words[:2][-1]
        elif section == "*matrix":
            matrix += [(line, word) for word in words]
        elif section in _EDGE_SECTIONS:
            is_list = section.endswith("list")
            source, *targets = (index_from_one(line, v, n) for v in wholes(line, words, None if is_list else 2))
            edges += [(source, target, "arcs" in section) for target in targets]
            cells += [(line, words[2] if not is_list and words[2:] and is_number(words[2]) else "1")] * len(targets)
    if n is None:
        raise InputError("It has no line `*Vertices N`. Add one, or name another --format.")
    if 0 < len(names) < n and not sections.intersection(_EDGE_SECTIONS):
        raise cut_short(text.last_line, len(names), n, "vertices")
    if "*matrix" in sections and len(matrix) != n * n:
        raise cut_short(text.last_line, len(matrix), n * n, "matrix entries")
    for place in np.flatnonzero(numbers(matrix, options.decimal)).tolist():
        edges.append((place // n, place % n, True))
        cells.append(matrix[place])
    return _document(np.array(edges, np.int64).reshape(-1, 3), numbers(cells, options.decimal), n, names)


def _document(edges: np.ndarray, weights: np.ndarray, n: int, names: dict[int, str]) -> Document:
    directed = bool(edges[:, 2].any())
    if directed:  # beside arcs, an edge is an arc each way
        both_ways = edges[:, 2] == 0
        edges, weights = np.r_[edges, edges[both_ways][:, [1, 0, 2]]], np.r_[weights, weights[both_ways]]
    document = graph_of(edges, n, None if (weights == 1).all() else weights, directed)
    labels = [names.get(v, str(v + 1)) for v in range(n)] if names else []
    if len(set(labels)) < len(labels):
        document.notes.append("Some vertices share a name, so all are labelled by their numbers.")
    elif labels:
        document.content = replace(document.content, labels=as_labels(labels))
    return document
