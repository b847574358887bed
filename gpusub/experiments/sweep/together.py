"""Computes many of a sweep's batches at once on one GPU, where each alone would leave most of it idle."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from gpusub._errors import GpuFull
from gpusub.algorithms.plan import Plan
from gpusub.backends.base import Fleet
from gpusub.backends.choice import choose_backend
from gpusub.experiments.store.cell import Cell
from gpusub.experiments.store.database import Outcome
from gpusub.experiments.sweep.worker import Worker
from gpusub.model.control import Control
from gpusub.model.integer_problem import SearchSpec
from gpusub.solving.problem import Problem

CellRuns = tuple[Cell, range]


def computed_together(
    worker: Worker, batches: Iterable[CellRuns], report: Callable[[int], None] | None = None
) -> Iterator[Outcome]:
    """Each batch as soon as it is finished. `report` gets the evaluations made in those that are under way."""
    gpu = choose_backend(worker.machine.backend, worker.machine.threads, worker.machine.device)
    fleet, waiting, under_way = gpu.fleet(), iter(batches), dict[SearchSpec, tuple[Cell, Problem, Plan]]()

    def admitted(batch: CellRuns, fleet: Fleet) -> bool:
        cell, runs = batch
        problem, plan = worker.prepared(cell, worker.machine._replace(backend=gpu))
        if joined := fleet.admit(plan := replace(plan, runs=runs)):
            under_way[plan] = cell, problem, plan
        return joined

    batch, may_fit = next(waiting, None), True
    while batch or under_way:
        if batch and fleet and may_fit and fleet.wants_more and (may_fit := admitted(batch, fleet)):
            batch = next(waiting, None)
        elif fleet and under_way:
            try:
                finished = fleet.advance()
            except GpuFull:  # the journals grew; alone, a batch can be split or go to the CPU
                stranded, finished, fleet = (
                    [(cell, spec.runs) for spec, (cell, *_) in under_way.items()],
                    [],
                    gpu.fleet(),
                )
                under_way.clear()
                yield from (worker.compute(*own) for own in stranded)
            for spec, traces, seconds in finished:
                outcome = worker.outcome_of(*under_way.pop(spec), Control(), traces)
                yield replace(outcome, seconds=outcome.seconds + seconds)
            may_fit |= bool(finished) or not under_way
            if report and fleet:
                report(fleet.evaluations_made())
        elif batch:
            yield worker.compute(*batch)
            batch, may_fit = next(waiting, None), True
