"""The `numpy-pure` backend, which needs no compiler."""

from __future__ import annotations

import numpy as np

from gpusub.algorithms.batch import start_array_search
from gpusub.backends.task import Search, Task
from gpusub.model.set_system import SetSystem
from gpusub.objectives.population import pack_with_numpy


def _weighted_counts(slices: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """For each individual, the total weight of the rows of `slices` in which its bit is set."""
    totals = np.zeros(64 * slices.shape[1], np.int64)
    for first in range(0, len(slices), 4096):
        bits = np.unpackbits(slices[first : first + 4096].view(np.uint8), axis=1, bitorder="little")
        totals += bits.sum(axis=0, dtype=np.uint16) if weights is None else weights[first : first + 4096] @ bits
    return totals


class PureBackend:
    name = "numpy-pure"
    threads = 1

    def search(self, task: Task, runs: range) -> Search:
        return start_array_search(task, runs)

    def pack(self, bits: np.ndarray) -> np.ndarray:
        return pack_with_numpy(bits)

    def score(self, sets: SetSystem, tiles: np.ndarray) -> np.ndarray:
        coverable = np.flatnonzero(np.diff(sets.column_start))
        weights = None if sets.weights is None else sets.weights[coverable]
        values = np.full((len(tiles), 64 * tiles.shape[2]), sets.offset, np.int64)
        for tile, totals in zip(tiles, values, strict=True):
            covered = np.bitwise_or.reduceat(tile[sets.column_elements], sets.column_start[coverable], axis=0)
            totals += _weighted_counts(covered, weights)
            if sets.linear is not None:
                totals += _weighted_counts(tile, sets.linear)
        return values.ravel()

    def on_device(self, bits: np.ndarray) -> np.ndarray:
        return bits
