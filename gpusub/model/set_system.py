"""Weighted coverage plus a linear term, in integers: the one form that the kernels know."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpusub._errors import InputError
from gpusub.model.ragged import (
    compress,
    first_equal_rows,
    gather_rows,
    kept_entries,
    pair_keys,
    row_numbers,
    row_sums,
    starts_from,
)

MOST_INDICES = 2**31 - 2


@dataclass(frozen=True, eq=False)
class SetSystem:
    """See kernels/shared/set_system.hpp. Build one with `from_pairs` or `from_edges`, which keep rows sorted."""

    row_start: np.ndarray
    row_items: np.ndarray
    column_start: np.ndarray
    column_elements: np.ndarray
    weights: np.ndarray | None = None
    linear: np.ndarray | None = None
    offset: int = 0

    @classmethod
    def from_pairs(cls, elements: np.ndarray, items: np.ndarray, n: int, item_count: int) -> SetSystem:
        _check_range(elements, n, "elements")
        _check_range(items, item_count, "items")
        return cls(*compress(pair_keys(elements, items), n), *compress(pair_keys(items, elements), item_count))

    @classmethod
    def from_edges(cls, sources: np.ndarray, targets: np.ndarray, n: int) -> SetSystem:
        """Closed neighbourhoods of an undirected graph. Rows and columns are the same arrays."""
        _check_range(sources, n, "nodes")
        _check_range(targets, n, "nodes")
        nodes = np.arange(n, dtype=np.int32)
        rows = compress(
            pair_keys(
                np.concatenate([sources, targets, nodes], dtype=np.int32),
                np.concatenate([targets, sources, nodes], dtype=np.int32),
            ),
            n,
        )
        return cls(*rows, *rows)

    @classmethod
    def from_columns(cls, sizes: np.ndarray, elements: np.ndarray, n: int) -> SetSystem:
        """Each item's number of coverers, and those in rising order."""
        from scipy.sparse import csc_array

        starts = starts_from(sizes)
        narrow = starts.astype(np.int32) if starts[-1] <= MOST_INDICES else starts  # or SciPy widens the elements too
        rows = csc_array((np.ones(len(elements), bool), elements, narrow), shape=(n, len(sizes))).tocsr()
        return cls(rows.indptr.astype(np.int64), rows.indices.astype(np.int32, copy=False), starts, elements)

    def weighted(self, weights: np.ndarray | None, linear: np.ndarray | None = None, offset: int = 0) -> SetSystem:
        return replace(
            self,
            weights=None if weights is None or (weights == 1).all() else np.ascontiguousarray(weights, np.int64),
            linear=None if linear is None or not linear.any() else np.ascontiguousarray(linear, np.int64),
            offset=offset,
        )

    @property
    def n(self) -> int:
        return len(self.row_start) - 1

    @property
    def item_count(self) -> int:
        return len(self.column_start) - 1

    @cached_property
    def item_weights(self) -> np.ndarray:
        return np.ones(self.item_count, np.int64) if self.weights is None else self.weights

    @cached_property
    def linear_terms(self) -> np.ndarray:
        return np.zeros(self.n, np.int64) if self.linear is None else self.linear

    @cached_property
    def alone(self) -> np.ndarray:
        """What each element adds to the empty set."""
        weights = self.weights
        own = np.diff(self.row_start) if weights is None else row_sums(self.row_start, weights[self.row_items])
        return own if self.linear is None else own + self.linear

    @cached_property
    def scoring_order(self) -> np.ndarray:
        """Items by their number of coverers, so that loops' ends are predicted; in blocks, which stay in the cache."""
        blocks = np.arange(self.item_count) >> 12
        return np.argsort(pair_keys(blocks, np.diff(self.column_start)), kind="stable").astype(np.int32)

    @cached_property
    def largest_value(self) -> int:
        """No subset's value is further from 0."""
        return abs(self.offset) + int(np.abs(self.item_weights).sum() + np.abs(self.linear_terms).sum())

    @cached_property
    def most_value(self) -> int:
        """With every item covered that can be, and every linear term, where they gain."""
        gains = np.maximum(self.item_weights[np.diff(self.column_start) > 0], 0).sum()
        return self.offset + int(gains + np.maximum(self.linear_terms, 0).sum())

    @cached_property
    def submodular(self) -> bool:
        return self.weights is None or bool((self.weights >= 0).all())

    @property
    def is_plain_coverage(self) -> bool:
        """Without negative weights and linear terms."""
        return self.submodular and self.linear is None

    @cached_property
    def monotone(self) -> bool:
        return self.submodular and (self.linear is None or bool((self.linear >= 0).all()))

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return row_numbers(self.row_start), self.row_items

    def items_of(self, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return gather_rows(self.row_start, self.row_items, elements)

    def elements_of(self, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return gather_rows(self.column_start, self.column_elements, items)

    def covered_by(self, elements: np.ndarray) -> np.ndarray:
        covered = np.zeros(self.item_count, bool)
        covered[self.items_of(elements)[0]] = True
        return covered

    def value_of(self, elements: np.ndarray) -> int:
        return self.offset + int(self.item_weights[self.covered_by(elements)].sum() + self.linear_terms[elements].sum())

    def only(self, elements: np.ndarray, items: np.ndarray) -> SetSystem:
        """Those that the two masks mark, without weights."""
        rows = kept_entries(self.row_start, self.row_items, elements, items)
        return SetSystem(*rows, *kept_entries(self.column_start, self.column_elements, items, elements))

    def restricted(self, free: np.ndarray, included: np.ndarray) -> SetSystem:
        """The function of the `free` elements, given that those `included` are chosen and the rest are not."""
        items, elements = self.items_of(free)
        still_open = ~self.covered_by(included)[items]
        sets = SetSystem.from_pairs(elements[still_open], items[still_open], len(free), self.item_count)
        return sets.weighted(self.weights, self.linear_terms[free], self.value_of(included))

    def condensed(self, free: np.ndarray, included: np.ndarray) -> SetSystem:
        """The same function as `restricted`, with one item for all those that the same elements cover."""
        items, elements = self.items_of(free)
        if len(included) or self.weights is not None:
            still_open = (~self.covered_by(included) & (self.item_weights != 0))[items]
            items, elements = items[still_open], elements[still_open]
        keys = pair_keys(items, elements)
        keys.sort()
        sizes = np.bincount(items, minlength=self.item_count)
        present = np.flatnonzero(sizes)
        starts, coverers = starts_from(sizes[present]), keys.astype(np.int32)
        models = first_equal_rows(starts, coverers)
        weights = np.zeros(len(present), np.int64)
        np.add.at(weights, models, self.item_weights[present])
        kept = np.flatnonzero(weights)
        coverers, items = gather_rows(starts, coverers, kept)
        sets = SetSystem(*compress(pair_keys(coverers, items), len(free)), starts_from(sizes[present[kept]]), coverers)
        return sets.weighted(weights[kept], self.linear_terms[free], self.value_of(included))


def _check_range(indices: np.ndarray, count: int, what: str) -> None:
    if count > MOST_INDICES:
        raise InputError(f"There are {count:,} {what}, and gpusub can index {MOST_INDICES:,}. Split the problem.")
    if len(indices) and not 0 <= indices.min() <= indices.max() < count:
        raise InputError(f"An index lies outside the {count} {what}. Check the input's shape.")
