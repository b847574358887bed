"""What a reader makes of a file, before an objective is built on it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gpusub._errors import InputError
from gpusub._wording import counted
from gpusub.inputs.labels import labels_at
from gpusub.inputs.network import Network
from gpusub.inputs.sets import Memberships
from gpusub.inputs.table import Table
from gpusub.model.ragged import distinct, pair_keys

_MOST_SORTED = 10**6  # counting the distinct pairs among more would slow the reading down


@dataclass(frozen=True)
class Reading:
    """How a file was understood. It is the `reading` of what `load` returns."""

    format: str
    kind: str
    layout: tuple[str, ...]
    notes: tuple[str, ...]
    size: str = ""
    columns: tuple[str, ...] = ()  # those that were used, each after its role

    @classmethod
    def of(cls, table: Table, kind: str, size: str) -> Reading:
        return cls(table.format, kind, tuple(table.layout), tuple(dict.fromkeys(table.notes)), size, tuple(table.roles))


@dataclass
class Document:
    content: Network | Memberships
    format: str = ""
    says_directed: bool = False
    node_numbers: np.ndarray | None = None  # costs, or node weights, that the file holds
    item_weights: np.ndarray | None = None
    budget: float | None = None  # given where the file is a whole instance, whose costs and weights then count
    leaves_direction_open: bool = False  # its edges go both ways, unless the user says that they are arcs
    as_graph: Network | None = None  # a two-mode network, for the objectives that need a graph
    weight_fault: str | None = None  # why the edges' weights are unreadable, which matters only if they are needed
    notes: list[str] = field(default_factory=list)  # what the user should know
    layout: list[str] = field(default_factory=list)  # for `gpusub info`
    roles: list[str] = field(default_factory=list)  # which columns were used, and for what

    def size(self) -> str:
        """A graph's edges are counted as the pairs of nodes that are linked, in either direction."""
        content = self.content
        if isinstance(content, Memberships):
            return f"{counted(len(content.labels), 'set')} of {counted(len(content.item_labels), 'item')}"
        if len(content.sources) > _MOST_SORTED:
            return f"{counted(content.n, 'node')} and {len(content.sources):,} listed edges"
        ends = np.minimum(content.sources, content.targets), np.maximum(content.sources, content.targets)
        counts = (ends[0] != ends[1]) & (content.weights != 0 if content.zero_is_no_edge else True)
        return f"{counted(content.n, 'node')} and {counted(len(distinct(pair_keys(*ends)[counts])), 'edge')}"

    def __str__(self) -> str:
        return f"{'' if isinstance(self.content, Memberships) else 'a graph with '}{self.size()}"

    def says_the_same(self, other: Document) -> bool:
        return str(self) == str(other) and _labelled_pairs(self.content) == _labelled_pairs(other.content)


def _labelled_pairs(content: Network | Memberships) -> set[tuple[object, object]]:
    if isinstance(content, Memberships):
        sides = labels_at(content.labels, content.elements), labels_at(content.item_labels, content.items)
    else:
        sides = labels_at(content.labels, content.sources), labels_at(content.labels, content.targets)
    return set(zip(*sides, strict=True))


def one_based(count: int) -> range:
    return range(1, count + 1)


def graph_of(pairs: np.ndarray, n: int, weights: np.ndarray | None = None, one_way: bool = False) -> Document:
    """A graph on the nodes 1 to n, from pairs of indices that count from 0."""
    return Document(Network(pairs[:, 0], pairs[:, 1], one_based(n), weights, one_way), says_directed=one_way)


def from_entries(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray | None,
    shape: tuple[int, int],
    symmetric: bool,
    first_label: int,
) -> Document:
    """A square matrix is a graph. Any other is a set system with an element for each row."""
    notes = []
    if values is not None and not values.all():
        rows, columns, values = rows[values != 0], columns[values != 0], values[values != 0]
        notes.append("Entries that are 0 count as absent.")
    labels = range(first_label, first_label + shape[0])
    if shape[0] == shape[1]:
        return Document(Network(rows, columns, labels, values, not symmetric), notes=notes)
    if symmetric:
        raise InputError(f"It is declared symmetric, but is {shape[0]} by {shape[1]}. Correct its header.")
    return Document(Memberships(rows, columns, labels, range(first_label, first_label + shape[1]), values), notes=notes)
