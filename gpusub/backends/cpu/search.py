"""Batches of runs in the compiled loops."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from gpusub.backends.cpu.extension import kernels
from gpusub.backends.layout import Struct, chance_struct, mutation_struct, set_struct
from gpusub.backends.ledger import ledger_bytes
from gpusub.backends.state import BatchState, run_bytes
from gpusub.model import thinning
from gpusub.model.control import Pace, in_threads
from gpusub.model.instance import Job
from gpusub.model.trace import History, Trace
from gpusub.model.tuning import Tuning


def _hint_scale(job: Job, costs: np.ndarray) -> dict[str, int]:
    """Shifts that fit nearly all values and every affordable cost into a hint (see kernels/cpu/simd/window.hpp)."""
    usual_value = int(np.quantile(np.abs(job.sets.alone[:: 1 + job.sets.n // 2048]), 0.97, method="lower"))
    dearest = int(costs.max())
    if dearest > job.schedule.budget:
        dearest = int(costs.max(where=costs <= job.schedule.budget, initial=0))
    cost_shift = max(0, dearest.bit_length() - 7)
    return {
        "value_shift": max(0, usual_value.bit_length() - 8),
        "cost_shift": cost_shift,
        "steps_per_unit": min(max((1 << cost_shift + 16) // job.schedule.step, 1), 2**20),
    }


class CompiledSearch:
    _scored: np.ndarray | None = None

    def __init__(
        self, loop: Callable[..., None], job: Job, runs: range, tuning: Tuning, threads: int, level: str
    ) -> None:
        fitting = tuning.batch_bytes // (run_bytes(job) + ledger_bytes(job, tuning) + self._own_bytes(job))
        rounds = min(16, max(1, fitting // threads))
        self.runs = runs[: tuning.batch_runs or min(rounds * threads, 4 * fitting + 1)]
        self.first_slice = max(1, 2**25 // max(job.mutation.most_flips, 8) ** 2 // len(self.runs))
        self._loop, self._tuning, self._turns = loop, tuning, -(-len(self.runs) // threads)
        self._state = BatchState(job, self.runs, tuning, set_struct(job.sets), np)
        if job.instance.start:
            self._state.fields["marginal"][:] = job.sets.alone
            kernels.apply_rows(self._state.struct.bytes, job.instance.start.flips(self.runs))
        self._screen = kernels.Screening(
            self._state.struct.bytes,
            hints=np.zeros((len(self.runs), job.sets.n + 1), np.uint32),
            level=level,
            threads=threads,
            chunk=tuning.chunk or 2**15,
            **_hint_scale(job, self._state.costs),
        )

    @staticmethod
    def _own_bytes(job: Job) -> int:
        return 4 * job.sets.n

    def _call(self, until: int, stopping: bool) -> None:
        self._loop(self._state.struct.bytes, self._screen, until, stopping, self._tuning.longest_call)
        if len(self._state.ledger.crowded()):
            self._state.ledger.make_room()
            self._state.place_ledger()

    def run(self, pace: Pace) -> list[Trace]:
        ledger, reached = self._state.ledger, 0
        times, end = ledger.progress["time"], ledger.schedule.evaluations
        while (until := pace.next_stop(reached)) > reached:
            # A few runs get a long turn rather than all a short one, since each turn must refill the cache.
            if times.min() > 0 and until < end and not self._tuning.slice_length:
                until = min(end, int(times.min()) + (until - reached) * self._turns)
            self._call(until, False)
            reached = sum(times.tolist()) // len(self.runs)
        while ledger.progress["epoch"].min() <= ledger.schedule.epochs:
            self._call(0, True)
        return ledger.traces(self._scored)


class ThinnedSearch(CompiledSearch):
    def __init__(
        self, loop: Callable[..., None], job: Job, runs: range, tuning: Tuning, threads: int, level: str
    ) -> None:
        super().__init__(loop, job, runs, tuning, threads, level)
        self._scored = np.zeros((len(self.runs), job.schedule.epochs + 1), np.int64)
        state = kernels.Thinning(self._scored, *thinning.interplay_of(job.sets), thinning.DRAW_PRICE)
        self._loop = partial(loop, state)

    @staticmethod
    def _own_bytes(job: Job) -> int:
        """The boxes grow about as the root of an epoch's length, until the kernel stops splitting them."""
        return 48 * job.sets.n + min(128 * math.isqrt(job.schedule.epoch_length), 2**26)


class ChanceSearch(CompiledSearch):
    def __init__(
        self, loop: Callable[..., None], job: Job, runs: range, tuning: Tuning, threads: int, level: str
    ) -> None:
        super().__init__(loop, job, runs, tuning, threads, level)
        assert job.instance.chance is not None
        self._chance = chance_struct(job.instance.chance)
        self._loop = partial(loop, kernels.ChanceCosts(self._chance.bytes, job.mutation.most_flips))


class CompiledPopulation:
    def __init__(self, job: Job, runs: range) -> None:
        self.runs, self.first_slice = runs, max(1, 2**18 // max(job.mutation.most_flips, 16) ** 2)
        instance, (costs, spent) = job.instance, job.instance.cost_rows(runs)
        if job.rules == "eamc":
            rules = kernels.Eamc(instance.budget, instance.base)
        else:
            rules = kernels.Pareto(Struct("Schedule", **vars(job.schedule)).bytes, job.rules == "sw-gsemo")
        # The kernels point into these.
        self._costs, self._mutation = np.broadcast_to(costs, (len(runs), job.sets.n)), mutation_struct(job.mutation)
        self._moments = instance.chance and chance_struct(instance.chance)
        self._chance = kernels.ChanceCosts(self._moments.bytes, job.mutation.most_flips) if self._moments else None
        shared = {"sets": set_struct(job.sets).bytes, "chance": self._chance, "mutation": self._mutation.bytes}
        shared |= {"budget": instance.budget, "reach": instance.reach}
        starts = instance.start.flips(runs) if instance.start else np.zeros((len(runs), 0), np.int32)
        self._kernels = [
            kernels.population(rules, run=run, costs=row, spent=paid, start=start[start >= 0], **shared)
            for run, row, paid, start in zip(runs, self._costs, spent.tolist(), starts, strict=True)
        ]

    def run(self, pace: Pace) -> list[Trace]:
        time, traces = 0, []
        while (until := pace.next_stop(time)) > time:
            in_threads([partial(kernel.advance, until) for kernel in self._kernels])
            time = until
        for front, journal, rises in (kernel.findings() for kernel in self._kernels):
            (costs, values, ends), history = front.reshape(-1, 3).T, History(*rises.reshape(-1, 2).T)
            traces.append(Trace(costs, values, costs, np.full(len(costs), time), ends, journal, history=history))
        return traces
