"""Facility location over all pairs on a GPU: its features, its sketch, and the gains that greedy asks for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cupy
import numpy as np

from gpusub._errors import warn
from gpusub.backends.cuda.device import Device
from gpusub.backends.cuda.products import operands_of, tiles, turns_for_a_pair
from gpusub.backends.layout import Struct, pairs_struct
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import PairLevels
from gpusub.model.memory import check_room
from gpusub.model.similarity import FULL_SIMILARITY, HAVE_PRODUCTS

_ROUGHLY, _EXACTLY, _FOR_GOOD = range(3)  # see Care in kernels/cuda/pairs.cuh
_WORTH_A_NOTE = 2**27  # bytes


def downloaded(device: Device, numbers: cupy.ndarray) -> np.ndarray:
    check_room(numbers.nbytes, "A copy of the features for the CPU")
    if numbers.nbytes >= _WORTH_A_NOTE:
        warn(f"This needs the features on the CPU, so {numbers.nbytes / 1e9:.1f} GB are copied from the GPU.")
    with device.current():
        return numbers.get()


class GpuPairLevels(PairLevels):
    """Its features come to the host only if something there asks for them."""

    device: Device
    numbers: cupy.ndarray

    def __init__(self, device: Device, numbers: cupy.ndarray, metric: str, queries: int) -> None:
        vars(self).update(device=device, numbers=numbers, metric=metric, queries=queries, gpu_number=device.number)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return PairLevels, (self.features, self.metric, self.queries)

    @cached_property
    def features(self) -> np.ndarray:  # type: ignore[override]
        return downloaded(self.device, self.numbers)

    @property
    def dimensions(self) -> tuple[int, ...]:
        return self.numbers.shape

    def block(self, rows: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
        if "features" in vars(self):
            return super().block(rows, columns)
        device, columns = self.device, np.arange(self.shape[1]) if columns is None else columns
        block = np.empty((len(rows), len(columns)), np.int64)
        with device.current():
            given = {"levels": pairs_struct(self, self.numbers), "columns": cupy.asarray(columns.astype(np.int32))}
            for part in device.pieces(len(rows), 32 * turns_for_a_pair(self.numbers), max(len(columns), 1)):
                own, found = cupy.asarray(rows[part].astype(np.int32)), cupy.empty(block[part].shape, np.int64)
                shape = {"count": len(own), "width": len(columns)}
                device.launcher().threads("list_levels", found.size, rows=own, found=found, **shape, **given)
                block[part] = found.get()
        return block


@dataclass
class _Resident:
    features: cupy.ndarray
    sketch: cupy.ndarray | None = None


def _resident(device: Device, levels: PairLevels) -> _Resident:
    is_here = isinstance(levels, GpuPairLevels) and levels.gpu_number == device.number
    return device.kept_for(levels, lambda: _Resident(levels.numbers if is_here else cupy.asarray(levels.features)))  # type: ignore[attr-defined]


def uploaded_pairs(device: Device, levels: PairLevels) -> Struct:
    return pairs_struct(levels, _resident(device, levels).features)


def _new_sketch(device: Device, levels: PairLevels, features: cupy.ndarray) -> cupy.ndarray:
    sketch, everything = cupy.empty(levels.shape, np.uint16), range(len(features))
    operands = operands_of(device, features, np.array(everything)) if levels.metric in HAVE_PRODUCTS else None
    given = {"levels": pairs_struct(levels, features, sketch, levels.sketch_shift), "sketch": sketch}
    given |= {
        "full": FULL_SIMILARITY / 2**levels.sketch_shift,
        "stretch": min(1 / operands.scale, 1e18) if operands else 1,
    }
    sides = everything[: len(sketch)], everything[levels.first_column :]
    for row, column, tile in tiles(device, operands, *sides, turns_for_a_pair(features)):
        size = tile["rows"] * tile["columns"]
        device.launcher().threads("sketch_tile", size, tile=tile, first_row=row, first_column=column, **given)
    return sketch


def sketch_on(device: Device, levels: PairLevels) -> cupy.ndarray:
    """It is made once, and kept for as long as the levels live."""
    with device.current():
        if (resident := _resident(device, levels)).sketch is None:
            resident.sketch = device.halving(1, lambda _: _new_sketch(device, levels, resident.features))
        return resident.sketch


class GpuAdditions:
    is_rough, value = True, 0

    def __init__(self, device: Device, table: LevelTable) -> None:
        assert isinstance(levels := table.levels, PairLevels)
        self._device, self._rows, self._points = device, table.rows, levels.shape[1]
        with device.current():
            sketch, features = sketch_on(device, levels), _resident(device, levels).features
            self._turns, self._levels = (
                turns_for_a_pair(features),
                pairs_struct(levels, features, sketch, levels.sketch_shift),
            )
            self._floors = cupy.zeros(self._points, np.int64), cupy.zeros(self._points, np.uint16)
        self._add(table.included)

    def _values(self, rows: np.ndarray, care: int) -> np.ndarray:
        device, (floors, sketched) = self._device, self._floors
        given = {"levels": self._levels, "care": care, "floors": floors, "sketched_floors": sketched}
        with device.current():
            candidates, gains = cupy.asarray(rows.astype(np.int32)), cupy.zeros(len(rows), np.int64)
            for part in device.pieces(len(rows), self._turns, self._points):
                share = device.blocks_for_each(count := len(candidates[part]), self._points)
                own = {"candidates": candidates[part], "gains": gains[part], "share": share}
                device.launcher().blocks("score_additions", count * share, **own, **given)
            return self.value + gains.get()

    def _add(self, rows: np.ndarray) -> None:
        for row in rows[:, None]:
            self.value = int(self._values(row, _FOR_GOOD)[0])

    def flip(self, elements: list[int]) -> None:
        self._add(self._rows.take(elements))

    def with_each(self, elements: np.ndarray) -> np.ndarray:
        return self._values(self._rows.take(elements), _EXACTLY)

    def ceilings_with_each(self, elements: np.ndarray) -> np.ndarray:
        return self._values(self._rows.take(elements), _ROUGHLY)
