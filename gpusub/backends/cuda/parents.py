"""Parents whose tables, offspring and scores all stay on the GPU."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import cupy
import numpy as np

from gpusub.backends.cuda.device import Device
from gpusub.backends.cuda.scratch import most_blocks, scratch_for
from gpusub.backends.cuda.source import THREAD_FLIPS
from gpusub.backends.cuda.workload import block_turns, most_flips_for_a_thread, thread_turns
from gpusub.backends.layout import MutationTable, Struct, fields
from gpusub.backends.state import BatchState
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.mutation import Mutation

_Argument: TypeAlias = "int | Struct | cupy.ndarray"


def _launches(rows: int, at_once: int) -> Iterator[tuple[int, int]]:
    for first in range(0, rows, at_once):
        if first:
            cupy.cuda.get_current_stream().synchronize()  # Ctrl-C waits for no more than one
        yield first, min(first + at_once, rows)


class CudaParents:
    xp = cupy

    def __init__(self, spec: SearchSpec, device: Device) -> None:
        self._runs, self._sets, self._device = len(spec.runs), spec.sets, device
        self._thread_flips = most_flips_for_a_thread(spec.sets, device.patience(1))
        self.gpu_number: int | None = device.number
        self._state = BatchState(spec, spec.runs, device.tuning, device.uploaded(spec.sets), cupy)
        self._batch, self._first_run = self._state.struct, spec.runs.start
        self._table: MutationTable | None = None
        device.launcher().threads("start_tables", self._runs * spec.sets.n, batch=self._batch)

    def _by_threads(self, kernel: str, rows: cupy.ndarray, turns: float, **arguments: _Argument) -> None:
        runs, count, width = rows.shape
        given = arguments | {"rows": rows, "count": count, "width": width}
        for first, end in _launches(runs * count, self._device.at_once(turns + width)):
            self._device.launcher(width).threads(kernel, end - first, first=first, end=end, **given)

    def _by_blocks(self, kernel: str, rows: cupy.ndarray, **arguments: _Argument) -> None:
        """For the rows that the threads left."""
        runs, count, width = rows.shape
        launch = self._device.launcher(width)
        wanted = self._device.blocks_for_each(1, runs * count * launch.block_size)
        blocks = min(wanted, most_blocks(self._sets, width))
        given = arguments | {"rows": rows, "count": count, "width": width}
        scratch = scratch_for(blocks, self._sets, width)
        for_a_block = max(1, int(self._device.patience(blocks) / block_turns(self._sets, width)))
        for first, end in _launches(runs * count, blocks * for_a_block):
            launch.blocks(kernel, blocks, scratch=scratch, first=first, end=end, **given)

    def draw(self, mutations: list[Mutation], first_time: int, count: int) -> cupy.ndarray:
        if self._table is None or mutations != self._table.mutations:
            self._table = MutationTable(mutations, cupy.asarray)
        rows = cupy.empty((self._runs, count, width := self._table.width), np.int32)
        given: dict[str, _Argument] = {"mutations": self._table.words, "stride": int(len(mutations) > 1)}
        given |= {"first_run": self._first_run, "first_time": first_time}
        self._by_threads("draw_rows", rows, 8 * min(width, THREAD_FLIPS), **given)
        if width > THREAD_FLIPS:
            self._by_blocks("draw_long_rows", rows, **given)
        return rows

    def score(self, flips: cupy.ndarray) -> tuple[cupy.ndarray, cupy.ndarray]:
        values, costs = (cupy.empty(flips.shape[:2], np.int64) for _ in range(2))
        given, width = {"batch": self._batch, "values": values, "costs": costs}, flips.shape[2]
        most = min(width, self._thread_flips)
        self._by_threads("score_rows", flips, float(thread_turns(self._sets, most)), most_flips=most, **given)
        if width > most:
            self._by_blocks("score_long_rows", flips, **given)
        return values, costs

    def apply(self, flips: cupy.ndarray) -> None:
        self._device.launcher().blocks("apply_rows", self._runs, batch=self._batch, rows=flips, width=flips.shape[1])

    def scores(self) -> tuple[cupy.ndarray, cupy.ndarray]:
        columns = dict(zip(fields("Progress"), self._state.books["progress"].reshape(self._runs, -1).T, strict=True))
        return columns["value"].copy(), columns["cost"].copy()

    def bits(self) -> cupy.ndarray:
        bits = cupy.empty((self._runs, self._sets.n), bool)
        self._device.launcher().threads("unpack_parents", bits.size, batch=self._batch, bits=bits)
        return bits
