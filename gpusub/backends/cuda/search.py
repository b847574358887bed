"""A batch of runs whose state stays on the GPU. The host queues launches, and wakes once for each slice."""

from __future__ import annotations

from collections.abc import Iterator

import cupy
import numpy as np

from gpusub.backends.cuda.device import Device, out_of_memory
from gpusub.backends.cuda.launch import Launcher
from gpusub.backends.layout import LEDGER_ARRAYS, BatchArrays
from gpusub.backends.task import Task, Trace
from gpusub.model.tuning import TUNING
from gpusub.objectives.population import tile_shape

_WINDOWS_IN_A_LAUNCH = 2**14
_OFFSPRING_FOR_A_THREAD = 8  # fewer, and sharing an epoch costs more in launches than it gains
_MATRIX_BYTES = 2**28


class CudaSearch:
    def __init__(self, task: Task, runs: range, device: Device) -> None:
        assert task.problem.sets is not None
        self.runs, self._task, self._device, self._sets = runs, task, device, task.problem.sets
        self._schedule, self._launch = task.schedule, Launcher(device.number, task.mutation.most_flips)
        self._arrays = BatchArrays(task, runs, cupy)
        self._batch = self._arrays.struct(device.set_words(self._sets))
        if task.scoring == "delta":
            self.first_slice = max(1, 2**22 // max(task.mutation.most_flips, 16) ** 2)
            self._share = device.blocks_for_each(len(runs), self._schedule.epoch_length // _OFFSPRING_FOR_A_THREAD)
            self._bests = cupy.empty((len(runs) * self._share, 4), np.int64)
            self._launch.threads("start_tables", len(runs) * self._sets.n, self._batch)
        else:
            self._allocate_matrix()
            self.first_slice = self._chunk
        self._launch.blocks("close_epochs", len(runs), self._batch, 0)

    def _allocate_matrix(self) -> None:
        """Fails if not even one offspring for each run fits."""
        runs, n = len(self.runs), self._sets.n
        fitting = min(_MATRIX_BYTES, self._device.usable_bytes()) // (n // 8 + 17) // runs
        chunk = 1 if self._schedule.archive else max(1, min(TUNING.chunk or fitting, self._schedule.epoch_length))
        while True:
            count, _, words = tile_shape(runs * chunk, n)
            try:
                self._tiles = cupy.empty((count, n, 2 * words), np.uint32)
                self._costs, self._values = (cupy.empty(runs * chunk, np.int64) for _ in range(2))
                self._chunk = chunk
                return
            except Exception as error:
                if chunk == 1 or not out_of_memory(error):
                    raise
                self._tiles, chunk = None, chunk // 2

    @property
    def _time(self) -> int:
        """Of the run that lags, when the host last looked."""
        return int(self._arrays.ledger.progress["time"].min())

    def _rounds(self, until: int, most: int) -> Iterator[None]:
        """Enough rounds of at most `most` offspring, none across an epoch's end, for the run that lags."""
        time, length = self._time, self._schedule.epoch_length
        while time < until:
            time = min(time + most, (time // length + 1) * length)
            yield

    def _queue_matrix(self, until: int) -> None:
        batch, chunk, tiles, runs = self._batch, self._chunk, self._tiles, len(self.runs)
        # A round costs the same however few of its offspring count.
        until = max(until, min(self._time + chunk, self._schedule.evaluations))
        for _ in self._rounds(until, chunk):
            self._launch.threads("copy_parents", tiles.size, batch, chunk, tiles.shape[2], tiles, tiles.size)
            self._launch.threads(
                "mutate_copies", runs * chunk, batch, chunk, tiles.shape[2], tiles, self._costs, self._values
            )
            self._device.score(self._launch, self._sets, tiles, self._values)
            self._launch.blocks("select_scored", runs, batch, until, chunk, self._costs, self._values)

    def _queue_delta(self, until: int) -> None:
        batch, runs = self._batch, len(self.runs)
        if self._schedule.archive:
            self._launch.blocks("archive_delta", runs, batch, until, _WINDOWS_IN_A_LAUNCH)
        elif self._share < (2 if TUNING.grid_blocks else 8):
            self._launch.blocks("lambda_delta", runs, batch, until)
        else:
            for _ in self._rounds(until, self._schedule.epoch_length):
                self._launch.blocks("lambda_scan", runs * self._share, batch, until, self._share, self._bests)
                self._launch.blocks("lambda_select", runs, batch, until, self._share, self._bests)

    def _download(self, *names: str) -> None:
        for name in names:
            self._arrays.books[name].get(out=getattr(self._arrays.ledger, name).view(np.int32))

    def _settle(self) -> None:
        """Waits for the queue, reads the runs' progress, and makes room in full journals."""
        self._download("progress")
        if len(self._arrays.ledger.crowded()):
            self._download(*LEDGER_ARRAYS)
            self._arrays.ledger.make_room()
            self._arrays.books.clear()
            self._device.halving(1, lambda _: self._arrays.place_ledger())
            self._batch = self._arrays.struct(self._device.set_words(self._sets))

    def advance(self, until: int) -> int:
        with self._device.current():
            (self._queue_delta if self._task.scoring == "delta" else self._queue_matrix)(until)
            self._settle()
        return self._time

    def finish(self) -> list[Trace]:
        with self._device.current():
            while self._arrays.ledger.progress["epoch"].min() <= self._schedule.epochs:
                self._launch.blocks("close_epochs", len(self.runs), self._batch, 1)
                self._settle()
            self._download(*LEDGER_ARRAYS)
        return self._arrays.ledger.traces()
