"""Finds most of each row's nearest rows with an index."""

from __future__ import annotations

import numpy as np

from gpusub._errors import InputError
from gpusub.inputs.features import Features
from gpusub.objectives.distances import dense, distances_between, typical_row

_LINKS, _BUILDING_BREADTH, _LEAST_BREADTH, _ROWS_AT_ONCE = 16, 64, 48, 2**14
_OUTLYING, _FURTHEST = 1000, 1e15  # in typical distances from the middle


def _are_bits(points: np.ndarray) -> bool:
    """Then the Hamming and the Manhattan distance are the square of the Euclidean."""
    return bool(((points == 0) | (points == 1)).all())


def _for_the_index(points: np.ndarray, metric: str) -> np.ndarray:
    if metric == "hamming" and not _are_bits(points):
        raise InputError(
            "The approximate index knows the Hamming distance for features of 0 and 1 alone. "
            "Give each category a column of its own, or leave out approximate."
        )
    lowest, highest = points.min(axis=0), points.max(axis=0)
    middle, reach = lowest / 2 + highest / 2, (highest / 2 - lowest / 2).max() or 1
    typical, spreads = typical_row(points)
    if reach > _OUTLYING * (spread := spreads.max() or 1):  # an outlier must not take the other rows' digits
        middle, reach = typical, spread
    scaled = np.empty(points.shape, np.float32)  # which neither overflows nor loses small differences
    for first in range(0, len(points), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        scaled[part] = np.clip((points[part] - middle) / reach, -_FURTHEST, _FURTHEST)
    return scaled


def approximate_neighbours(points: Features, k: int, metric: str, queries: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """From a graph index (HNSW) of Faiss. It may miss some of the nearest, but the distances are exact."""
    try:
        import faiss
    except ImportError:
        raise InputError(
            "Approximate neighbours need Faiss. Install gpusub with its extra `approximate`, or run: "
            "pip install faiss-cpu"
        ) from None
    points = dense(points, "the approximate index", "Reduce them to a few hundred columns first, such as by an SVD.")
    scaled, own = _for_the_index(points, metric), np.arange(len(points))[-queries:, None]
    index = faiss.IndexHNSWFlat(scaled.shape[1], _LINKS, faiss.METRIC_L1 if metric == "manhattan" else faiss.METRIC_L2)
    index.hnsw.efConstruction, index.hnsw.efSearch = _BUILDING_BREADTH, max(_LEAST_BREADTH, 2 * k)
    threads = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(1)  # or the graph would depend on their timing
    try:
        index.add(scaled[: len(scaled) - queries])
    finally:
        faiss.omp_set_num_threads(threads)
    found = index.search(scaled[-queries:], k)[1]
    nearest = np.where(found < 0, found[:, :1] if queries else own, found)
    distances = distances_between(points, own, nearest, metric)
    return (nearest, distances) if queries else _with_each_its_own(nearest, distances)


def _with_each_its_own(nearest: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row that is not among its own nearest takes the place of the furthest, unless that is a copy of it."""
    own, furthest = np.arange(len(nearest)), distances.argmax(axis=1)
    missing = own[(nearest != own[:, None]).all(axis=1) & (distances[own, furthest] > 0)]
    nearest[missing, furthest[missing]], distances[missing, furthest[missing]] = missing, 0
    return nearest, distances
