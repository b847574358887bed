"""Facility location: each point is worth its greatest similarity to a chosen element."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from gpusub._errors import InputError, finite_array, one_of, warn, whole_number
from gpusub._types import Array, Matrix
from gpusub.backends.cuda.arrays import on_host
from gpusub.inputs import column_names
from gpusub.inputs.containers import matrix_entries, numeric_matrix, row_labels, similarity_doubts
from gpusub.inputs.features import Features, checked_features
from gpusub.inputs.labels import Labels, checked_labels
from gpusub.inputs.network import Network
from gpusub.inputs.sets import Memberships
from gpusub.model.fixed_point import integer_weights
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import DenseLevels, PairLevels, SparseLevels
from gpusub.model.memory import check_room, large_array, refusing_without_room
from gpusub.model.similarity import FULL_SIMILARITY, METRICS, in_lanes
from gpusub.objectives.approximate_neighbours import approximate_neighbours
from gpusub.objectives.assignment import Assignment, highest
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.distances import Products, dense, distances_between
from gpusub.objectives.forms import CoverageForm, Form, SetFunctionForm
from gpusub.objectives.function import Function
from gpusub.objectives.neighbours import exact_neighbours
from gpusub.objectives.recipe import Recipe

if TYPE_CHECKING:
    from scipy.sparse import csr_array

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
    ) -> FacilityLocation:
        """Every row is a point and an element. A point can be served by "all" rows, or by its nearest `neighbours`.

        The similarity is the cosine, where that is positive, or 1 / (1 + distance) for the other metrics.

        >>> line = FacilityLocation.from_features([[0], [1], [4]], neighbours="all")
        >>> line.evaluate([False, True, False])
        1.75
        """
        one_of(metric, METRICS, "metric")
        points, names, _ = checked_features(features, labels)
        points, n = _of_length_one(points) if metric == "cosine" else points, points.shape[0]
        if isinstance(neighbours, str) and neighbours == "all":
            if approximate:
                raise InputError(
                    "approximate finds a number of nearest neighbours, not all. Give a number, such as 50."
                )
            return _serving(cls(_of_all_pairs(points, metric, names)), names)
        k = min(whole_number(neighbours, "neighbours (or 'all')"), n)
        check_room(n * k * _BYTES_FOR_A_NEIGHBOUR, f"{k:,} neighbours for each of {n:,} rows", _FEWER_NEIGHBOURS)
        nearest, distances = (approximate_neighbours if approximate else exact_neighbours)(points, k, metric)
        values = np.maximum(1 - distances**2 / 2, 0) if metric == "cosine" else 1 / (1 + distances)
        form = _of_entries(nearest.ravel(), np.arange(n).repeat(k), values.ravel(), (n, n), names)
        return _serving(cls(replace(form, neighbours=k if k < n else None)), names)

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


def _of_length_one(points: Features) -> Features:
    lengths = np.sqrt((points * points).sum(axis=1))
    if zeros := np.count_nonzero(lengths == 0):
        raise InputError(
            f"Row {lengths.argmin()} is all zero, so it has no cosine. In all, {zeros:,} of the {len(lengths):,} rows "
            "are so. Remove them, or use 'euclidean'."
        )
    if not np.isfinite(lengths).all():
        raise InputError(f"Row {lengths.argmax()} is too long to square its numbers. Scale the features down.")
    return points / lengths[:, None] if isinstance(points, np.ndarray) else (points / lengths[:, None]).tocsr()


def _sparse_similarities(points: csr_array, metric: str) -> np.ndarray:
    n = points.shape[0]
    matrix = large_array((n, n), np.int64, f"All pairs of {n:,} sparse rows", _FEWER_PAIRS)
    products = Products.of(points) if metric == "euclidean" else Products(points, np.ones(n), 0)
    columns = products.columns(np.arange(n))
    for rows in np.array_split(np.arange(n), 1 + n * n // 2**20):
        block = products.with_columns(rows, columns)
        if metric == "euclidean":
            block = (lengths := products.squares[rows, None] + products.squares) - 2 * block
            own, others = np.nonzero(~(block >= _CANCELLED * lengths))
            block = np.sqrt(np.maximum(block, 0))
            rough, exact = block[own, others], distances_between(points, rows[own], others, metric)
            block[own, others] = np.where(np.abs(rough - exact) < 1e-11, rough, exact)  # stores hold the last digits
            block = 1 / (1 + block)
        matrix[rows] = np.rint(FULL_SIMILARITY * np.maximum(block, 0))
    np.fill_diagonal(matrix, FULL_SIMILARITY)
    return matrix


def _of_all_pairs(points: Features, metric: str, labels: Labels) -> SetFunctionForm:
    (n, width), levels = points.shape, None
    if n * FULL_SIMILARITY >= 2**62:
        raise InputError(f"All pairs of {n:,} rows are too many. {_FEWER_PAIRS}")
    if not isinstance(points, np.ndarray) and metric in ("cosine", "euclidean") and points.nnz * 16 < n * width:
        levels = DenseLevels(_sparse_similarities(points, metric))
    pairs = levels or PairLevels(in_lanes(dense(points, f"the {metric} metric", _FEWER_PAIRS)), metric)
    return SetFunctionForm(labels, LevelTable(pairs), Fraction(1, FULL_SIMILARITY))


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
    settings=("neighbours", "metric", "approximate"),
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
