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
from gpusub.backends.cuda.search import CudaLambda, CudaSearch, device_bytes
from gpusub.backends.cuda.source import compile_options
from gpusub.backends.cuda.workload import most_runs
from gpusub.backends.ledger import record_bytes
from gpusub.model.integer_problem import SearchSpec


@dataclass
class _Member:
    search: CudaSearch
    unfinished: np.ndarray  # as of the last launch; every admission counts those of all members
    host_bytes: int
    launch_share: float  # of the table updates that one launch may hold
    seconds: float = 0.0


class CudaFleet:
    def __init__(self, device: Device) -> None:
        self._device, self._members = device, dict[SearchSpec, _Member]()

    @property
    def _blocks(self) -> int:
        return sum(len(member.unfinished) for member in self._members.values())

    @property
    def wants_more(self) -> bool:
        return self._blocks < max(FLEET_RUNS, self._device.resident_blocks)

    def admit(self, spec: SearchSpec) -> bool:
        runs, members = len(spec.runs), self._members.values()
        host_bytes = runs * (record_bytes(spec) + 8 * spec.sets.n * spec.instance.costs_differ_by_run)
        launch_share = runs / most_runs(spec.sets)
        if host_bytes + sum(member.host_bytes for member in members) > 2 * self._device.tuning.batch_bytes:
            return False
        if launch_share + sum(member.launch_share for member in members) > 1:
            return False
        try:
            with self._device.current():
                self._device.uploaded(spec.sets)
                if runs * device_bytes(spec, self._device.tuning) > self._device.usable_bytes():
                    return False
                search = (CudaSearch if spec.rules == "archive" else CudaLambda)(spec, spec.runs, self._device)
        except GpuFull:
            return False
        self._members[spec] = _Member(search, search.unfinished(), host_bytes, launch_share)
        return True

    def _queue(self, specs: list[SearchSpec], patience: int) -> None:
        """These share a variant of the kernels."""
        members = [self._members[spec] for spec in specs]
        table = np.array([member.search.as_member(patience).words for member in members], np.uint64).view(np.int64)
        runs = [member.unfinished for member in members]
        places = np.column_stack([np.arange(len(runs)).repeat([len(own) for own in runs]), np.concatenate(runs)])
        given = {"members": cupy.asarray(table), "places": cupy.asarray(places, np.int32, order="C")}
        self._device.launcher(specs[0].mutation.most_flips).blocks("fleet_delta", len(places), **given)

    def advance(self) -> list[Finished]:
        began, blocks, variants = time.perf_counter(), self._blocks, defaultdict(list)
        for spec in self._members:
            variants[compile_options(self._device.tuning.block_size, spec.mutation.most_flips)].append(spec)
        with self._device.current():
            for specs in variants.values():
                self._queue(specs, self._device.patience(blocks))
            for member in self._members.values():
                member.search.settle()
            for_a_block = (time.perf_counter() - began) / max(1, blocks)
            for member in self._members.values():
                member.seconds += for_a_block * len(member.unfinished)
                member.unfinished = member.search.unfinished()
            done = {spec: member for spec, member in self._members.items() if not len(member.unfinished)}
            finished = [Finished(spec, member.search.traces(), member.seconds) for spec, member in done.items()]
        self._members = {spec: member for spec, member in self._members.items() if spec not in done}
        return finished

    def evaluations_made(self) -> int:
        return sum(member.search.evaluations_made() for member in self._members.values())
