"""Weighted coverage, which is also the form that every objective with kernels takes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from gpusub._errors import InputError, finite_array, warn, whole_number
from gpusub.model.fixed_point import in_user_units, integer_weights
from gpusub.model.ragged import row_numbers
from gpusub.model.set_system import SetSystem
from gpusub.objectives.base import Labels, Objective, checked_labels
from gpusub.objectives.frames import as_frame, with_names_as_index
from gpusub.objectives.graph_input import as_network
from gpusub.objectives.inputs import distance_doubts, matrix_entries, numbers_by_label, row_labels
from gpusub.objectives.set_input import set_entries


class Coverage(Objective):
    """The total weight of the items that the chosen elements cover.

    `matrix` is SciPy sparse or dense, with a row for each element and a column for each item.
    An element covers the items at which its row is not zero.

    >>> sets = Coverage([[1, 1, 0], [0, 1, 1]], weights=[5, 1, 2])
    >>> sets.evaluate([[True, False], [True, True]]).tolist()
    [6, 8]
    """

    _sets: SetSystem
    _unit: Fraction  # what 1 in the set system's integers is worth

    def __init__(self, matrix: Any, weights: Any = None, *, labels: Iterable[Any] | None = None) -> None:
        if (frame := as_frame(matrix)) is not None:
            matrix = with_names_as_index(frame)
        elements, items, values, (n, item_count) = matrix_entries(matrix)
        for doubt in distance_doubts(values, n * item_count - min(n, item_count)):
            warn(doubt)
        names = checked_labels(row_labels(matrix) if labels is None else labels, n)
        item_labels = list(getattr(matrix, "columns", [])) or range(item_count)
        self._weigh(SetSystem.from_pairs(elements, items, n, item_count), names, weights, item_labels)

    @classmethod
    def from_sets(cls, sets: Iterable[Iterable[Any]] | Mapping[Any, Iterable[Any]], weights: Any = None) -> Coverage:
        """From a list of sets, a dict or series of them by label, or a table with the columns `set` and `item`.

        `weights` is a dict by item, and may name items that lie in no set.
        """
        elements, items, labels, item_labels = set_entries(sets, weights)
        system = SetSystem.from_pairs(elements, items, len(labels), len(item_labels))
        return Coverage.__new__(Coverage)._weigh(system, labels, weights, item_labels)

    @classmethod
    def from_graph(cls, graph: Any, weights: Any = None, *, directed: bool = False, hops: int = 1) -> Coverage:
        """A node covers itself and the nodes within `hops` edges; with `directed`, along the edges' direction.

        `graph` is a NetworkX graph, an edge table, a square adjacency matrix, or a list or array of edges.
        `weights` holds the nodes' weights, in order or by label.
        """
        network = as_network(graph, "coverage")
        system = network.neighbourhoods(directed, whole_number(hops, "hops", 0))
        return Coverage.__new__(Coverage)._weigh(system, network.labels, weights, network.labels)

    def _weigh(self, sets: SetSystem, labels: Labels, weights: Any, item_labels: Labels) -> Coverage:
        if weights is None:
            return self._hold(sets, Fraction(1), labels)
        numbers = finite_array(numbers_by_label(weights, item_labels, "weights"), "The weights", signed=True)
        if numbers.shape != (sets.item_count,):
            raise InputError(f"The weights have shape {numbers.shape}. Give one for each of {sets.item_count} items.")
        return self._hold_numbers(sets, labels, numbers, np.zeros(sets.n))

    def _hold_numbers(self, sets: SetSystem, labels: Labels, weights: np.ndarray, linear: np.ndarray) -> Coverage:
        uses = np.concatenate([np.diff(sets.column_start), np.ones(sets.n)])
        integers, unit = integer_weights(np.concatenate([weights, linear]), uses)
        return self._hold(sets.weighted(integers[: sets.item_count], integers[sets.item_count :]), unit, labels)

    def _hold(self, sets: SetSystem, unit: Fraction, labels: Labels) -> Coverage:
        if sets.n == 0:
            raise InputError("There are no elements to choose from. Give at least one.")
        self._sets, self._unit, self._labels = sets, unit, labels
        return self

    def _in_user_units(self, integers: np.ndarray) -> np.ndarray:
        return in_user_units(integers, self._unit, self._sets.largest_value)

    @property
    def items(self) -> int:
        return self._sets.item_count

    @property
    def entries(self) -> int:
        """The number of (element, item) pairs."""
        return len(self._sets.row_items)

    @property
    def matrix(self) -> Any:
        """A SciPy sparse array of ones, (elements, items)."""
        from scipy.sparse import csr_array

        place = row_numbers(self._sets.row_start), self._sets.row_items
        return csr_array((np.ones(self.entries, np.int32), place), shape=(self.n, self.items))

    @property
    def weights(self) -> np.ndarray:
        return self._in_user_units(self._sets.item_weights)

    @property
    def monotone(self) -> bool:
        return self._sets.monotone

    @property
    def submodular(self) -> bool:
        return self._sets.submodular

    def evaluate(self, bits: Any, backend: str = "auto", threads: int | None = None, device: int | None = None) -> Any:
        from gpusub.objectives.evaluation import evaluate_coverage

        return evaluate_coverage(self._sets, self._unit, bits, backend, threads, device)

    def _restricted(self, free: np.ndarray, included: np.ndarray) -> Coverage:
        return Coverage.__new__(Coverage)._hold(self._sets.restricted(free, included), self._unit, range(len(free)))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n} elements, {self.items} items, {self.entries} entries)"
