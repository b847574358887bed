"""Finds each row's nearest rows: those at the least distance, and of equally near ones those with the lowest index.

Trees and products only propose them, since their roundings differ between processors.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from gpusub.inputs.features import Features
from gpusub.model.ragged import is_first_of_group, places_in_groups, row_sums, scrambled
from gpusub.model.similarity import HAVE_PRODUCTS
from gpusub.objectives.distances import Products, dense, distances_between

_Found: TypeAlias = tuple[np.ndarray, np.ndarray]  # indices and distances, with k for each row
_PAIRS_AT_ONCE = 2**22
_FEW_COLUMNS = 10  # with more, a tree visits most rows
_RIGHT_ANGLE = 2 - 1.8e-12  # the squared distance from which the cosine of two rows is negligible


def _entry_hashes(numbers: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return scrambled((numbers + 0.0).view(np.uint64) + scrambled(columns)).view(np.int64)  # -0.0 counts as 0.0


def _first_copies(points: Features) -> np.ndarray:
    """For each row an equal one, which is nearly always the first."""
    if isinstance(points, np.ndarray):
        blocks = np.array_split(points, 1 + points.size // 2**16)
        hashes = np.concatenate([_entry_hashes(block, np.arange(points.shape[1])).sum(axis=1) for block in blocks])
    else:
        hashes = row_sums(points.indptr, _entry_hashes(points.data, points.indices))
    _, firsts, groups = np.unique(hashes, return_index=True, return_inverse=True)
    copies = firsts[groups]
    later = np.flatnonzero(copies != np.arange(len(copies)))
    unequal = later[distances_between(points, later, copies[later], "hamming") > 0]
    copies[unequal] = unequal
    return copies


def _among_the_first(copies: np.ndarray, k: int) -> np.ndarray:
    """The rows with fewer than k copies before them. No other is anyone's neighbour."""
    order = np.argsort(copies, kind="stable")
    return np.sort(order[places_in_groups(copies[order]) < k])


def _nearest_of(points: Features, rows: np.ndarray, others: np.ndarray, k: int, metric: str) -> np.ndarray:
    """The places of each row's k nearest, among pairs that are in order of row."""
    order = np.lexsort((others, distances_between(points, rows, others, metric), rows))
    return order[np.flatnonzero(is_first_of_group(rows))[:, None] + np.arange(k)]


