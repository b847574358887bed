"""The sketch of a table of pairs: 16 bits for each, rounded up, so that few similarities need working out exactly.

It comes from matrix products in single precision, with a margin for all that their rounding can lose. Its bits differ
between processors, but it only ever decides which exact numbers to look at.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gpusub.backends.cpu.extension import kernels
from gpusub.backends.layout import levels_struct, pairs_struct
from gpusub.model.control import in_threads
from gpusub.model.levels import PairLevels
from gpusub.model.memory import large_array
from gpusub.model.similarity import FULL_SIMILARITY, HAVE_PRODUCTS, SINGLE_ROUNDING, product_error

_BLOCK = 512


class Sketch(NamedTuple):
    entries: np.ndarray
    shift: int  # an entry counts units of 2^shift


SKETCHES: WeakKeyDictionary[PairLevels, Sketch] = WeakKeyDictionary()


def _by_products(levels: PairLevels, sketch: Sketch, level: str) -> Callable[[int, int], None]:
    features, width = levels.features, levels.features.shape[1]
    squares, margin, stretch = np.zeros(0, np.float32), (width + 4) * SINGLE_ROUNDING, 1.0
    if levels.metric == "euclidean":
        features = features - (features / len(features)).sum(axis=0)
        features /= (stretch := float(np.abs(features).max()) or 1.0)
        squares = (np.einsum("ij,ij->i", features, features) * (1 - product_error(width))).astype(np.float32)
        margin = 1e-30  # for numbers too small for single precision
    scale = FULL_SIMILARITY / 2**sketch.shift, margin, min(stretch, 1e30)
    features, spare = features.astype(np.float32), np.empty(_BLOCK**2, np.float32)
    elements, points, struct = features[: levels.shape[0]], features[levels.first_column :], levels_struct(levels)

    def fill(row: int, column: int) -> None:
        rows, columns = elements[row : row + _BLOCK], points[column : column + _BLOCK]
        products = np.matmul(rows, columns.T, out=spare[: len(rows) * len(columns)].reshape(len(rows), -1))
        kernels.sketch_products(sketch.entries, struct.bytes, row, column, products, squares, *scale, level)

    return fill


def _by_levels(levels: PairLevels, sketch: Sketch, level: str) -> Callable[[int, int], None]:
    (n, m), struct = levels.shape, pairs_struct(levels, levels.features, None, sketch.shift)

    def fill(row: int, column: int) -> None:
        block = row, min(_BLOCK, n - row), column, min(_BLOCK, m - column)
        kernels.sketch_levels(sketch.entries, struct.bytes, *block, level)

    return fill


def _fill_all(fill: Callable[[int, int], None], row: int, columns: range) -> None:
    for column in columns:
        fill(row, column)


def sketch_of(levels: PairLevels, level: str, threads: int) -> Sketch:
    """It is made once, and kept for as long as the levels live."""
    if levels not in SKETCHES:
        n, m = levels.shape
        cure = "Take a sample of the rows, or serve each by its nearest alone: neighbours=100, or --neighbours 100."
        sketch = Sketch(
            large_array((n, m), np.uint16, f"A search over all pairs of {levels.dimensions[0]:,} rows", cure),
            levels.sketch_shift,
        )
        has_products = levels.metric in HAVE_PRODUCTS
        fill = (_by_products if has_products else _by_levels)(levels, sketch, level)
        shares = 1 if has_products else threads  # the matrix product has threads of its own
        for row in range(0, n, _BLOCK):
            columns = range(0 if levels.queries else row, m, _BLOCK)  # the others are mirrored
            in_threads([partial(_fill_all, fill, row, columns[part::shares]) for part in range(shares)])
        SKETCHES.setdefault(levels, sketch)  # another thread's kernel may point into one that it made meanwhile
    return SKETCHES[levels]
