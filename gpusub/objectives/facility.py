"""Facility location: each point is worth its greatest similarity to a chosen element."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError, finite_array, one_of, whole_number
from gpusub._types import Array, Matrix
from gpusub.backends.cuda.arrays import on_host
from gpusub.model.fixed_point import integer_weights
from gpusub.model.ragged import is_first_of_group, spans
from gpusub.model.set_system import SetSystem
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.forms import CoverageForm
from gpusub.objectives.function import Function
from gpusub.objectives.inputs import matrix_entries, row_labels
from gpusub.objectives.labels import Labels, checked_labels
from gpusub.objectives.network import Network
from gpusub.objectives.recipe import Recipe
from gpusub.objectives.set_input import Memberships

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_ENTRIES = 5 * 10**8


class FacilityLocation(Coverage):
    """From a sparse matrix of similarities, with a row for each element and a column for each point.

    A point's k sorted similarities become k items: the j-th is covered by its j most similar elements,
    and weighs what the j-th similarity has over the next.

    >>> FacilityLocation([[3, 1], [2, 2]]).evaluate([True, True])
    5
    """

    def __init__(self, similarities: Matrix | CoverageForm, *, labels: Iterable[Hashable] | None = None) -> None:
        if not isinstance(similarities, CoverageForm):
            elements, points, values, (n, _) = matrix_entries(similarities)
            names = checked_labels(row_labels(similarities) if labels is None else labels, n)
            similarities = _layered(elements, points, values, names)
        super().__init__(similarities)

    @classmethod
    def from_features(
        cls,
        features: Matrix,
        neighbours: int = 10,
        metric: str = "euclidean",
        *,
        labels: Iterable[Hashable] | None = None,
    ) -> FacilityLocation:
        """Every row is a point and an element. A point is served by its nearest `neighbours`, itself among them.

        The similarity is 1 / (1 + distance) for "euclidean", and the cosine, where positive, for "cosine".
        """
        cosine = one_of(metric, ("euclidean", "cosine"), "metric") == "cosine"
        points = _checked_features(features, cosine)
        n = points.shape[0]
        nearest, distances = _nearest(points, min(whole_number(neighbours, "neighbours"), n))
        values = np.maximum(1 - distances**2 / 2, 0) if cosine else 1 / (1 + distances)
        names = checked_labels(row_labels(features) if labels is None else labels, n)
        return cls(_layered(nearest.ravel(), np.arange(n).repeat(nearest.shape[1]), values.ravel(), names))


def _layered(elements: np.ndarray, points: np.ndarray, values: np.ndarray, labels: Labels) -> CoverageForm:
    values = finite_array(values, "The similarities")
    matters = np.flatnonzero(values > 1e-12 * values.max(initial=0))
    order = matters[np.lexsort((-values[matters], points[matters]))]
    starts = is_first_of_group(points[order])
    # Rounded first, so that the differences add up to each similarity exactly.
    levels, unit = integer_weights(values[order], np.ones(len(order)), "similarities")
    drops = levels - np.where(np.append(starts[1:], True), 0, np.roll(levels, -1))
    layers = np.flatnonzero(drops)
    first = np.flatnonzero(starts)[starts.cumsum() - 1][layers]
    if (layers - first + 1).sum() > _MOST_ENTRIES:
        raise InputError("The similarities are too dense. Keep each point's largest, or use DenseFacilityLocation.")
    entries, items = spans(first, layers - first + 1)
    sets = SetSystem.from_pairs(elements[order][entries], items, len(labels), len(layers))
    return CoverageForm(labels, sets.weighted(drops[layers]), unit)


def _of_graph(network: Network, directed: bool) -> FacilityLocation:
    elements, points = network.sources, network.targets
    values = np.ones(len(points)) if network.weights is None else network.weights
    if not network.one_way:
        elements, points, values = np.r_[elements, points], np.r_[points, elements], np.r_[values, values]
    return FacilityLocation(_layered(elements, points, values, network.labels))


def _of_sets(sets: Memberships) -> FacilityLocation:
    from scipy.sparse import coo_array

    values = np.ones(len(sets.items)) if sets.values is None else sets.values
    shape = len(sets.labels), len(sets.item_labels)
    return FacilityLocation(coo_array((values, (sets.elements, sets.items)), shape), labels=sets.labels)


FACILITY = Recipe("facility", "similarities", _of_graph, _of_sets)


def _checked_features(features: Matrix, unit_length: bool) -> np.ndarray | csr_array:
    sparse = hasattr(features, "tocsr")
    if sparse:
        from scipy.sparse import csr_array

        points = csr_array(features, dtype=np.float64)
        finite_array(points.data, "The features", signed=True)
    else:
        points = finite_array(features, "The features", signed=True)
    if points.ndim != 2 or 0 in points.shape:
        raise InputError(f"The features have shape {points.shape}. Give a row for each point.")
    if not unit_length:
        return points
    lengths = np.sqrt((points * points).sum(axis=1))
    if not lengths.all():
        raise InputError(f"Row {lengths.argmin()} is all zero, so it has no cosine. Remove it, or use 'euclidean'.")
    return (points / lengths[:, None]).tocsr() if sparse else points / lengths[:, None]


def _nearest(points: np.ndarray | csr_array, k: int) -> tuple[np.ndarray, np.ndarray]:
    n, dense = points.shape[0], isinstance(points, np.ndarray)
    if dense and points.shape[1] <= 10:  # above that a tree visits most points anyway
        from scipy.spatial import KDTree

        distances, nearest = KDTree(points).query(points, list(range(1, k + 1)), workers=-1)
        return nearest, distances
    points = points - points.mean(axis=0) if dense else points
    squares = (points * points).sum(axis=1)
    nearest, distances = np.empty((n, k), np.int64), np.empty((n, k))
    for first in range(0, n, rows := max(1, 2**23 // n)):
        block = slice(first, first + rows)
        scores = points[block] @ points.T if dense else (points[block] @ points.T).toarray()
        scores *= -2
        scores += squares
        nearest[block] = np.argpartition(scores, k - 1, axis=1)[:, :k]
        for j in range(k):  # the product loses the digits of small distances
            offsets = points[block] - points[nearest[block, j]]
            distances[block, j] = np.sqrt((offsets * offsets).sum(axis=1))
    return nearest, distances


class DenseFacilityLocation(Function):
    """From a full matrix of similarities, (elements, points). It is scored as a batched function."""

    def __init__(self, similarities: Matrix, *, labels: Iterable[Hashable] | None = None) -> None:
        if hasattr(similarities, "tocsr"):
            raise InputError("The similarities are sparse. Use FacilityLocation, which keeps them so.")
        matrix = finite_array(similarities, "The similarities")
        if matrix.ndim != 2:
            raise InputError(f"The similarities have shape {matrix.shape}. Give a row for each element.")
        names = row_labels(similarities) if labels is None else labels
        super().__init__(
            partial(_served, matrix), len(matrix), True, labels=names, monotone=True, submodularity_ratio=1
        )
        self._form = replace(self._form, on_device=False)  # a device would add in another order, and round differently


def _served(similarities: np.ndarray, bits: Array) -> list[float]:
    return [similarities[row].max(axis=0, initial=0).sum() for row in on_host(bits)]