def _by_a_tree(points: np.ndarray, rows: np.ndarray, others: np.ndarray, k: int, metric: str) -> _Found:
    from scipy.spatial import KDTree

    tree, nearest = KDTree(points[others]), np.empty((len(rows), k), np.int64)
    distances, unsettled, count = np.empty(nearest.shape), np.arange(len(rows)), k + 1
    while len(unsettled):
        tied = []
        for part in np.array_split(unsettled, 1 + len(unsettled) * count // _PAIRS_AT_ONCE):
            rough, found = tree.query(points[rows[part]], count, p=1 if metric == "manhattan" else 2, workers=-1)
            found, furthest = others[np.minimum(found, len(others) - 1)], rough[:, k - 1] * (1 + 1e-14)
            is_clear, is_whole = rough[:, k] > furthest, (rough[:, -1] > furthest) | np.isinf(furthest)
            nearest[part], distances[part], close = found[:, :k], rough[:, :k], is_whole & ~is_clear
            places = _nearest_of(points, rows[part[close]].repeat(count), found[close].ravel(), k, metric)
            nearest[part[close]], distances[part[close]] = found[close].flat[places], rough[close].flat[places]
            tied.append(part[~is_whole])
        unsettled, count = np.concatenate(tied), 2 * count
    return nearest, distances


def _with_released_digits(points: Features, rows: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """Stores' checksums hold the last digits that centred rows give, so those stay wherever the others are right."""
    exact = distances_between(points, rows, nearest, "euclidean")
    if not isinstance(points, np.ndarray):
        return exact
    with np.errstate(over="ignore", invalid="ignore"):
        centred = distances_between(points - points.mean(axis=0), rows, nearest, "euclidean")
        return np.where(np.abs(centred - exact) <= 1e-13 * (1 + exact), centred, exact)


def _by_products(points: Features, rows: np.ndarray, others: np.ndarray, k: int, metric: str) -> _Found:
    products, nearest = Products.of(points), np.empty((len(rows), k), np.int64)
    columns, squares, error = products.columns(others), products.squares[others], products.error
    numbers = points if isinstance(points, np.ndarray) else points.data
    is_exact = products.squares.max() * len(others) < 2**48 and np.array_equal(numbers, np.rint(numbers))
    # Between whole numbers nothing is rounded, and a fraction for the index breaks the ties.
    least = squares + np.arange(len(others)) / 2 ** len(others).bit_length() if is_exact else (1 - error) * squares
    for part in np.array_split(np.arange(len(rows)), min(1 + len(rows) * len(others) // _PAIRS_AT_ONCE, len(rows))):
        own, scores = products.squares[rows[part]], products.with_columns(rows[part], columns)
        with np.errstate(over="ignore", invalid="ignore"):
            scores *= -2
            scores += least
        found = np.argpartition(scores, k - 1, axis=1)[:, :k]
        nearest[part] = others[found]
        if is_exact:
            continue
        most = (
            (np.take_along_axis(scores, found, 1) + 2 * error * squares[found]).max(axis=1) + 2 * error * own + 1e-300
        )
        most = np.minimum(most, _RIGHT_ANGLE - (1 - error) * own) if metric == "cosine" else most
        may_be = ~(scores > most[:, None])
        np.put_along_axis(may_be, found, True, 1)
        close = np.flatnonzero(np.count_nonzero(may_be, axis=1) > k)
        places, rivals = np.nonzero(may_be[close])
        nearest[part[close]] = others[rivals[_nearest_of(points, rows[part[close]][places], others[rivals], k, metric)]]
    del products, columns
    return nearest, _with_released_digits(points, rows[:, None], nearest)


def _by_all_distances(points: np.ndarray, rows: np.ndarray, others: np.ndarray, k: int, metric: str) -> _Found:
    from scipy.spatial.distance import cdist

    name, columns = "cityblock" if metric == "manhattan" else metric, points[others]
    parts = np.array_split(rows, 1 + len(rows) * len(others) // _PAIRS_AT_ONCE)
    nearest = np.concatenate([others[cdist(points[part], columns, name).argsort(1, "stable")[:, :k]] for part in parts])
    return nearest, distances_between(points, rows[:, None], nearest, metric)


def why_no_products(columns: int, metric: str) -> str | None:
    """For dense rows. A GPU searches only where the CPU would use products too."""
    if metric not in HAVE_PRODUCTS:
        return f"neighbours by the {metric} metric are found on the CPU only"
    return (
        f"with up to {_FEW_COLUMNS} columns, a tree on the CPU finds the neighbours"
        if columns <= _FEW_COLUMNS
        else None
    )


def exact_neighbours(points: Features, k: int, metric: str, queries: int = 0) -> _Found:
    """Of every row, or of the last few among the others. For the cosine they have length 1, and it is Euclidean."""
    if isinstance(points, np.ndarray) and points.shape[1] <= _FEW_COLUMNS and metric != "hamming":
        search = _by_a_tree
    elif metric in HAVE_PRODUCTS:
        search = _by_products
    else:
        points = dense(points, f"the {metric} metric", "Use the metric 'cosine' or 'euclidean'.")
        search = _by_all_distances
    rows, places = np.unique((copies := _first_copies(points))[-queries:], return_inverse=True)
    nearest, distances = search(points, rows, _among_the_first(copies[: len(copies) - queries], k), k, metric)
    return nearest[places], distances[places]
