"""The table of facility location: from given similarities, from all pairs of rows, or from the nearest."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from gpusub._errors import InputError, finite_array
from gpusub.backends.base import Backend
from gpusub.backends.break_even import Width
from gpusub.backends.choice import with_cpu_in_reserve
from gpusub.inputs.labels import Labels
from gpusub.model.fixed_point import integer_weights
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import DenseLevels, SparseLevels
from gpusub.model.memory import check_room, large_array
from gpusub.model.similarity import FULL_SIMILARITY, HAVE_PRODUCTS
from gpusub.objectives.approximate_neighbours import approximate_neighbours
from gpusub.objectives.distances import Products, distances_between
from gpusub.objectives.forms import SetFunctionForm
from gpusub.objectives.neighbours import exact_neighbours, why_no_products
from gpusub.objectives.points import Place, Points

_NEGLIGIBLE = 1e-12  # as a share of the greatest similarity
_CANCELLED = 2**-8  # a squared distance below this share of its terms has lost too many digits
_BYTES_FOR_A_NEIGHBOUR = 100  # while the table is built
_FEWER_NEIGHBOURS = "Ask for fewer, or for 'all', whose similarities need not be stored."
_FEWER_PAIRS = "Serve each point by its nearest neighbours alone, such as with neighbours=100 or --neighbours 100."


def of_entries(
    elements: np.ndarray, points: np.ndarray, values: np.ndarray, shape: tuple[int, int], labels: Labels
) -> SetFunctionForm:
    values = finite_array(values, "The similarities")
    levels, unit = integer_weights(values * (values > _NEGLIGIBLE * values.max(initial=0)), 1, "similarities")
    return SetFunctionForm(labels, LevelTable(SparseLevels.of(elements, points, levels, shape)), unit)


def of_full_matrix(matrix: np.ndarray, labels: Labels) -> SetFunctionForm:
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


def of_all_pairs(points: Points, place: Place) -> SetFunctionForm:
    rows, metric = points.rows, points.metric
    if len(points.served) * FULL_SIMILARITY >= 2**62:
        raise InputError(f"All pairs of {rows.shape[0]:,} rows are too many. {_FEWER_PAIRS}")
    if (backend := points.backend_for(place, None, Width())) is not backend.host:
        points = points._replace(rows=points.rows_on(backend))
    if hasattr(rows, "nnz") and metric in HAVE_PRODUCTS and rows.nnz * 16 < rows.shape[0] * rows.shape[1]:
        table = LevelTable(DenseLevels(_sparse_similarities(points)))
    else:
        table = LevelTable(points.pairs(f"the {metric} metric", _FEWER_PAIRS))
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


def of_nearest(points: Points, count: int, approximate: bool, place: Place) -> SetFunctionForm:
    n, served, k = len(points.labels), len(points.served), min(count, len(points.labels))
    check_room(served * k * _BYTES_FOR_A_NEIGHBOUR, f"{k:,} neighbours for each of {served:,} rows", _FEWER_NEIGHBOURS)
    nearest, distances = _nearest(points, k, approximate, place)
    values = np.maximum(1 - distances**2 / 2, 0) if points.metric == "cosine" else 1 / (1 + distances)
    form = of_entries(nearest.ravel(), np.arange(served).repeat(k), values.ravel(), (n, served), points.labels)
    return replace(form, neighbours=k if k < n else None)
