"""A batch of runs whose state stays on the GPU. The host queues launches, and wakes once for each slice."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import cupy
import numpy as np

from gpusub.backends.cuda.device import Device, out_of_memory
from gpusub.backends.cuda.scratch import most_blocks, scratch_for
from gpusub.backends.cuda.workload import piece, stint
from gpusub.backends.layout import Struct, fields
from gpusub.backends.state import LEDGER_ARRAYS, BatchState
from gpusub.model.control import Pace
from gpusub.model.instance import Job
from gpusub.model.tiles import tile_shape
from gpusub.model.trace import Trace

_OFFSPRING_FOR_A_THREAD = 8  # fewer, and sharing an epoch costs more in launches than it gains
_MATRIX_BYTES = 2**28


class CudaSearch(ABC):
    loop: str  # how its kernels' names begin

    def __init__(self, job: Job, runs: range, device: Device, share: int = 1) -> None:
        """At most `share` blocks work on one run."""
        self.runs, self._job, self._device, self._schedule = runs, job, device, job.schedule
        self._launch = device.launcher(job.mutation.most_flips)
        scratch = scratch_for(len(runs) * share, job.sets, job.mutation.most_flips)
        self._long_blocks = len(runs) * share if scratch else 0
        self._state = BatchState(job, runs, device.tuning, device.uploaded(job.sets), cupy, scratch)
        if job.scoring == "delta":
            self.first_slice = piece(job, device.patience(len(runs) * share))
            self._launch.threads("start_tables", len(runs) * job.sets.n, batch=self._state.struct)
        else:
            self._allocate_matrix()
            self.first_slice = self._chunk
        if job.instance.start:
            rows = cupy.asarray(job.instance.start.flips(runs))
            self._launch.blocks("apply_rows", len(runs), batch=self._state.struct, rows=rows, width=rows.shape[1])
        self._for_each_run("close", stopping=0)

    @abstractmethod
    def _siblings(self) -> int:
        """How many offspring of one parent can be scored together."""

    def _queue_delta(self, until: int) -> None:
        self._for_each_run("delta", stint=stint(self._job, until, self._device.patience(len(self.runs))))

    def _for_each_run(self, kernel: str, **arguments: int | Struct | cupy.ndarray) -> None:
        self._launch.blocks(f"{self.loop}_{kernel}", len(self.runs), batch=self._state.struct, **arguments)

    def _allocate_matrix(self) -> None:
        """Fails if not even one offspring for each run fits."""
        runs, n = len(self.runs), self._job.sets.n
        fitting = min(_MATRIX_BYTES, self._device.usable_bytes()) // (n // 8 + 17) // runs
        chunk = max(1, min(self._device.tuning.chunk or fitting, self._siblings()))
        while True:
            count, _, words = tile_shape(runs * chunk, n)
            try:
                self._tiles = cupy.empty((count, n, 2 * words), np.uint32)
                self._scores = {name: cupy.empty(runs * chunk, np.int64) for name in ("costs", "values")}
                self._chunk = chunk
                return
            except Exception as error:
                if chunk == 1 or not out_of_memory(error):
                    raise
                self._tiles, chunk = None, chunk // 2

    @property
    def _time(self) -> int:
        """Of the run that lags, when the host last looked."""
        return int(self._state.ledger.progress["time"].min())

    def _rounds(self, until: int, most: int) -> Iterator[int]:
        """The ends of enough rounds of at most `most` offspring, none across an epoch's end, for the run that lags."""
        time, length = self._time, self._schedule.epoch_length
        while time < until:
            time = min(time + most, (time // length + 1) * length)
            yield min(time, until)

    def _queue_matrix(self, until: int) -> None:
        chunk, tiles = self._chunk, self._tiles
        copies = {"batch": self._state.struct, "chunk": chunk, "words": tiles.shape[2], "tiles": tiles}
        # A round costs the same however few of its offspring count.
        until = max(until, min(self._time + chunk, self._schedule.evaluations))
        for _ in self._rounds(until, chunk):
            self._launch.threads("copy_parents", tiles.size, total_words=tiles.size, **copies)
            self._launch.threads("mutate_copies", len(self.runs) * chunk, **copies, **self._scores)
            self._launch.blocks("mutate_long_copies", self._long_blocks, costs=self._scores["costs"], **copies)
            self._device.score(self._launch, self._job.sets, tiles, self._scores["values"])
            self._for_each_run("select_scored", until=until, chunk=chunk, **self._scores)

    def _download(self, *names: str) -> None:
        for name in names:
            self._state.books[name].get(out=self._state.on_host(name))

    def _settle(self) -> None:
        """Waits for the queue, reads the runs' progress, and makes room in full journals."""
        self._download("progress")
        if len(self._state.ledger.crowded()):
            self._download(*LEDGER_ARRAYS)
            self._state.ledger.make_room()
            del self._state.books, self._state.struct  # their memory may be needed
            self._device.halving(1, lambda _: self._state.place_ledger())

    def run(self, pace: Pace) -> list[Trace]:
        with self._device.current():
            while (until := pace.next_stop(self._time)) > self._time:
                (self._queue_delta if self._job.scoring == "delta" else self._queue_matrix)(until)
                self._settle()
            while self._state.ledger.progress["epoch"].min() <= self._schedule.epochs:
                self._for_each_run("close", stopping=1)
                self._settle()
            self._download(*LEDGER_ARRAYS)
        return self._state.ledger.traces()


class CudaSteps(CudaSearch):
    loop = "steps"

    def _siblings(self) -> int:
        return 1


class CudaGenerations(CudaSearch):
    loop = "generations"

    def __init__(self, job: Job, runs: range, device: Device) -> None:
        wanted = device.blocks_for_each(len(runs), job.schedule.epoch_length // _OFFSPRING_FOR_A_THREAD)
        self._share = max(1, min(wanted, most_blocks(job.sets, job.mutation.most_flips) // len(runs)))
        self._bests = cupy.empty((len(runs) * self._share, len(fields("Slot"))), np.int64)
        super().__init__(job, runs, device, self._share)
        if self._is_shared:  # nothing stops a queue of rounds, and each epoch's end may be much work
            self.first_slice = min(self.first_slice, job.schedule.epoch_length)

    @property
    def _is_shared(self) -> bool:
        return self._share >= (2 if self._device.tuning.grid_blocks else 8)

    def _siblings(self) -> int:
        return self._schedule.epoch_length

    def _queue_delta(self, until: int) -> None:
        if not self._is_shared:
            return super()._queue_delta(until)
        for end in self._rounds(until, self._share * piece(self._job, self._device.patience(len(self._bests)))):
            shared = {"until": end, "share": self._share, "bests": self._bests}
            self._launch.blocks("generations_scan", len(self._bests), batch=self._state.struct, **shared)
            self._for_each_run("select", **shared)
