"""Tables with a pair on each row: edge lists, and memberships of items in sets."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from gpusub._errors import InputError, a_few
from gpusub.formats.document import Document, Memberships
from gpusub.formats.labels import doubts_about, one_spelling
from gpusub.formats.options import Options
from gpusub.formats.tables.header import heads_pairs, take_header
from gpusub.formats.tables.pair_cells import Pairs, numbered_ends, read_pairs
from gpusub.formats.tables.table import TextTable
from gpusub.formats.tables.totals import without_totals
from gpusub.formats.text import Text
from gpusub.inputs import column_names
from gpusub.inputs.columns import Column, EdgeColumns, edge_columns, guessed_weight
from gpusub.inputs.containers import LIKE_DISTANCES
from gpusub.inputs.faults import cut_short
from gpusub.inputs.network import Network, takes_weights
from gpusub.inputs.table import Table

MOST_COMPARED = 10**6  # cells


def _picked_columns(names: tuple[str, ...], columns: list[Column]) -> EdgeColumns:
    table = Table.of_headings(one.name for one in columns)
    picked = [table.called(name).place if table.all_called(name) else -1 for name in names]
    if -1 in picked or len(set(picked)) < len(picked) or len(picked) not in (2, 3):
        known = [column.name or j + 1 for j, column in enumerate(columns)]
        raise InputError(
            f"The columns {','.join(names)} are not a source, a target and perhaps a weight. Give two or three of "
            f"{a_few(known)}, by name or by number from 1."
        )
    return EdgeColumns(picked[0], picked[1], picked[2] if picked[2:] else None, named=True)


class PairTable:
    """A table below its header, and the columns that its pairs stand in."""

    def __init__(self, text: Text, options: Options) -> None:
        self.table, self.options = without_totals(text, options), options
        take_header(self.table, options, heads_pairs, any_comment_heads=False)
        self._choose(self.table.columns())
        names = self.source.name or "", self.target.name or ""
        are_told = self.chosen.named or column_names.name_nodes(*names) or column_names.name_memberships(*names)
        if self.table.header and not (are_told or self.table.is_all_sampled or self.source.shares(self.target)):
            self._choose(self.table.columns(MOST_COMPARED))  # the top of a sorted graph looks like two sides

    def _choose(self, columns: list[Column]) -> None:
        self.columns = columns + [Column(None, [])] * (2 - len(columns))
        picked = self.options.columns
        self.chosen = _picked_columns(picked, self.columns) if picked else edge_columns(self.columns)
        self.source, self.target = self.columns[self.chosen.source], self.columns[self.chosen.target]

    def _name(self, place: int) -> str:
        return repr(self.columns[place].name) if self.columns[place].name else str(place + 1)

    def _distance_heading(self) -> str | None:
        return next((one.name for one in self.columns if column_names.is_distance(one.name or "")), None)

    def _read(self, checks_width: bool) -> Pairs:
        widest = max(self.table.widths) + 1 if checks_width and not self.table.header else None
        pairs = read_pairs(self.table, self.chosen, self.options, widest)
        self.options.limits.check(entries=len(pairs.ends) // 2)
        if self.table.has_attributes and "weight" not in self.table.text.text:
            pairs.weights = None
        if self.chosen.weight is None and not self.options.columns and self.source is not self.columns[0]:
            first = self.columns[0]
            if first.name is None and first.is_numeric and not first.counts_rows:
                pairs.weight_fault = (
                    "The first column may be a weight or a time. Say which: --columns 2,3,1 takes it as the weight, "
                    "and --columns 2,3 leaves it out."
                )
        if self.options.use == "similarities":
            self._check_similarities(pairs)
        return pairs

    def _check_similarities(self, pairs: Pairs) -> None:
        weight = "" if self.chosen.weight is None else self.columns[self.chosen.weight].name or ""
        is_told = not column_names.is_distance(weight) and (self.options.columns or column_names.is_strength(weight))
        if not is_told and (distance := self._distance_heading()):
            pairs.weight_fault = column_names.no_similarity(distance)
        elif column_names.may_be_distance(weight):
            self.table.notes.append(LIKE_DISTANCES)

    def _zero_is_absent(self, pairs: Pairs, notes: list[str]) -> bool:
        if pairs.weights is None or self.chosen.weight is None or pairs.weights.all():
            return False
        name = self.columns[self.chosen.weight].name
        if (
            self.options.columns
            or column_names.is_strength(name or "")
            or (not column_names.may_be_distance(name or "") and _lists_all_pairs(pairs))
        ):
            return True
        if not takes_weights(self.options.use):
            notes.append(
                f"Rows with a 0 in column {self._name(self.chosen.weight)} count like the others. If 0 means no tie, "
                "head that column `weight`."
            )
        return False

    def _document(
        self, content: Network | Memberships, pairs: Pairs, notes: list[str], drops_zeros: bool, side: int = 0
    ) -> Document:
        self.options.limits.check(len(content.labels))
        chosen, layout = self.chosen, self.table.describe()
        if not chosen.named and (chosen.source, chosen.target) != (0, 1) and self.columns[0].name != "":
            notes.append(
                f"The pairs were taken from the columns {self._name(chosen.source)} and {self._name(chosen.target)}."
            )
        if self.options.use == "coverage" and (distance := self._distance_heading()):
            notes.append(f"Every listed pair counts, whatever its {distance!r}. --radius R keeps those within R.")
        needs_weights = takes_weights(self.options.use)
        if needs_weights and not self.options.columns and (guess := guessed_weight(self.columns, chosen)):
            notes.append(f"The weights were taken from the column {guess!r}. --columns A,B,W names another.")
        if chosen.weight is not None and pairs.weights is not None:
            layout.append(f"weights in column {self._name(chosen.weight)}")
        notes = self.table.notes + notes + doubts_about(content.labels)
        roles = ("source", "target") if isinstance(content, Network) else ("sets", "items")[:: -1 if side else 1]
        used = {role: self._name(j) for role, j in zip(roles, (chosen.source, chosen.target), strict=True)}
        if chosen.weight is not None and (needs_weights or drops_zeros):
            used["weight"] = self._name(chosen.weight)
        named = [f"{role} {name}" for role, name in used.items() if self.table.header or self.columns[2:]]
        return Document(content, weight_fault=pairs.weight_fault, notes=notes, layout=layout, roles=named)

    def _may_number_two_kinds(self) -> bool:
        """Users and films may share their numbers, and nothing but names tells that from a graph."""
        names, table = (self.source.name or "", self.target.name or ""), self.table
        is_told = self.chosen.named or self.options.needs_graph or table.text.name.endswith((".edges", ".edgelist"))
        if is_told or table.has_attributes or not self.source.kind == self.target.kind == "whole":
            return False
        if not table.header:
            return len(self.columns) > 2
        return not (column_names.name_nodes(*names) or column_names.are_of_one_kind(*names))

    def as_edges(self, checks_width: bool = True) -> Document:
        pairs, notes = self._read(checks_width), list[str]()
        ends = pairs.ends if isinstance(pairs.ends, np.ndarray) else one_spelling(pairs.ends, notes)
        indices, labels = numbered_ends(ends)
        network = Network(indices[0::2], indices[1::2], labels, pairs.weights, True, self._zero_is_absent(pairs, notes))
        if checks_width and self._may_number_two_kinds():
            notes.append(
                f"The columns {self._name(self.chosen.source)} and {self._name(self.chosen.target)} were read as the "
                "ends of edges. If they number two kinds of thing, such as users and films, pass --format membership."
            )
        network = _with_declared_counts(self.table.text, network, self.options)
        document = self._document(network, pairs, notes, network.zero_is_no_edge)
        document.says_directed = _says_directed(self.table)
        return document

    def as_memberships(self, checks_width: bool = True) -> Document:
        pairs, notes = self._read(checks_width), list[str]()
        side = int(
            not self.options.columns and column_names.items_stand_first(self.source.name or "", self.target.name or "")
        )
        elements, labels = numbered_ends(pairs.ends[side::2])
        items, item_labels = numbered_ends(pairs.ends[1 - side :: 2])
        sets = Memberships(elements, items, labels, item_labels, pairs.weights)
        if (drops_zeros := self._zero_is_absent(pairs, notes)) and pairs.weights is not None:
            kept = pairs.weights != 0
            sets = Memberships(elements[kept], items[kept], labels, item_labels, pairs.weights[kept])
            notes.append("Rows with a weight of 0 count as absent.")
        if checks_width:
            covering = ("first", "second")[side]
            notes.append(f"The {covering} column's labels cover the other's. For a graph, pass --format edges.")
        return self._document(sets, pairs, notes + doubts_about(item_labels), drops_zeros, side)


def _lists_all_pairs(pairs: Pairs) -> bool:
    """A table of every pair only makes sense if its numbers say which are linked."""
    if len(pairs.ends) > 2 * 10**6:
        return False
    n = len(numbered_ends(pairs.ends)[1])
    return n > 3 and len(pairs.ends) in (n * (n - 1), n * (n + 1), 2 * n * (n - 1), 2 * n * n)


def _with_declared_counts(text: Text, network: Network, options: Options) -> Network:
    """Applies SNAP's `# Nodes: N Edges: M`."""
    found = (re.match(r"[#%].*nodes:\s*(\d{1,18})\s+edges:\s*(\d{1,18})", line, re.I) for _, line in text.head[:20])
    if (declared := next(filter(None, found), None)) is None:
        return network
    n, labels = int(declared[1]), network.labels
    options.limits.check(n)
    if len(network.sources) < int(declared[2]):
        raise cut_short(text.last_line, len(network.sources), int(declared[2]), "edges")
    if isinstance(labels, np.ndarray) and 0 < len(labels) < n and labels[0] >= 0 and labels[-1] < n + (labels[0] > 0):
        first = int(labels[0] > 0)
        sources, targets = labels[network.sources] - first, labels[network.targets] - first
        return replace(network, sources=sources, targets=targets, labels=range(first, first + n))
    return network


def _says_directed(table: TextTable) -> bool:
    in_comment = any(re.match(r"[#%].*(?<![-\w])directed", line, re.I) for _, line in table.text.head[:20])
    return in_comment or any(cell.lower() == "directed" for _, cells in table.sample for cell in cells[2:])


def read_edges(text: Text, options: Options) -> Document:
    return PairTable(text, options).as_edges(checks_width=False)


def read_memberships(text: Text, options: Options) -> Document:
    return PairTable(text, options).as_memberships(checks_width=False)
