"""Many small batches in the same launches. Each block works for the same time, and finished batches make room."""

from __future__ import annotations

import time
from collections import defaultdict
from dataclasses import dataclass

import cupy
import numpy as np

from gpusub._errors import GpuFull
from gpusub.backends.base import Finished
from gpusub.backends.break_even import FLEET_RUNS
from gpusub.backends.cuda.device import Device
from gpusub.backends.cuda.search import CudaArchive, CudaLambda, CudaSearch, device_bytes
from gpusub.backends.cuda.source import compile_options
from gpusub.backends.cuda.workload import most_runs
from gpusub.backends.ledger import record_bytes
from gpusub.model.instance import Job


@dataclass
class _Member:
    search: CudaSearch
    unfinished: np.ndarray  # as of the last launch; every admission counts those of all members
    host_bytes: int
    launch_share: float  # of the table updates that one launch may hold
    seconds: float = 0.0


class CudaFleet:
    def __init__(self, device: Device) -> None:
        self._device, self._members = device, dict[Job, _Member]()

    @property
    def _blocks(self) -> int:
        return sum(len(member.unfinished) for member in self._members.values())

    @property
    def wants_more(self) -> bool:
        return self._blocks < max(FLEET_RUNS, self._device.resident_blocks)

    def admit(self, job: Job) -> bool:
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
                search = (CudaArchive if job.rules == "archive" else CudaLambda)(job, job.runs, self._device)
        except GpuFull:
            return False
        self._members[job] = _Member(search, search.unfinished(), host_bytes, launch_share)
        return True

    def _queue(self, jobs: list[Job], patience: int) -> None:
        """These share a variant of the kernels."""
        members = [self._members[job] for job in jobs]
        table = np.array([member.search.as_member(patience).words for member in members], np.uint64).view(np.int64)
        runs = [member.unfinished for member in members]
        places = np.column_stack([np.arange(len(runs)).repeat([len(own) for own in runs]), np.concatenate(runs)])
        given = {"members": cupy.asarray(table), "places": cupy.asarray(places, np.int32, order="C")}
        self._device.launcher(jobs[0].mutation.most_flips).blocks("fleet_delta", len(places), **given)

    def advance(self) -> list[Finished]:
        began, blocks, variants = time.perf_counter(), self._blocks, defaultdict(list)
        for job in self._members:
            variants[compile_options(self._device.tuning.block_size, job.mutation.most_flips)].append(job)
        with self._device.current():
            for jobs in variants.values():
                self._queue(jobs, self._device.patience(blocks))
            for member in self._members.values():
                member.search.settle()
            for_a_block = (time.perf_counter() - began) / max(1, blocks)
            for member in self._members.values():
                member.seconds += for_a_block * len(member.unfinished)
                member.unfinished = member.search.unfinished()
            done = {job: member for job, member in self._members.items() if not len(member.unfinished)}
            finished = [Finished(job, member.search.traces(), member.seconds) for job, member in done.items()]
        self._members = {job: member for job, member in self._members.items() if job not in done}
        return finished

    def evaluations_made(self) -> int:
        return sum(member.search.evaluations_made() for member in self._members.values())
