"""The similarity of two rows of features, as an integer: the twin of kernels/shared/similarity.hpp."""

from __future__ import annotations

import numpy as np

METRICS = ("euclidean", "cosine", "manhattan", "hamming")
FULL_SIMILARITY = 10**12
HAVE_PRODUCTS = ("euclidean", "cosine")
SINGLE_ROUNDING = 1.1 * 2**-24  # of one operation in single precision
_LANES = 8


def product_error(width: int) -> float:
    """In single precision, |x|² + |y|² - 2xy is the squared distance to within this times |x|² + |y|²."""
    return (width + 12) * SINGLE_ROUNDING


def width_in_lanes(width: int) -> int:
    return width + -width % _LANES


def in_lanes(features: np.ndarray) -> np.ndarray:
    """With columns of zeros, which change no similarity, up to a width that the kernels take."""
    width = features.shape[1]
    return np.ascontiguousarray(np.pad(features, ((0, 0), (0, width_in_lanes(width) - width))), np.float64)


def _terms(metric: str, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if metric == "cosine":
        return a * b
    return a != b if metric == "hamming" else np.abs(a - b) if metric == "manhattan" else (a - b) * (a - b)


def _totals(metric: str, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Of each of some rows of features to each of some others. The order of the additions is part of the definition."""
    sums = np.zeros((len(rows), len(columns), _LANES))
    with np.errstate(over="ignore"):
        for first in range(0, rows.shape[1], _LANES):
            sums += _terms(metric, rows[:, None, first : first + _LANES], columns[:, first : first + _LANES])
        for half in (4, 2, 1):
            sums = sums[..., :half] + sums[..., half:]
    return np.sqrt(sums[..., 0]) if metric == "euclidean" else sums[..., 0]


def closeness(metric: str, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The similarities as doubles, and of either sign."""
    total = _totals(metric, rows, columns)
    return total if metric == "cosine" else 1 / (1 + total)


def similarities(metric: str, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    total = _totals(metric, rows, columns)
    if metric == "cosine":
        return np.rint(FULL_SIMILARITY * np.maximum(total, 0)).astype(np.int64)
    return np.rint(FULL_SIMILARITY / (1 + total)).astype(np.int64)
