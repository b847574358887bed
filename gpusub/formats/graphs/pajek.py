"""Pajek. NetworkX's reader knows neither the list sections nor nodes that are declared and not listed."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.document import Document, Memberships, graph_of
from gpusub.formats.options import Options
from gpusub.formats.tables.table import split_words
from gpusub.formats.text import Row, Text
from gpusub.inputs.cells import index_from_one, is_number, numbers, sizes, wholes
from gpusub.inputs.faults import cut_short, fault_at
from gpusub.inputs.labels import as_labels
from gpusub.inputs.network import Network

_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_OTHER_SECTIONS = ("*network", "*partition", "*vector", "*description", "*permutation", "*cluster", "*hierarchy")


def declares(text: Text) -> bool:
    return any(re.match(r"\*vertices\s", line, re.I) for _, line in text.head)


def _sections(text: Text) -> list[tuple[Row, list[Row]]]:
    sections: list[tuple[Row, list[Row]]] = []
    for line, content in text.lines():
        if not (words := split_words(content)) or content.lstrip()[0] in "%#":
            continue
        if content.lstrip()[0] == "*":
            sections.append(((line, [words[0].lower().partition(":")[0], *words[1:]]), []))
        elif sections:
            sections[-1][1].append((line, words))
    return sections


class _Links:
    def __init__(self, n: int, first_mode: int, options: Options) -> None:
        self.n, self.first_mode, self.options = n, first_mode, options
        self.edges: list[tuple[int, int, bool]] = []
        self.cells: list[tuple[int, str]] = []

    def add_lines(self, section: str, rows: list[Row]) -> None:
        is_list = section.endswith("list")
        for line, words in rows:
            words = words[1:] if words[0].endswith(":") else words  # the number of its relation
            source, *targets = (
                index_from_one(line, v, self.n) for v in wholes(line, words or [""], None if is_list else 2)
            )
            self.edges += [(source, target, "arcs" in section) for target in targets]
            self.cells += [(line, words[2] if not is_list and words[2:] and is_number(words[2]) else "1")] * len(
                targets
            )

    def add_matrix(self, line: int, rows: list[Row]) -> None:
        """With two modes, it has a row for each vertex of the first and a column for each of the second."""
        cells = [(number, word) for number, words in rows for word in words]
        shift = self.first_mode if len(cells) != self.n * self.n else 0
        height, width = shift or self.n, self.n - shift
        if len(cells) < height * width:
            raise cut_short(rows[-1][0] if rows else line, len(cells), height * width, "matrix entries")
        if len(cells) > height * width:
            raise fault_at(line, f"the matrix has {len(cells):,} entries, not {height} by {width}. Correct it.")
        for place in np.flatnonzero(numbers(cells, self.options.decimal)).tolist():
            self.edges.append((place // width, shift + place % width, not shift))
            self.cells.append(cells[place])


def read(text: Text, options: Options) -> Document:
    sections = _sections(text)
    starts = [place for place, ((_, words), _) in enumerate(sections) if words[0] == "*vertices"]
    if not starts:
        raise InputError("It has no line `*Vertices N`. Add one, or name another --format.")
    ((line, words), vertices), *rest = sections[starts[0] : (*starts, None)[1]]  # a partition or a network may follow
    n, first_mode = (
        sizes(line, words[1:], 2) if words[2:3] and words[2].isdecimal() else (*sizes(line, words[1:], 1), 0)
    )
    options.limits.check(n)
    names = {index_from_one(number, wholes(number, cells, 1)[0], n): cells[:2][-1] for number, cells in vertices}
    links = _Links(n, first_mode if first_mode < n else 0, options)
    for (line, (section, *_)), rows in rest:
        if section == "*matrix":
            links.add_matrix(line, rows)
        elif section in _EDGE_SECTIONS:
            links.add_lines(section, rows)
        elif section not in _OTHER_SECTIONS:
            raise fault_at(line, f"{section!r:.30} is no Pajek section. Correct it.")
    kinds = [words[0] for (_, words), _ in rest if words[0] in _EDGE_SECTIONS]
    if 0 < len(names) < n and not kinds:
        raise cut_short(text.last_line, len(names), n, "vertices")
    options.limits.check(entries=len(links.edges))
    document = _document(
        np.array(links.edges, np.int64).reshape(-1, 3), numbers(links.cells, options.decimal), n, names
    )
    if len(set(kinds)) < len(kinds):
        document.notes.append("It holds several relations. A pair is linked if it is in any of them.")
    if sum(words[0] in _EDGE_SECTIONS for (_, words), _ in sections) > len(kinds):
        document.notes.append("Of its networks, the first was read.")
    return _with_two_modes(document, links, names) if links.first_mode else document


def _with_two_modes(document: Document, links: _Links, names: dict[int, str]) -> Document:
    graph, split = document.content, links.first_mode
    assert isinstance(graph, Network)
    first, second = np.minimum(graph.sources, graph.targets), np.maximum(graph.sources, graph.targets)
    if (first >= split).any() or (second < split).any():
        document.notes.append("It declares two modes, but has edges within one, so it was read as a graph.")
        return document
    sides = [[names.get(v, str(v + 1)) for v in side] for side in (range(split), range(split, links.n))]
    if any(len(set(side)) < len(side) for side in sides):
        sides = [list(map(str, range(1, split + 1))), list(map(str, range(split + 1, links.n + 1)))]
    sets = Memberships(first, second - split, as_labels(sides[0]), as_labels(sides[1]), graph.weights)
    notes = document.notes + ["It has two modes: the vertices of the first cover those of the second."]
    return Document(sets, as_graph=graph, notes=notes)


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
