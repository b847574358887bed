"""Facility location: each point is worth its greatest similarity to a chosen element."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import cast

import numpy as np

from gpusub._errors import InputError, finite_array, warn, whole_number
from gpusub._types import Array, Matrix
from gpusub.backends.base import Backend
from gpusub.backends.break_even import Width
from gpusub.backends.choice import with_cpu_in_reserve
from gpusub.backends.cuda.arrays import on_host
from gpusub.inputs import column_names
from gpusub.inputs.containers import matrix_entries, numeric_matrix, row_labels, similarity_doubts
from gpusub.inputs.labels import Labels, checked_labels
from gpusub.inputs.network import Network
from gpusub.inputs.sets import Memberships
from gpusub.model.fixed_point import integer_weights
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import DenseLevels, SparseLevels
from gpusub.model.memory import check_room, large_array, refusing_without_room
from gpusub.model.similarity import FULL_SIMILARITY, HAVE_PRODUCTS
from gpusub.objectives.approximate_neighbours import approximate_neighbours
from gpusub.objectives.assignment import Assignment, highest
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.distances import Products, distances_between
from gpusub.objectives.forms import CoverageForm, Form, SetFunctionForm
from gpusub.objectives.function import Function
from gpusub.objectives.neighbours import exact_neighbours, why_no_products
from gpusub.objectives.points import Place, Points, points_of
from gpusub.objectives.recipe import Recipe

_NEGLIGIBLE = 1e-12  # as a share of the greatest similarity
_CANCELLED = 2**-8  # a squared distance below this share of its terms has lost too many digits
_BYTES_FOR_A_NEIGHBOUR = 100  # while the table is built
_FEWER_NEIGHBOURS = "Ask for fewer, or for 'all', whose similarities need not be stored."
_FEWER_PAIRS = "Serve each point by its nearest neighbours alone, such as with neighbours=100 or --neighbours 100."


class FacilityLocation(Coverage):
    """From a sparse or dense matrix of similarities, with a row for each element and a column for each point.

    >>> FacilityLocation([[3, 1], [2, 2]]).evaluate([True, True])
    5
    """

    @refusing_without_room("The objective")
    def __init__(
        self, similarities: Matrix | CoverageForm | SetFunctionForm, *, labels: Iterable[Hashable] | None = None
    ) -> None:
        if not isinstance(similarities, CoverageForm | SetFunctionForm):
            given = row_labels(similarities) if labels is None else labels
            self._points, matrix = _point_labels(similarities), numeric_matrix(similarities)
            names = checked_labels(given, matrix.shape[0])
            for doubt in similarity_doubts(matrix):
                warn(doubt)
            if isinstance(matrix, np.ndarray) and 3 * np.count_nonzero(matrix) > matrix.size:
                similarities = _of_full_matrix(matrix, names)
            else:
                similarities = _of_entries(*matrix_entries(matrix), names)
        self._form = similarities

    @classmethod
    @refusing_without_room("The objective")
    def from_features(
        cls,
        features: Matrix,
        neighbours: int | str = 10,
        metric: str = "euclidean",
        *,
        labels: Iterable[Hashable] | None = None,
        approximate: bool = False,
        queries: Matrix | None = None,
        backend: str = "auto",
        device: int | None = None,
    ) -> FacilityLocation:
        """Every row is an element, and a point too unless there are `queries`.

        A point can be served by "all" rows, or by its nearest `neighbours`. The similarity is the cosine or the
        correlation, where that is positive, or 1 / (1 + distance) for the other metrics.

        >>> line = FacilityLocation.from_features([[0], [1], [4]], neighbours="all")
        >>> line.evaluate([False, True, False])
        1.75
        """
        is_all = isinstance(neighbours, str) and neighbours == "all"
        if is_all and approximate:
            raise InputError("approximate finds a number of nearest neighbours, not all. Give a number, such as 50.")
        count = None if is_all else whole_number(neighbours, "neighbours (or 'all')")
        points = points_of(features, labels, metric, queries, place := Place(backend, device))
        form = _of_nearest(points, count, approximate, place) if count else _of_all_pairs(points, place)
        return _serving(cls(form), points.served)

    def _assigned(self, picks: np.ndarray) -> Assignment:
        return _most_similar(self._form, self._points, picks)

    def _holding(self, form: Form) -> Coverage | Function:
        return FacilityLocation(form) if type(form) is SetFunctionForm else super()._holding(form)

    def __repr__(self) -> str:
        if not isinstance(self._form, SetFunctionForm):
            return super().__repr__()
        served = f", each served by its {self._form.neighbours} nearest" * bool(self._form.neighbours)
        points = cast(LevelTable, self._form.function).levels.shape[1]
        return f"{type(self).__name__}({self.n} elements, {points} points{served})"


def _point_labels(similarities: Matrix) -> Labels | None:
    labels = list(getattr(similarities, "columns", []))
    if distances := [name for name in labels[:10] if isinstance(name, str) and column_names.is_distance(name)]:
        raise InputError(f"The column {distances[0]!r} holds distances, not similarities. Use gpusub.Median.")
    return labels or None


def _serving(objective: FacilityLocation, points: Labels) -> FacilityLocation:
    objective._points = points  # noqa: SLF001
    return objective


def _most_similar(form: Form, points: Labels | None, picks: np.ndarray) -> Assignment:
    """A similarity of 0 serves nobody."""
    if not isinstance(form, SetFunctionForm):
        raise InputError("This objective was stored by an early release, without its similarities. Build it again.")
    levels = cast(LevelTable, form.function).levels
    if isinstance(levels, SparseLevels):
        offers = (levels.entries_of(pick)[1:] for pick in picks[:, None])
    else:
        offers = ((np.flatnonzero(row), row[row != 0]) for pick in picks[:, None] for row in levels.block(pick))
    owners, best = highest(offers, count := levels.shape[1])
    similarities = form.user_values(np.maximum(best, 0))
    return Assignment(
        range(count) if points is None else points, np.ones(count, np.int64), owners, {"similarity": similarities}
    )


def _of_entries(
    elements: np.ndarray, points: np.ndarray, values: np.ndarray, shape: tuple[int, int], labels: Labels
) -> SetFunctionForm:
    values = finite_array(values, "The similarities")
    levels, unit = integer_weights(values * (values > _NEGLIGIBLE * values.max(initial=0)), 1, "similarities")
    return SetFunctionForm(labels, LevelTable(SparseLevels.of(elements, points, levels, shape)), unit)


def _of_full_matrix(matrix: np.ndarray, labels: Labels) -> SetFunctionForm:
    """The integers take the place of a copy in doubles."""
    values = large_array(
        matrix.shape, np.float64, "The similarities", "Keep only each point's largest, in a sparse matrix."
    )
    least = _NEGLIGIBLE * float(matrix.max())
    if not (matrix.min() >= 0 and least < np.inf):
        finite_array(matrix, "The similarities")
    for own, row in zip(values, matrix, strict=True):
        own[:] = row
        own[own <= least] = 0
    levels, unit = integer_weights(values.reshape(-1), 1, "similarities", in_place=True)
    return SetFunctionForm(labels, LevelTable(DenseLevels(levels.reshape(matrix.shape))), unit)


def _sparse_similarities(points: Points) -> np.ndarray:
    rows, metric, n, count = points.host_rows, points.metric, len(points.labels), points.rows.shape[0]
    served = np.arange(count)[-points.queries :]
    matrix = large_array((n, len(served)), np.int64, f"All pairs of {count:,} sparse rows", _FEWER_PAIRS)
    products = Products.of(rows) if metric == "euclidean" else Products(rows, np.ones(count), 0)
    columns = products.columns(served)
    for part in np.array_split(np.arange(n), min(1 + matrix.size // 2**20, n)):
        block = products.with_columns(part, columns)
        if metric == "euclidean":
            block = (lengths := products.squares[part, None] + products.squares[served]) - 2 * block
            own, others = np.nonzero(~(block >= _CANCELLED * lengths))
            block = np.sqrt(np.maximum(block, 0))
            rough, exact = block[own, others], distances_between(rows, part[own], served[others], metric)
            block[own, others] = np.where(np.abs(rough - exact) < 1e-11, rough, exact)  # stores hold the last digits
            block = 1 / (1 + block)
        matrix[part] = np.rint(FULL_SIMILARITY * np.maximum(block, 0))
    if not points.queries:
        np.fill_diagonal(matrix, FULL_SIMILARITY)
    return matrix


def _of_all_pairs(points: Points, place: Place) -> SetFunctionForm:
    (rows, metric), levels = points[:2], None
    if len(points.served) * FULL_SIMILARITY >= 2**62:
        raise InputError(f"All pairs of {rows.shape[0]:,} rows are too many. {_FEWER_PAIRS}")
    if (backend := points.backend_for(place, None, Width())) is not backend.host:
        points = points._replace(rows=points.rows_on(backend))
    if hasattr(rows, "nnz") and metric in HAVE_PRODUCTS and rows.nnz * 16 < rows.shape[0] * rows.shape[1]:
        levels = DenseLevels(_sparse_similarities(points))
    table = LevelTable(levels or points.pairs(f"the {metric} metric", _FEWER_PAIRS))
    return SetFunctionForm(points.labels, table, Fraction(1, FULL_SIMILARITY))


def _nearest(points: Points, k: int, approximate: bool, place: Place) -> tuple[np.ndarray, np.ndarray]:
    def found_on(backend: Backend) -> tuple[np.ndarray, np.ndarray]:
        if backend is backend.host:
            search = approximate_neighbours if approximate else exact_neighbours
            return search(points.host_rows, k, points.metric, points.queries)
        with np.errstate(over="ignore", invalid="ignore"):
            mean = points.rows.mean(axis=0) if isinstance(points.rows, np.ndarray) else points.rows.mean()
        return points.rows_on(backend).nearest(k, points.queries, mean)

    cpu_only = (
        "the approximate index runs on the CPU only"
        if approximate
        else why_no_products(points.rows.shape[1], points.metric)
    )
    width = Width(neighbours=math.sqrt(len(points.labels) * len(points.served)))
    return with_cpu_in_reserve(points.backend_for(place, cpu_only, width), found_on)


def _of_nearest(points: Points, count: int, approximate: bool, place: Place) -> SetFunctionForm:
    n, served, k = len(points.labels), len(points.served), min(count, len(points.labels))
    check_room(served * k * _BYTES_FOR_A_NEIGHBOUR, f"{k:,} neighbours for each of {served:,} rows", _FEWER_NEIGHBOURS)
    nearest, distances = _nearest(points, k, approximate, place)
    values = np.maximum(1 - distances**2 / 2, 0) if points.metric == "cosine" else 1 / (1 + distances)
    form = _of_entries(nearest.ravel(), np.arange(served).repeat(k), values.ravel(), (n, served), points.labels)
    return replace(form, neighbours=k if k < n else None)


def _of_graph(network: Network, directed: bool) -> FacilityLocation:
    elements, points = network.sources, network.targets
    values = np.ones(len(points)) if network.weights is None else network.weights
    if not network.one_way:
        elements, points, values = np.r_[elements, points], np.r_[points, elements], np.r_[values, values]
    form = _of_entries(elements, points, values, (network.n, network.n), network.labels)
    return _serving(FacilityLocation(form), network.labels)


def _of_sets(sets: Memberships) -> FacilityLocation:
    from scipy.sparse import coo_array

    values = np.ones(len(sets.items)) if sets.values is None else sets.values
    shape = len(sets.labels), len(sets.item_labels)
    matrix = coo_array((values, (sets.elements, sets.items)), shape)
    return _serving(FacilityLocation(matrix, labels=sets.labels), sets.item_labels)


FACILITY = Recipe(
    "facility",
    "similarities",
    _of_graph,
    _of_sets,
    settings=("neighbours", "metric", "approximate", "queries", "backend"),
    of_features=partial(FacilityLocation.from_features, neighbours="all"),
)


class DenseFacilityLocation(Function):
    """From a full matrix of similarities, (elements, points). Its values are sums of floats, as NumPy adds them up."""

    @refusing_without_room("The objective")
    def __init__(self, similarities: Matrix, *, labels: Iterable[Hashable] | None = None) -> None:
        if hasattr(similarities, "tocsr"):
            raise InputError("The similarities are sparse. Use FacilityLocation, which keeps them so.")
        self._points = _point_labels(similarities)
        matrix = finite_array(similarities, "The similarities")
        if matrix.ndim != 2 or len(matrix) == 0:
            raise InputError(f"The similarities have shape {matrix.shape}. Give a row for each element.")
        names = checked_labels(row_labels(similarities) if labels is None else labels, len(matrix))
        self._form = SetFunctionForm(names, LevelTable(DenseLevels(np.ascontiguousarray(matrix))))

    def _assigned(self, picks: np.ndarray) -> Assignment:
        return _most_similar(self._form, getattr(self, "_points", None), picks)


def _served(similarities: np.ndarray, bits: Array) -> list[float]:
    """Stored pickles of DenseFacilityLocation name this."""
    return [similarities[row].max(axis=0, initial=0).sum() for row in on_host(bits)]
