"""Rows of features on a GPU, and their nearest neighbours."""

from __future__ import annotations

import math

import cupy
import numpy as np

from gpusub._types import Array
from gpusub.backends.cuda.device import Device
from gpusub.backends.cuda.pairs import GpuPairLevels, downloaded
from gpusub.backends.cuda.products import operands_of, rows_struct, tiles, turns_for_a_pair
from gpusub.model.levels import PairLevels
from gpusub.model.ragged import scrambled
from gpusub.model.similarity import width_in_lanes

_NOBODY = 2**31 - 1


class GpuRows:
    """A copy in doubles of some arrays, one below the other. They may lie on this GPU or on the host."""

    def __init__(self, device: Device, parts: list[Array]) -> None:
        self._device, self.gpu_number = device, device.number
        self.shape = count, width = sum(map(len, parts)), parts[0].shape[1]
        with device.current():
            self._numbers = device.halving(1, lambda _: cupy.zeros((count, width_in_lanes(width))))
            for part, end in zip(parts, np.cumsum(list(map(len, parts))).tolist(), strict=True):
                for piece in device.pieces(len(part), 64 * width):  # an upload takes memory of its own
                    self._numbers[end - len(part) : end][piece, :width] = cupy.asarray(part[piece])

    def prepare(self, centres: bool, normalises: bool) -> np.ndarray:
        device, (count, width) = self._device, self.shape
        with device.current():
            lengths, how = cupy.empty(count), {"centres": centres, "normalises": normalises}
            for part in device.pieces(count, 5 * width):
                rows = rows_struct(own := self._numbers[part], width)
                device.launcher().threads("prepare_rows", len(own), rows=rows, lengths=lengths[part], **how)
            return lengths.get()

    def row(self, index: int) -> np.ndarray:
        with self._device.current():
            return self._numbers[index, : self.shape[1]].get()

    def on_host(self) -> np.ndarray:
        return np.ascontiguousarray(downloaded(self._device, self._numbers)[:, : self.shape[1]])

    def pairs(self, metric: str, queries: int) -> PairLevels:
        return GpuPairLevels(self._device, self._numbers, metric, queries)

    def mean(self) -> np.ndarray:
        device, (count, width) = self._device, self.shape
        with device.current():
            sums, height = cupy.zeros(width), device.patience(1)
            for first in range(0, count, height):
                rows = rows_struct(self._numbers[first : first + height], width)
                device.launcher().threads("add_up_columns", width, rows=rows, sums=sums)
            return sums.get() / count

    def nearest(self, k: int, queries: int, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        device, numbers, (count, width) = self._device, self._numbers, self.shape
        n, served, launch = count - queries, range(count)[-queries:], device.launcher()
        # In a scrambled order few columns displace a neighbour, however the rows are sorted.
        order = np.argsort(scrambled(np.arange(n)), kind="stable")
        with device.current():
            rows, listed = rows_struct(numbers, width), cupy.asarray(order.astype(np.int32))
            operands = device.halving(1, lambda _: operands_of(device, numbers, np.r_[order, served]))
            distances = device.halving(1, lambda _: cupy.full((len(served), k), np.inf))
            indices = device.halving(1, lambda _: cupy.full((len(served), k), _NOBODY, np.int32))
            turns = turns_for_a_pair(numbers) + 32 * math.log2(1 + k)
            for row, column, tile in tiles(device, operands, range(n, n + len(served)), range(n), turns):
                given = {"tile": tile, "rows": rows, "first_row": served[row], "order": listed[column:], "k": k}
                given["scale"] = operands.scale
                launch.threads(
                    "select_nearest", 32 * tile["rows"], distances=distances[row:], indices=indices[row:], **given
                )
            middle = cupy.asarray(mean)
            for part in device.pieces(len(served), turns_for_a_pair(numbers), k):
                given = {
                    "rows": rows,
                    "first_row": served[part.start],
                    "k": k,
                    "mean": middle,
                    "indices": indices[part],
                }
                launch.threads(
                    "settle_digits", size := distances[part].size, count=size, distances=distances[part], **given
                )
            return indices.get().astype(np.int64), distances.get()
