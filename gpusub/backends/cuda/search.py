"""A batch of runs whose state stays on the GPU. The host queues launches, and wakes once for each slice."""

from __future__ import annotations

from collections.abc import Iterator

import cupy
import numpy as np

from gpusub.backends.cuda.copies import Copies
from gpusub.backends.cuda.device import Device
from gpusub.backends.cuda.scratch import longest_for_blocks, most_blocks, scratch_bytes, scratch_for
from gpusub.backends.cuda.workload import launch_limit, piece
from gpusub.backends.layout import Struct, fields
from gpusub.backends.ledger import ledger_bytes, rises_at_once
from gpusub.backends.state import LEDGER_ARRAYS, BatchState, run_bytes
from gpusub.model.control import Pace
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.trace import Trace
from gpusub.model.tuning import Tuning

_OFFSPRING_FOR_A_THREAD = 8  # fewer, and sharing an epoch costs more in launches than it gains


def device_bytes(spec: SearchSpec, tuning: Tuning) -> int:
    """For each run."""
    scratch = scratch_bytes(spec.sets, longest_for_blocks(spec.mutation))
    return run_bytes(spec) + ledger_bytes(spec, tuning) + spec.sets.n // 4 + scratch


class CudaSearch:
    """The archive's loop, and what that of the (1+λ)-EA shares with it."""

    def __init__(self, spec: SearchSpec, runs: range, device: Device, share: int = 1) -> None:
        """At most `share` blocks work on one run."""
        self.runs, self._spec, self._device, self._schedule = runs, spec, device, spec.schedule
        self._launch = device.launcher(spec.mutation.most_flips)
        longest = longest_for_blocks(spec.mutation)
        scratch = scratch_for(len(runs) * share, spec.sets, longest) if longest else None
        self._state = BatchState(spec, runs, device.tuning, device.uploaded(spec.sets), cupy, scratch)
        if spec.scoring == "delta":
            self.first_slice = piece(spec, device.patience(len(runs) * share))
            self._launch.threads("start_tables", len(runs) * spec.sets.n, batch=self._state.struct)
        else:
            siblings = spec.schedule.epoch_length if spec.rules == "lambda" else 1
            self._copies = Copies(spec, self._state, device, siblings, len(runs) * share if scratch else 0)
            self.first_slice = self._copies.chunk
        if spec.instance.start:
            rows = cupy.asarray(spec.instance.start.flips(runs))
            self._launch.blocks("apply_rows", len(runs), batch=self._state.struct, rows=rows, width=rows.shape[1])
            self._download("progress")  # the kernel has found their values
            self._state.ledger.begin_at(self._state.ledger.progress["value"])
            for name in ("progress", "bests"):
                self._state.books[name].set(self._state.on_host(name))
        self._for_each_run("close", stopping=0)

    def _queue_delta(self, until: int) -> None:
        self._for_each_run("delta", launch_limit=launch_limit(self._spec, until, self._device.patience(len(self.runs))))

    def _for_each_run(self, kernel: str, **arguments: int | Struct | cupy.ndarray) -> None:
        self._launch.blocks(f"{self._spec.rules}_{kernel}", len(self.runs), batch=self._state.struct, **arguments)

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
        copies = self._copies
        # A round costs the same however few of its offspring count.
        until = max(until, min(self._time + copies.chunk, self._schedule.evaluations))
        for _ in self._rounds(until, copies.chunk):
            copies.score_next_offspring()
            self._for_each_run(
                "select_scored", until=until, chunk=copies.chunk, costs=copies.costs, values=copies.values
            )

    def _download(self, *names: str) -> None:
        for name in names:
            self._state.books[name].get(out=self._state.on_host(name))

    def settle(self) -> None:
        """Waits for the queue, reads the runs' progress, and makes room in a full ledger."""
        self._download("progress", "bests")
        if self._state.ledger.is_crowded():
            self._download(*LEDGER_ARRAYS)
            self._state.ledger.make_room()
            del self._state.books, self._state.struct  # their memory may be needed
            self._device.halving(1, lambda _: self._state.place_ledger())

    def run(self, pace: Pace) -> list[Trace]:
        with self._device.current():
            while (until := pace.next_stop(self._time)) > self._time:
                (self._queue_delta if self._spec.scoring == "delta" else self._queue_matrix)(until)
                self.settle()
            while len(self.unfinished()):
                self._for_each_run("close", stopping=1)
                self.settle()
            return self.traces()

    def unfinished(self) -> np.ndarray:
        """The runs' indices, when the host last looked."""
        return np.flatnonzero(self._state.ledger.progress["epoch"] <= self._schedule.epochs)

    def evaluations_made(self) -> int:
        return sum(self._state.ledger.progress["time"].tolist())

    def traces(self) -> list[Trace]:
        self._download(*LEDGER_ARRAYS)
        return self._state.ledger.traces()

    def as_member(self, patience: int) -> Struct:
        """Of a fleet."""
        own = launch_limit(self._spec, self._schedule.evaluations, patience)
        return Struct("Member", batch=self._state.struct, launch_limit=own, is_lambda=int(self._spec.rules == "lambda"))


class CudaLambda(CudaSearch):
    @classmethod
    def shared(cls, spec: SearchSpec, runs: range, device: Device) -> CudaLambda:
        """With as many blocks for each run as its epochs can feed, and the GPU can hold."""
        wanted = device.blocks_for_each(len(runs), spec.schedule.epoch_length // _OFFSPRING_FOR_A_THREAD)
        fitting = most_blocks(spec.sets, longest_for_blocks(spec.mutation)) // len(runs)
        return cls(spec, runs, device, max(1, min(wanted, fitting)))

    def __init__(self, spec: SearchSpec, runs: range, device: Device, share: int = 1) -> None:
        self._share, self._bests = share, cupy.empty((len(runs) * share, len(fields("Slot"))), np.int64)
        listed = len(self._bests) if share > 1 else 0, rises_at_once(device.tuning), len(fields("Rise"))
        self._lists = cupy.empty(listed, np.int64)
        super().__init__(spec, runs, device, share)
        if self._is_shared:  # nothing stops a queue of rounds, and each epoch's end may be much work
            self.first_slice = min(self.first_slice, spec.schedule.epoch_length)

    @property
    def _is_shared(self) -> bool:
        return self._share >= (2 if self._device.tuning.grid_blocks else 8)

    def _queue_delta(self, until: int) -> None:
        if not self._is_shared:
            return super()._queue_delta(until)
        for end in self._rounds(until, self._share * piece(self._spec, self._device.patience(len(self._bests)))):
            shared = {"until": end, "share": self._share, "bests": self._bests, "lists": self._lists}
            self._launch.blocks("lambda_scan", len(self._bests), batch=self._state.struct, **shared)
            self._for_each_run("select", **shared)
