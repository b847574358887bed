"""An edge list under its counts, as Gset and OR-Library's p-median files have it: `nodes edges`, or `nodes edges p`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.document import Document
from gpusub.formats.evidence import Evidence, Proposal, objection
from gpusub.formats.options import Options
from gpusub.formats.sets.counted import fits_hmetis, read_hmetis
from gpusub.formats.tables.pair_cells import numbered_ends, read_pairs
from gpusub.formats.tables.shape import Shape, shape_of
from gpusub.formats.tables.table import TextTable
from gpusub.formats.text import Text, check_count
from gpusub.inputs.cells import are_whole, index_from_one, sizes
from gpusub.inputs.columns import EdgeColumns
from gpusub.inputs.labels import Labels
from gpusub.inputs.network import Network

_NO_ACCIDENT = 20  # edges: a first line that counts so many does not do so by chance


class _Counts:
    """The line of counts, and the table below it."""

    def __init__(self, text: Text) -> None:
        self.table = table = TextTable(text)
        rows = [" ".join(cells).split() for _, cells in table.sample[:7]]
        first = next((i for i, words in enumerate(rows[:6]) if are_whole(words)), 0)
        self.line, self.words = table.sample[first][0], rows[first]
        self.above = table.sample[first - 1][1] if first else []
        table.skip(first, "above the counts was skipped as a title")
        if len(self.words) == 1 and len(rows[first + 1 : first + 2] and rows[first + 1]) == 1:  # each on its own line
            self.words = self.words + rows[first + 1]
            table.drop(1)
        table.drop(1)
        self.n, self.m = sizes(self.line, self.words, 2)
        self.stands_out = table.first_line > self.line + 1 and len(rows[first]) == 1
        if self.n > self.m and text.has_rows(self.n, table.first_line):  # the edges are counted first
            self.n, self.m = self.m, self.n

    @cached_property
    def agrees(self) -> bool:
        return self.table.text.has_rows(self.m, self.table.first_line)


def _nodes(counts: _Counts, ends: np.ndarray | list[str]) -> tuple[np.ndarray, Labels]:
    if isinstance(ends, list) and are_whole(ends):
        ends = np.array([int(end) for end in ends], np.int64)
    if isinstance(ends, np.ndarray):
        first = int(ends.min(initial=1) != 0)
        if ends.min(initial=1) >= first and ends.max(initial=0) < counts.n + first:
            return np.subtract(ends, first, out=ends), range(first, first + counts.n)
    indices, labels = numbered_ends(ends)
    if len(labels) == counts.n or (
        isinstance(labels, list) and len(labels) < counts.n and not any(map(str.isdecimal, labels))
    ):
        return indices, labels
    for line, cells in counts.table.rows():
        for index in sizes(line, cells, 2):
            index_from_one(line, index, counts.n)
    raise InputError(f"It has {len(labels):,} nodes, but declares {counts.n:,}. Correct the counts.")


def read(text: Text, options: Options) -> Document:
    counts = _Counts(text)
    options.limits.check(counts.n, counts.m)
    table = counts.table
    pairs = read_pairs(
        table, EdgeColumns(0, 1, 2 if table.column_is_numeric(2) else None), options, max(table.widths, default=2)
    )
    indices, labels = _nodes(counts, pairs.ends)
    network = Network(indices[0::2], indices[1::2], labels, pairs.weights, one_way=False)
    if len(network.sources) != 2 * counts.m or len(network.simple_edges(False)[0]) != counts.m:  # not each way
        check_count(text, len(network.sources), counts.m, "edges")
    notes = table.notes + [f"The numbers after the two counts, {' '.join(counts.words[2:])}, are not used."] * (
        len(counts.words) > 2
    )
    notes += ["The numbers after the third on each line are not used."] * (max(table.widths, default=0) > 3)
    if not options.needs_graph and 2 not in table.widths and fits_hmetis(text, options):
        notes.append(
            "Each line was read as an edge and its weight. If it lists the nodes of a set, pass --format hmetis."
        )
    return Document(network, leaves_direction_open=True, weight_fault=pairs.weight_fault, notes=notes)


def _reads(text: Text, options: Options) -> bool:
    try:
        read(text, options)
    except InputError:
        return False
    return True


def _evidence(counts: _Counts, text: Text, options: Options) -> Evidence:
    n, m, rows = counts.n, counts.m, [cells for _, cells in counts.table.sample]
    widths = {len(cells) for cells in rows[:-1]} | {max(map(len, rows))} if rows else set()  # the last may be cut
    if len(counts.words) > 3 or not are_whole(counts.words) or widths not in ({2}, {3}, {4}):
        return Evidence.NONE
    stands_out = counts.stands_out or len(counts.words) not in widths
    if (
        not stands_out
        and len(counts.above) == len(counts.words)
        and counts.above[0].lower() not in ("n", "nodes", "vertices")
    ):
        return Evidence.NONE  # the first row under a header
    ids = [int(cell) if are_whole([cell]) else -1 for cells in rows for cell in cells[:2]]
    in_range = sum(0 <= node <= n for node in ids) / len(ids)
    if in_range < (0.7 if stands_out else 1):  # names, or ids with gaps
        is_telling = stands_out or m >= _NO_ACCIDENT or max(ids) < 0
        return Evidence.COUNTED if is_telling and counts.agrees and _reads(text, options) else Evidence.NONE
    if stands_out:
        is_edge_list = len(rows) > 4 or (len(rows) <= m and widths == {len(rows[-1])} and widths != {4})
        return Evidence.COUNTED if counts.agrees or is_edge_list else Evidence.NONE
    exceeds_ids = m > n + 1 and (2 * len(set(ids)) >= n or len(rows) >= 50)
    if not counts.agrees:
        if not exceeds_ids or len(rows) < 5:
            return Evidence.NONE
        ends = read_pairs(counts.table, EdgeColumns(0, 1, None), options).ends
        return Evidence.COUNTED if isinstance(ends, np.ndarray) and ends.max() <= n else Evidence.NONE
    falls = all(a >= b for a, b in pairwise([n, *ids[0::2]]))  # as an edge list that is sorted downwards does
    if exceeds_ids or (m >= _NO_ACCIDENT and not falls):
        return Evidence.COUNTED if min(ids) > 0 or max(ids) < n else Evidence.NONE
    return Evidence.NONE if text.name.endswith((".edges", ".el", ".tsv")) else Evidence.RIVAL


def _is_knapsack(counts: _Counts) -> bool:
    """The number of items and a capacity, then a profit and a weight for each."""
    rows = [cells for _, cells in counts.table.sample]
    if len(counts.words) != 2 or len(rows) < 5 or not all(len(cells) == 2 and are_whole(cells) for cells in rows):
        return False
    values = [int(cell) for cells in rows for cell in cells]
    is_no_node = counts.m > max(values[1::2]) + 1 and min(values) > 0 and max(values) > counts.n + 2
    return is_no_node and counts.table.text.has_rows(counts.n, counts.table.first_line)


def proposals(text: Text, options: Options) -> Iterator[Proposal]:
    try:
        counts = _Counts(text)
        evidence = _evidence(counts, text, options)
    except InputError:
        return
    if not evidence and _is_knapsack(counts):
        cure = "In Python, give its profits to gpusub.Linear and its weights as the costs."
        yield objection(Evidence.CLEAR, InputError(f"It looks like a knapsack instance, not edges or sets. {cure}"))
    yield Proposal("gset", evidence, partial(read, text, options))
    if evidence and shape_of(counts.table) != Shape.PAIRS and fits_hmetis(text, options):
        yield Proposal("hmetis", evidence, partial(read_hmetis, text, options))
