"""Lists of labels, with or without a name for each: a set system, or each node's neighbours."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gpusub.formats.document import Document, Memberships, one_based
from gpusub.formats.evidence import Evidence, Proposal
from gpusub.formats.labels import doubts_about, one_spelling
from gpusub.formats.options import Options
from gpusub.inputs.cells import are_whole
from gpusub.inputs.columns import Column
from gpusub.inputs.labels import Labels, as_labels, numbered, numbered_names
from gpusub.inputs.network import Network


@dataclass
class Lists:
    members: list[list[str]]
    names: list[str] | None = None
    costs: np.ndarray | None = None
    names_stay_text: bool = False
    notes: list[str] = field(default_factory=list)
    layout: list[str] = field(default_factory=list)

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(cell for cells in self.members for cell in cells)

    @property
    def recurrence(self) -> float:
        """The share of the cells whose label stands in another place too."""
        return sum(count for count in self.counts.values() if count > 1) / max(self.counts.total(), 1)

    def after(self, skipped: int) -> Lists:
        """For whole rows: the cells after the first few, named by the very first."""
        members = [[cell for cell in cells[skipped:] if cell] for cells in self.members]
        return replace(self, members=members, names=[cells[0] for cells in self.members])

    def _owners(self, places: np.ndarray) -> np.ndarray:
        return places.repeat([len(cells) for cells in self.members])

    def as_sets(self, options: Options) -> Document:
        notes, places = list(self.notes), np.arange(len(self.members))
        labels: Labels = one_based(len(self.members))
        if self.names is not None:
            places, names = numbered(self.names)
            labels = names if self.names_stay_text else as_labels(names)
            notes += ["Lines with the same name were joined into one set."] * (len(names) < len(places))
        items, item_labels = numbered_names(one_spelling([cell for cells in self.members for cell in cells], notes))
        options.limits.check(max(len(labels), len(item_labels)), len(items))
        notes += doubts_about(item_labels) + doubts_about(labels)
        sets = Memberships(self._owners(places), items, labels, item_labels)
        return Document(sets, node_numbers=self.costs, notes=notes, layout=self.layout)

    def as_graph(self, options: Options) -> Document:
        names = self.names or []
        indices, labels = numbered_names(names + [cell for cells in self.members for cell in cells])
        options.limits.check(len(labels), len(indices) - len(names))
        network = Network(self._owners(indices[: len(names)]), indices[len(names) :], labels)
        return Document(network, notes=self.notes + doubts_about(labels), layout=self.layout)

    def graph_evidence(self) -> Evidence:
        """Neighbours are nodes with lists of their own, and hardly ever the list's own node."""
        names = set(self.names or [])
        if len(names) < max(len(self.members), 2) or not self.counts:
            return Evidence.NONE
        listed = sum(label in names for label in self.counts) / len(self.counts)
        rows = dict(zip(self.names or [], map(set, self.members), strict=True))
        loops = sum(name in row for name, row in rows.items())
        loops_by_chance = self.counts.total() / len(names)
        if listed < 1:
            return Evidence.RIVAL if listed >= 0.5 and len(names) > 3 and not loops else Evidence.NONE
        pairs = [(name, other) for name, row in rows.items() for other in row]
        is_mutual = all(name in rows[other] for name, other in pairs)
        if loops:
            if loops == len(names) or (are_whole(names) and not is_mutual and loops > 0.5 * loops_by_chance):
                return Evidence.NONE
            return Evidence.CLEAR if is_mutual and len(pairs) > 10 else Evidence.RIVAL
        place = {name: i for i, name in enumerate(rows)}
        is_each_once = len(pairs) > 4 and all(place[name] < place[other] for name, other in pairs)  # as NetworkX writes
        are_numbered = Column(None, list(rows)).counts_rows  # as sets would be, of items that are numbered too
        return (
            Evidence.CLEAR if is_mutual or is_each_once or not are_numbered or loops_by_chance > 4 else Evidence.RIVAL
        )

    def proposals(self, sets_format: str, evidence: Evidence, options: Options) -> Iterator[Proposal]:
        """For lists whose names stand apart, so that the only question is whether the members are nodes."""
        graph = self.graph_evidence()
        if graph == Evidence.RIVAL and are_whole(self.counts) and not self.counts.keys() <= set(self.names or []):
            graph = Evidence.NONE  # numbered sets of numbered items
        if graph and evidence >= Evidence.PLAIN:
            yield Proposal("adjlist", evidence, lambda: self.as_graph(options))
        if graph < Evidence.CLEAR:
            yield Proposal(sets_format, evidence, lambda: self.as_sets(options))
