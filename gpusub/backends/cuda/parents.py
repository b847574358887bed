"""Parents whose tables, offspring and scores all stay on the GPU."""

from __future__ import annotations

import cupy
import numpy as np

from gpusub.backends.cuda.device import Device
from gpusub.backends.cuda.scratch import most_blocks, scratch_for
from gpusub.backends.layout import Struct, fields, mutation_struct
from gpusub.backends.state import BatchState
from gpusub.model.instance import Job
from gpusub.model.mutation import Mutation


class CudaParents:
    xp = cupy

    def __init__(self, job: Job, device: Device) -> None:
        self._runs, self._sets, self._device = len(job.runs), job.sets, device
        self.gpu_number: int | None = device.number
        self._state = BatchState(job, job.runs, device.tuning, device.uploaded(job.sets), cupy)
        self._batch, self._uploaded_mutation = self._state.struct, dict[Mutation, Struct]()
        device.launcher().threads("start_tables", self._runs * job.sets.n, batch=self._batch)

    def _for_each_row(self, kernel: str, shape: tuple[int, ...], **arguments: int | Struct | cupy.ndarray) -> None:
        """A thread takes each short row, and then a block each long one."""
        runs, count, width = shape
        launch, arguments = self._device.launcher(width), arguments | {"count": count, "width": width}
        launch.threads(f"{kernel}_rows", runs * count, **arguments)
        wanted = self._device.blocks_for_each(1, runs * count * launch.block_size)
        if scratch := scratch_for(blocks := min(wanted, most_blocks(self._sets, width)), self._sets, width):
            launch.blocks(f"{kernel}_long_rows", blocks, scratch=scratch, **arguments)

    def draw(self, mutation: Mutation, first_time: int, count: int) -> cupy.ndarray:
        if mutation not in self._uploaded_mutation:
            self._uploaded_mutation = {mutation: mutation_struct(mutation, cupy.asarray(mutation.thresholds))}
        rows, table = cupy.empty((self._runs, count, max(1, mutation.most_flips)), np.int32), self._uploaded_mutation
        self._for_each_row(
            "draw", rows.shape, mutation=table[mutation], runs=self._runs, first_time=first_time, rows=rows
        )
        return rows

    def score(self, flips: cupy.ndarray) -> tuple[cupy.ndarray, cupy.ndarray]:
        values, costs = (cupy.empty(flips.shape[:2], np.int64) for _ in range(2))
        self._for_each_row("score", flips.shape, batch=self._batch, rows=flips, values=values, costs=costs)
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
