"""Finds each row's nearest rows, exactly or with an approximate index."""

from __future__ import annotations

import numpy as np

from gpusub._errors import InputError
from gpusub.model.memory import large_array
from gpusub.objectives.features import Features

_LINKS, _BUILDING_BREADTH, _LEAST_BREADTH, _ROWS_AT_ONCE = 16, 64, 48, 2**14


def dense(points: Features, purpose: str, cure: str) -> np.ndarray:
    if isinstance(points, np.ndarray):
        return points
    return points.toarray(
        out=large_array(points.shape, np.float64, f"For {purpose}, the features with their zeros", cure)
    )


def _lengths(offsets: Features, metric: str) -> np.ndarray:
    if metric in ("manhattan", "hamming"):
        return (abs(offsets) if metric == "manhattan" else offsets != 0).sum(axis=1)
    return np.sqrt((offsets * offsets).sum(axis=1))


def _distances(points: Features, nearest: np.ndarray, metric: str) -> np.ndarray:
    """From the differences, since a product loses the digits of small distances."""
    distances, rows = (
        np.empty(nearest.shape),
        max(1, 2**20 // points.shape[1] if isinstance(points, np.ndarray) else 2**14),
    )
    for first in range(0, len(nearest), rows):
        block = slice(first, first + rows)
        for j in range(nearest.shape[1]):
            distances[block, j] = _lengths(points[block] - points[nearest[block, j]], metric)
    return distances


def _by_products(points: Features, k: int) -> tuple[np.ndarray, np.ndarray]:
    n, points = points.shape[0], points - points.mean(axis=0) if isinstance(points, np.ndarray) else points
    squares, nearest = (points * points).sum(axis=1), np.empty((n, k), np.int64)
    for first in range(0, n, rows := max(1, 2**23 // n)):
        block = slice(first, first + rows)
        scores = points[block] @ points.T
        scores = scores if isinstance(scores, np.ndarray) else scores.toarray()
        scores *= -2
        scores += squares
        nearest[block] = np.argpartition(scores, k - 1, axis=1)[:, :k]
    return nearest, _distances(points, nearest, "euclidean")


def _are_bits(points: np.ndarray) -> bool:
    """Then the Hamming and the Manhattan distance are the square of the Euclidean."""
    return bool(((points == 0) | (points == 1)).all())


def _by_all_distances(points: np.ndarray, k: int, metric: str) -> np.ndarray:
    from scipy.spatial.distance import cdist

    name, rows = "cityblock" if metric == "manhattan" else metric, max(1, 2**22 // len(points))
    blocks = (cdist(points[first : first + rows], points, name) for first in range(0, len(points), rows))
    return np.concatenate([np.argsort(block, axis=1, kind="stable")[:, :k].copy() for block in blocks])


def exact_neighbours(points: Features, k: int, metric: str) -> tuple[np.ndarray, np.ndarray]:
    """Indices and distances, (n, k) each. For the cosine the rows have length 1, and the distance is the Euclidean."""
    if isinstance(points, np.ndarray) and points.shape[1] <= 10 and metric != "hamming":  # else a tree visits most rows
        from scipy.spatial import KDTree

        power = 1 if metric == "manhattan" else 2
        distances, nearest = KDTree(points).query(points, list(range(1, k + 1)), p=power, workers=-1)
        return nearest, distances
    if metric in ("euclidean", "cosine"):
        return _by_products(points, k)
    points = dense(points, f"the {metric} metric", "Use the metric 'cosine' or 'euclidean'.")
    nearest = _by_all_distances(points, k, metric)
    return nearest, _distances(points, nearest, metric)


def _for_the_index(points: np.ndarray, metric: str) -> np.ndarray:
    if metric == "hamming" and not _are_bits(points):
        raise InputError(
            "The approximate index knows the Hamming distance for features of 0 and 1 alone. "
            "Give each category a column of its own, or leave out approximate."
        )
    lowest, highest = points.min(axis=0), points.max(axis=0)
    middle, reach = lowest / 2 + highest / 2, (highest / 2 - lowest / 2).max() or 1
    scaled = np.empty(points.shape, np.float32)  # which neither overflows nor loses small differences
    for first in range(0, len(points), _ROWS_AT_ONCE):
        scaled[first : first + _ROWS_AT_ONCE] = (points[first : first + _ROWS_AT_ONCE] - middle) / reach
    return scaled


def approximate_neighbours(points: Features, k: int, metric: str) -> tuple[np.ndarray, np.ndarray]:
    """From a graph index (HNSW) of Faiss. It may miss some of the nearest, but the distances are exact."""
    try:
        import faiss
    except ImportError:
        raise InputError(
            "Approximate neighbours need Faiss. Install gpusub with its extra `approximate`, or run: "
            "pip install faiss-cpu"
        ) from None
    points = dense(points, "the approximate index", "Reduce them to a few hundred columns first, such as by an SVD.")
    scaled, own = _for_the_index(points, metric), np.arange(len(points))[:, None]
    index = faiss.IndexHNSWFlat(scaled.shape[1], _LINKS, faiss.METRIC_L1 if metric == "manhattan" else faiss.METRIC_L2)
    index.hnsw.efConstruction, index.hnsw.efSearch = _BUILDING_BREADTH, max(_LEAST_BREADTH, 2 * k)
    threads = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(1)  # or the graph would depend on their timing
    try:
        index.add(scaled)
    finally:
        faiss.omp_set_num_threads(threads)
    found = index.search(scaled, k)[1]
    nearest = np.where(found < 0, own, found)
    return _with_each_its_own(nearest, _distances(points, nearest, metric))


def _with_each_its_own(nearest: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row that is not among its own nearest takes the place of the furthest, unless that is a copy of it."""
    own, furthest = np.arange(len(nearest)), distances.argmax(axis=1)
    missing = own[(nearest != own[:, None]).all(axis=1) & (distances[own, furthest] > 0)]
    nearest[missing, furthest[missing]], distances[missing, furthest[missing]] = missing, 0
    return nearest, distances
