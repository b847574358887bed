"""A set system in which no item has more than two coverers, as the cut of a graph."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusub.model.ragged import is_first_of_group, pair_keys, row_sums, starts_from
from gpusub.model.set_system import SetSystem

_BITS_OF_A_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)


@dataclass(frozen=True, eq=False)
class CutGraph:
    """Each edge occurs once, and its weight is an integer other than 0. A cut gives each node the side +1 or -1."""

    n: int
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray

    @classmethod
    def from_edges(cls, n: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> CutGraph:
        """Parallel edges add up, and loops are dropped."""
        keys = pair_keys(np.minimum(sources, targets), np.maximum(sources, targets))
        order = np.flatnonzero(sources != targets)
        order = order[np.argsort(keys[order])]
        firsts = np.flatnonzero(is_first_of_group(keys[order]))
        sums = row_sums(np.append(firsts, len(order)), weights[order])
        keys = keys[order[firsts[sums != 0]]]
        return cls(n, keys >> 32, keys & 0xFFFFFFFF, sums[sums != 0])

    @cached_property
    def adjacency(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Compressed rows: their starts, the neighbours and the weights."""
        ends, others = np.r_[self.sources, self.targets], np.r_[self.targets, self.sources]
        order = np.sort(pair_keys(ends, np.arange(len(ends)))) & 0xFFFFFFFF
        starts = starts_from(np.bincount(ends, minlength=self.n))
        return starts, others[order].astype(np.int32), np.tile(self.weights, 2)[order]

    def weight_of(self, sides: np.ndarray) -> np.ndarray:
        """Of a cut, or of each in the columns of a matrix."""
        if sides.ndim == 1:
            return self.weights @ (sides[self.sources] != sides[self.targets])
        packed = np.packbits(sides > 0, axis=1).T.copy()  # so that one pass over the edges serves eight cuts
        by_pattern = np.zeros((len(packed), 256), np.int64)
        for totals, nodes in zip(by_pattern, packed, strict=True):
            np.add.at(totals, nodes[self.sources] ^ nodes[self.targets], self.weights)
        return (by_pattern @ _BITS_OF_A_BYTE).ravel()[: sides.shape[1]]

    def positive_weight(self) -> int:
        """No cut weighs more."""
        return int(np.maximum(self.weights, 0).sum(dtype=np.uint64))


def is_quadratic(sets: SetSystem) -> bool:
    return bool(np.diff(sets.column_start).max(initial=0) <= 2)


def _pulls(sets: SetSystem) -> np.ndarray:
    """Twice what choosing each element is worth beside the cut."""
    halves = np.where(np.diff(sets.column_start) == 1, 2, 1) * sets.item_weights
    return 2 * sets.linear_terms + row_sums(sets.row_start, halves[sets.row_items])


def is_cut(sets: SetSystem) -> bool:
    """Whether every subset is worth as much as its complement."""
    return is_quadratic(sets) and not _pulls(sets).any()


def cut_graph_of(sets: SetSystem) -> CutGraph:
    """The last node is extra, and stands for the side that is not chosen. A cut weighs 2 · (value − offset)."""
    edges, n = np.flatnonzero(np.diff(sets.column_start) == 2), sets.n
    first, second = (sets.column_elements[sets.column_start[edges] + end] for end in (0, 1))
    ends = np.r_[first, np.arange(n)], np.r_[second, np.full(n, n)]
    return CutGraph.from_edges(n + 1, *ends, np.r_[sets.item_weights[edges], _pulls(sets)])
