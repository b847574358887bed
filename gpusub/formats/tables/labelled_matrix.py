"""A matrix from any source, read as a graph's adjacency matrix or as a set system's incidence matrix."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.document import Document, Memberships
from gpusub.formats.labels import doubts_about
from gpusub.formats.options import Limits
from gpusub.inputs import column_names
from gpusub.inputs.labels import Labels, as_labels, checked_labels
from gpusub.inputs.network import Network

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def are_made_up(names: list[str] | None) -> bool:
    """Whether the names are what pandas and R make up: 0, 1, 2 or V1, V2, V3."""
    return names is None or any(
        all(name == f"{prefix}{place}" for place, name in enumerate(names, first))
        for prefix, first in (("", 0), ("", 1), ("V", 1), ("X", 1), ("X", 0), ("column_", 0))
    )


@dataclass(frozen=True, eq=False)
class LabelledMatrix:
    values: csr_array  # without stored zeros
    rows: list[str] | None = None
    columns: list[str] | None = None
    first_label: int = 0
    costs: np.ndarray | None = None
    weights: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    layout: list[str] = field(default_factory=list)
    limits: Limits | None = None  # checked once it is known to be a matrix, since an edge list may have more rows

    @property
    def is_binary(self) -> bool:
        return bool((self.values.data == 1).all())

    @property
    def is_square(self) -> bool:
        return self.values.shape[0] == self.values.shape[1]

    @cached_property
    def is_symmetric(self) -> bool:
        return self.is_square and ((self.values != 0) != (self.values.T != 0)).nnz == 0

    @property
    def is_loopless(self) -> bool:
        return self.is_square and not self.values.diagonal().any()

    @property
    def is_triangular(self) -> bool:
        rows, columns = self.values.nonzero()
        return bool((rows <= columns).all() or (rows >= columns).all())

    @property
    def density(self) -> float:
        return self.values.nnz / max(self.values.shape[0] * self.values.shape[1], 1)

    @cached_property
    def order(self) -> list[int] | None:
        return column_names.matching_rows(self.rows, self.columns) if self.rows and self.columns else None

    def transposed(self) -> LabelledMatrix:
        flipped = self.values.T.tocsr()
        return replace(
            self, values=flipped, rows=self.columns, columns=self.rows, costs=self.weights, weights=self.costs
        )

    def without_row(self, row: int, note: str) -> LabelledMatrix:
        kept = np.delete(np.arange(self.values.shape[0]), row)
        names = self.rows and [self.rows[i] for i in kept]
        costs = None if self.costs is None else self.costs[kept]
        return replace(self, values=self.values[kept], rows=names, costs=costs, notes=(*self.notes, note))

    def _labels(self, names: list[str] | None, count: int) -> Labels:
        if names is None:
            return range(self.first_label, self.first_label + count)
        if "" in names:
            raise InputError(f"Row or column {names.index('') + 1} of the matrix has no name. Give it one.")
        checked_labels(names, count)
        return as_labels(names)

    def _document(self, content: Network | Memberships, *notes: str) -> Document:
        if self.limits:
            self.limits.check(max(self.values.shape), self.values.nnz)
        if self.rows is None and isinstance(content.labels, range):
            notes += (f"The rows have no names, so they are numbered from {self.first_label}.",)
        notes = (*self.notes, *notes, *doubts_about(content.labels))
        return Document(
            content, node_numbers=self.costs, item_weights=self.weights, notes=list(notes), layout=list(self.layout)
        )

    def as_adjacency(self) -> Document:
        entries, names = (
            self.values.tocoo(),
            self.columns if are_made_up(self.rows) and not are_made_up(self.columns) else self.rows or self.columns,
        )
        targets = entries.col
        if self.order:
            names, targets = self.rows, np.array(self.order)[targets]
        elif self.rows and self.columns and set(self.rows) & set(self.columns) and not are_made_up(self.rows):
            names = [*self.rows, *(name for name in self.columns if name not in set(self.rows))]
            place = {name: i for i, name in enumerate(names)}
            targets = np.array([place[name] for name in self.columns])[targets]
        elif not self.is_square:
            raise InputError(
                "An adjacency matrix is square, but this one is {} by {}. Correct it.".format(*entries.shape)
            )
        labels = self._labels(names, len(names) if names else entries.shape[0])
        document = self._document(Network(entries.row, targets, labels, None if self.is_binary else entries.data))
        in_order = replace(self, values=self.values[:, np.argsort(self.order)]) if self.order else self
        document.says_directed = not (in_order.is_symmetric or in_order.is_triangular)
        return document

    def as_incidence(self) -> Document:
        entries = self.values.tocoo()
        labels, item_labels = map(self._labels, (self.rows, self.columns), entries.shape)
        sets = Memberships(entries.row, entries.col, labels, item_labels, None if self.is_binary else entries.data)
        return self._document(sets, "Each row covers the columns in which it has an entry other than 0.")

    def as_either(self) -> Document:
        has_other_names = not (self.order or are_made_up(self.rows) or are_made_up(self.columns))
        return self.as_adjacency() if self.is_square and not has_other_names else self.as_incidence()
