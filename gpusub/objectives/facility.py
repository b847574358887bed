"""Facility location: each point is worth its greatest similarity to a chosen element."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import partial
from typing import cast

import numpy as np

from gpusub._errors import InputError, finite_array, warn, whole_number
from gpusub._types import Array, Matrix
from gpusub.backends.cuda.arrays import on_host
from gpusub.inputs import column_names
from gpusub.inputs.containers import matrix_entries, numeric_matrix, row_labels, similarity_doubts
from gpusub.inputs.labels import Labels, checked_labels
from gpusub.inputs.network import Network
from gpusub.inputs.sets import Memberships
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import DenseLevels, SparseLevels
from gpusub.model.memory import refusing_without_room
from gpusub.objectives.assignment import Assignment, highest
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.forms import CoverageForm, Form, SetFunctionForm
from gpusub.objectives.function import Function
from gpusub.objectives.points import Place, points_of
from gpusub.objectives.recipe import Recipe
from gpusub.objectives.similarity_tables import of_all_pairs, of_entries, of_full_matrix, of_nearest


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
                similarities = of_full_matrix(matrix, names)
            else:
                similarities = of_entries(*matrix_entries(matrix), names)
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
        form = of_nearest(points, count, approximate, place) if count else of_all_pairs(points, place)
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


def _of_graph(network: Network, directed: bool) -> FacilityLocation:
    elements, points = network.sources, network.targets
    values = np.ones(len(points)) if network.weights is None else network.weights
    if not network.one_way:
        elements, points, values = np.r_[elements, points], np.r_[points, elements], np.r_[values, values]
    form = of_entries(elements, points, values, (network.n, network.n), network.labels)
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
