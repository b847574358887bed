"""Many small batches in the same launches. Each block works for the same time, and finished batches make room."""

from __future__ import annotations

import time
from collections import defaultdict
from dataclasses import dataclass

import cupy
import numpy as np

from gpusub._errors import GpuFull
from gpusub.backends.break_even import FLEET_RUNS
from gpusub.backends.cuda.device import Device
from gpusub.backends.cuda.search import CudaGenerations, CudaSearch, CudaSteps, device_bytes
from gpusub.backends.cuda.source import compile_options
from gpusub.backends.cuda.workload import most_runs
from gpusub.backends.ledger import record_bytes
from gpusub.backends.pure.backend import Finished
from gpusub.model.instance import Job


@dataclass
class _Member:
    search: CudaSearch
    host_bytes: int
    launch_share: float  # of the table updates that one launch may hold
    seconds: float = 0.0


class CudaFleet:
    def __init__(self, device: Device) -> None:
        self._device, self._members = device, dict[Job, _Member]()

    @property
    def wants_more(self) -> bool:
        under_way = sum(len(member.search.unfinished()) for member in self._members.values())
        return under_way < max(FLEET_RUNS, self._device.resident_blocks)

    def admit(self, job: Job, loop: str) -> bool:
        runs, members = len(job.runs), self._members.values()
        host_bytes = runs * (record_bytes(job) + 8 * job.sets.n * job.instance.costs_differ_by_run)
        launch_share = runs / most_runs(job.sets)
        if host_bytes + sum(member.host_bytes for member in members) > 2 * self._device.tuning.batch_bytes:
            return False
        if launch_share + sum(member.launch_share for member in members) > 1:
            return False
        try:
            with self._device.current():
                self._device.uploaded(job.sets)
                if runs * device_bytes(job, self._device.tuning) > self._device.usable_bytes():
                    return False
                search = (CudaSteps if loop == CudaSteps.loop else CudaGenerations)(job, job.runs, self._device)
        except GpuFull:
            return False
        self._members[job] = _Member(search, host_bytes, launch_share)
        return True

    def _queue(self, jobs: list[Job], blocks: int) -> None:
        """These share a variant of the kernels. `blocks` counts those of all variants."""
        searches, patience = [self._members[job].search for job in jobs], self._device.patience(blocks)
        table = np.array([search.as_member(patience).words for search in searches], np.uint64).view(np.int64)
        runs = [search.unfinished() for search in searches]
        places = np.column_stack([np.arange(len(runs)).repeat([len(own) for own in runs]), np.concatenate(runs)])
        given = {"members": cupy.asarray(table), "places": cupy.asarray(places, np.int32, order="C")}
        self._device.launcher(jobs[0].mutation.most_flips).blocks("fleet_delta", len(places), **given)

    def advance(self) -> list[Finished]:
        began, variants = time.perf_counter(), defaultdict(list)
        blocks = {job: len(member.search.unfinished()) for job, member in self._members.items()}
        for job in self._members:
            variants[compile_options(self._device.tuning.block_size, job.mutation.most_flips)].append(job)
        with self._device.current():
            for jobs in variants.values():
                self._queue(jobs, sum(blocks.values()))
            for member in self._members.values():
                member.search.settle()
            for_a_block = (time.perf_counter() - began) / max(1, sum(blocks.values()))
            for job, member in self._members.items():
                member.seconds += for_a_block * blocks[job]
            done = {job: member for job, member in self._members.items() if not len(member.search.unfinished())}
            finished = [Finished(job, member.search.traces(), member.seconds) for job, member in done.items()]
        self._members = {job: member for job, member in self._members.items() if job not in done}
        return finished

    def evaluations_made(self) -> int:
        return sum(member.search.evaluations_made() for member in self._members.values())
