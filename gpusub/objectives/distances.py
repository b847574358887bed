"""Distances between rows of features. Products are quick but lose digits to cancellation, and differences do not."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpusub.inputs.features import Features
from gpusub.model.memory import large_array

_NUMBERS_AT_ONCE, _SAMPLE = 2**17, 1000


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


def distances_between(points: Features, rows: np.ndarray, others: np.ndarray, metric: str) -> np.ndarray:
    """From the differences, for each pair of the two arrays of indices, which may broadcast."""
    rows, others = np.broadcast_arrays(rows, others)
    distances = np.empty(rows.shape)
    count = max(1, _NUMBERS_AT_ONCE // points.shape[1]) if isinstance(points, np.ndarray) else 2**14
    with np.errstate(over="ignore"):
        for part in (slice(first, first + count) for first in range(0, rows.size, count)):
            distances.reshape(-1)[part] = _lengths(points[rows.flat[part]] - points[others.flat[part]], metric)
    return distances


def typical_row(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A middle number of each column, and how far a typical row lies from it. Outliers move neither."""
    sample = points[:: -(-len(points) // _SAMPLE)]
    middle = np.sort(sample, axis=0)[len(sample) // 2]
    return middle, np.median(np.abs(sample - middle), axis=0)


def _centred(points: Features) -> Features:
    if isinstance(points, np.ndarray):
        return points - typical_row(points)[0]
    from scipy.sparse import csr_array

    n, (columns, counts) = points.shape[0], np.unique(points.indices, return_counts=True)
    full = columns[2 * counts > n]
    middle, spread = typical_row(points[:, full].toarray())
    far = np.abs(middle) > 16 * spread
    shift = np.tile(middle[far], n), np.tile(full[far], n), np.arange(n + 1) * np.count_nonzero(far)
    return points - csr_array(shift, shape=points.shape) if far.any() else points


class Products(NamedTuple):
    """The squared distance of x and y is |x|² + |y|² - 2xy, to within `error` · (|x|² + |y|²)."""

    rows: Features  # moved so that they are short
    squares: np.ndarray  # NaN where a product could overflow
    error: float

    @classmethod
    def of(cls, points: Features) -> Products:
        with np.errstate(over="ignore"):
            rows = _centred(points)
            squares = (rows * rows) @ np.ones(rows.shape[1])
        terms = rows.shape[1] if isinstance(rows, np.ndarray) else 2 * int(np.diff(rows.indptr).max())
        return cls(rows, np.where(squares < 1e300, squares, np.nan), (terms + 8) * 2.0**-51)

    def columns(self, indices: np.ndarray) -> Features:
        rows = self.rows if len(indices) == self.rows.shape[0] else self.rows[indices]
        return rows.T if isinstance(rows, np.ndarray) else rows.T.tocsr()

    def with_columns(self, indices: np.ndarray, columns: Features) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            products = self.rows[indices] @ columns
        return products if isinstance(products, np.ndarray) else products.toarray()
