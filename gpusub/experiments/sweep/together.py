"""Computes many of a sweep's batches at once on one GPU, where each alone would leave most of it idle."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from gpusub._errors import GpuFull
from gpusub.algorithms.task import Task
from gpusub.backends.base import Fleet
from gpusub.backends.choice import choose_backend
from gpusub.experiments.store.cell import Cell
from gpusub.experiments.store.database import Outcome
from gpusub.experiments.sweep.worker import Worker, outcome_of
from gpusub.model.control import Control
from gpusub.model.instance import Job
from gpusub.solving.problem import Problem

Batch = tuple[Cell, range]


def computed_together(
    worker: Worker, batches: Iterable[Batch], report: Callable[[int], None] | None = None
) -> Iterator[Outcome]:
    """Each batch as soon as it is finished. `report` gets the evaluations made in those that are under way."""
    gpu = choose_backend(worker.machine.backend, worker.machine.threads, worker.machine.device)
    fleet, waiting, under_way = gpu.fleet(), iter(batches), dict[Job, tuple[Cell, Problem, Task]]()

    def admitted(batch: Batch, fleet: Fleet) -> bool:
        cell, runs = batch
        problem, task = worker.prepared(cell, worker.machine._replace(backend=gpu))
        if joined := fleet.admit(task := replace(task, runs=runs)):
            under_way[task] = cell, problem, task
        return joined

    batch, may_fit = next(waiting, None), True
    while batch or under_way:
        if batch and fleet and may_fit and fleet.wants_more and (may_fit := admitted(batch, fleet)):
            batch = next(waiting, None)
        elif fleet and under_way:
            try:
                finished = fleet.advance()
            except GpuFull:  # the journals grew; alone, a batch can be split or go to the CPU
                stranded, finished, fleet = [(cell, job.runs) for job, (cell, *_) in under_way.items()], [], gpu.fleet()
                under_way.clear()
                yield from (worker.compute(*own) for own in stranded)
            for job, traces, seconds in finished:
                outcome = outcome_of(*under_way.pop(job), Control(), traces)
                yield replace(outcome, seconds=outcome.seconds + seconds)
            may_fit |= bool(finished) or not under_way
            if report and fleet:
                report(fleet.evaluations_made())
        elif batch:
            yield worker.compute(*batch)
            batch, may_fit = next(waiting, None), True
